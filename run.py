"""The tsvha command, from a checkout."""

import sys
from pathlib import Path

if __name__ == "__main__":
    sys.path.insert(0, str(Path(__file__).resolve().parent / "pipeline"))
    from tsvha.cli import main

    main()
