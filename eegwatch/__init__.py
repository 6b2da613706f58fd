"""An open EEG monitor. This package is the public Python API."""
