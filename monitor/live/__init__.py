"""The parts of the live service."""
