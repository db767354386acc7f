"""The tsvha command, from a checkout."""

import os
import sys

if __name__ == "__main__":
    sys.path.insert(0, os.path.join(os.path.dirname(os.path.realpath(__file__)), "pipeline"))
    from tsvha.cli import main

    main()
