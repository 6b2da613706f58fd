"""Lab Streaming Layer: finding streams, reading them, and placing their samples in time."""
