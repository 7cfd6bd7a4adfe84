"""Where a job stands. The job only writes to it, and a view reads it from another thread."""

from dataclasses import dataclass, field


@dataclass
class Progress:
    """The stage that a job is at, and how far through it. Read it from another thread."""

    stage: str = "Starting"
    done: int = 0
    total: int | None = None

    # During a run's slots:
    channels: list[int] = field(default_factory=list)
    """Those of the latest slot."""
    last_idle: list[bool | None] = field(default_factory=list)
    """The latest decision on every channel."""
    rewards: int = 0
    lost: int = 0
    predicted: float | None = None

    def begin(self, stage: str, total: int | None = None) -> None:
        """Start a stage, of `total` steps if that is known."""
        self.stage, self.done, self.total, self.channels = stage, 0, total, []
