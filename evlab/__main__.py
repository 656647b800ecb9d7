"""Where the `evlab` command starts and ends."""

import io
import os
import sys

from evlab import background
from evlab.cli import main


def run() -> None:
    """Exits at once when the work is done, even if a step that was given up still runs."""
    _escape_what_cannot_be_printed()
    try:
        main()
    except SystemExit as end:
        if background.is_busy() and isinstance(end.code, int):
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(end.code)
        raise


def _escape_what_cannot_be_printed() -> None:
    """A pipe on Windows takes only its code page. Standard error escapes the rest already."""
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.encoding.lower() != "utf-8":
        sys.stdout.reconfigure(errors="backslashreplace")


if __name__ == "__main__":
    run()
