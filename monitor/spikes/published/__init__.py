"""The published detectors."""
