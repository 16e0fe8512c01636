"""`python -m pdeready`."""

import sys

from pdeready.cli import main

if __name__ == "__main__":
    sys.exit(main())
