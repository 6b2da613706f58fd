"""Showing: screens and reports that know only messages."""
