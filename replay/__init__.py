"""Sources: recording readers, the LSL player and the simulated patient."""
