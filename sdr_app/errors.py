"""Errors and exit codes.

In every package, bad input raises a `ValueError`, and a failure raises an `OSError`.
"""

from enum import IntEnum


class ScenarioError(ValueError):
    """A scenario, or a flag that overrides it, is wrong."""


class TableRefused(ScenarioError):
    """A table cannot be used. The `lines` of the message show how the table was interpreted."""

    def __init__(self, *lines: str) -> None:
        super().__init__(*lines)
        self.lines = lines

    def __str__(self) -> str:
        return "\n".join(self.lines)


class FolderError(ValueError):
    """A run folder cannot be made or read."""


class DiskFull(OSError):
    """A file cannot be written because the disk is full."""


def in_words(error: BaseException) -> str:
    """Return an error's message. For an unexpected kind of error, include its type as a clue."""
    return str(error) if isinstance(error, ValueError | OSError) and str(error) else repr(error)


class ExitCode(IntEnum):
    """The exit code of a command or a flowgraph that did not succeed."""

    FAILED = 1
    BAD_INPUT = 2
    NOT_AGREED = 3
    INTERRUPTED = 130

    @classmethod
    def of(cls, error: Exception) -> "ExitCode":
        """Return `BAD_INPUT` for a `ValueError`, and `FAILED` for any other error."""
        return cls.BAD_INPUT if isinstance(error, ValueError) else cls.FAILED
