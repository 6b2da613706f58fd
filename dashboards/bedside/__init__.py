"""The screen of one bed."""
