"""What was seen of each channel, whatever the source."""

from dataclasses import dataclass

import numpy as np

from policy.estimation import Visits
from policy.protocol import Flags
from sdr_app.scenario import Scenario

MOST_VISITS = 20_000_000


@dataclass(frozen=True)
class Observations:
    description: str
    scenario: Scenario
    """What a run on the same air needs."""
    slots: int
    channels: list[Visits]
    whole: Flags | None = None
    """Every channel at every slot, where the source holds that."""
    frequencies_hz: list[float] | list[float | None] | None = None
    labels: list[str] | None = None
    floors_db: list[float] | None = None
    notes: tuple[str, ...] = ()
    in_doubt: bool = False


def visits_in(idle: Flags, known: Flags) -> list[Visits]:
    every = np.arange(len(idle))
    return [
        Visits(every, states) if seen.all() else Visits(every[seen], states[seen])
        for states, seen in zip(idle.T, known.T, strict=True)
    ]
