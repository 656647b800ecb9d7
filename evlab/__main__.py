"""Where the `evlab` command starts and ends."""

import os
import sys

from evlab import background
from evlab.cli import main


def run() -> None:
    """Exits at once when the work is done, even if a step that was given up still runs."""
    try:
        main()
    except SystemExit as end:
        if background.is_busy() and isinstance(end.code, int):
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(end.code)
        raise


if __name__ == "__main__":
    run()
