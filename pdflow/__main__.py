"""`python -m pdflow`."""

import sys

from pdflow._cli import main

if __name__ == "__main__":
    sys.exit(main())
