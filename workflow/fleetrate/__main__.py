"""Lets `python -m fleetrate` stand for the command."""

import sys

from fleetrate.cli import main

if __name__ == "__main__":
    sys.exit(main())
