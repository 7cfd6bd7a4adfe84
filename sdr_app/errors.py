"""What `sdr_app` raises. In every package, bad input is a ValueError and a failure an OSError."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sdr_app.summary import Summary


class ScenarioError(ValueError):
    """A scenario, or a flag that overrides it, is wrong."""


class FolderError(ValueError):
    """A run folder cannot be made or read."""


class RunFailed(OSError):
    """The radio or the disk failed during a run. `summary` covers the slots before that."""

    def __init__(self, message: str, summary: "Summary") -> None:
        super().__init__(message)
        self.summary = summary


class RunInterrupted(KeyboardInterrupt):
    """Ctrl-C ended a run, and its folder is finished. `summary` covers the slots before that."""

    def __init__(self, summary: "Summary") -> None:
        super().__init__()
        self.summary = summary
