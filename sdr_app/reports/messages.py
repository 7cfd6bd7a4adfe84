"""Print notes and errors on stderr.

This module imports no slow libraries, so an error at start-up is reported without delay.
"""

import logging
import sys
from contextlib import suppress
from pathlib import Path


def printable(text: str) -> str:
    """Escape the control characters in a user's text, so that a terminal does not obey them.

    >>> print(printable("caf\\xe9\\x1b[2J"))
    café\\x1b[2J
    """
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def warn(text: str, label: str = "Note") -> None:
    """Print a note or an error on stderr."""
    print(f"{label}: {printable(text)}", file=sys.stderr)


class NoteHandler(logging.Handler):
    """Prints the warnings that a radio's driver logs, as notes."""

    def emit(self, record: logging.LogRecord) -> None:
        """Print one logged warning."""
        warn(record.getMessage())


def note_if_fifo(name: str | None) -> None:
    """Print a note if this path is a FIFO, because opening a FIFO waits for the other end."""
    with suppress(OSError):
        if name and Path(name).is_fifo():
            warn(f"{name} is a FIFO, so this waits until another program opens its other end.")
