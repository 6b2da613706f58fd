"""Meaning: everything that turns signal into measures, and the study that keeps them."""
