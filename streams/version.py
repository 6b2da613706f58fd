"""The release number, which studies and exports record."""

VERSION = "0.1.0"
