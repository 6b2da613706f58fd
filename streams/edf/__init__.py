"""EDF, EDF+ and BDF: read by replay, and by a study for its own raw segments."""
