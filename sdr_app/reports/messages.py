"""Messages on stderr. This imports nothing heavy, so an early error is still instant."""

import logging
import sys


def printable(text: str) -> str:
    """Show control characters in users' text, where a terminal would obey them.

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
        """Print one."""
        warn(record.getMessage())
