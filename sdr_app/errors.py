"""Errors and exit codes. In every package, bad input is a ValueError and a failure an OSError."""

from enum import IntEnum


class ScenarioError(ValueError):
    """A scenario, or a flag that overrides it, is wrong."""


class TableRefused(ScenarioError):
    """A table cannot be used. The message has several `lines`, which show how it was read."""

    def __init__(self, *lines: str) -> None:
        super().__init__(*lines)
        self.lines = lines

    def __str__(self) -> str:
        return "\n".join(self.lines)


class FolderError(ValueError):
    """A run folder cannot be made or read."""


class DiskFull(OSError):
    """A file cannot be written for lack of room."""


def in_words(error: BaseException) -> str:
    """Give an error's message. One that is not meant for users keeps its type, as a clue."""
    return str(error) if isinstance(error, ValueError | OSError) and str(error) else repr(error)


class ExitCode(IntEnum):
    """How a command or a flowgraph ended, if not well."""

    FAILED = 1
    BAD_INPUT = 2
    NOT_AGREED = 3
    INTERRUPTED = 130

    @classmethod
    def of(cls, error: Exception) -> "ExitCode":
        """Tell bad input from a failure."""
        return cls.BAD_INPUT if isinstance(error, ValueError) else cls.FAILED
