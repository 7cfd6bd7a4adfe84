"""What a sweep found."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sensing.files.reading import Reading


@dataclass(frozen=True)
class SweepResult:
    """The finished points of a sweep, and the best of them."""

    folder: Path
    keys: list[str]
    """The settings that were varied."""
    points: list[dict[str, Any]]
    """The rows of sweep.csv."""
    best: dict[str, Any]
    """The point with the highest net throughput."""
    resumed: int
    """How many points an earlier attempt had finished."""
    notes: list[str]
    readings: tuple[Reading, ...] = ()
    """What the file of its traffic was taken for."""
    fixed: dict[str, str] = field(default_factory=dict)
    """The settings that are the same at every point."""

    @property
    def of_runs(self) -> bool:
        """Whether the points are runs on a radio, and not simulations."""
        return "verdict" in self.best
