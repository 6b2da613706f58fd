"""The report: one self-contained, printable page."""
