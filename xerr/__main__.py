"""`python -m xerr` is the `xerr` command."""

import sys

from xerr._cli import main

if __name__ == "__main__":
    sys.exit(main())
