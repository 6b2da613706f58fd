"""Lets `python -m eegwatch` stand for the command."""

import sys

from eegwatch.cli import main

if __name__ == "__main__":
    sys.exit(main())
