"""One trend a file."""
