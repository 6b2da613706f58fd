"""The window in which a reader confirms or rejects spikes, live or afterwards."""
