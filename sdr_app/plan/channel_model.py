"""The Gilbert-Elliott model that theory expects of the air, and where it came from."""

from dataclasses import dataclass
from typing import Literal

from policy import GilbertElliott
from policy.assumptions import Finding
from policy.unslotted import unslotted_among

Origin = Literal["stated", "survey", "trace", "run"]


@dataclass(frozen=True)
class ChannelModel:
    """A model for each channel, with its origin.

    The origin decides what agreement is worth. A `stated` model came from the user or an emulator,
    and a `survey`'s from other data, so the run tests either. One fitted to the `trace` that is
    played, or to the `run` that is judged, gets the throughput about right on any air.
    """

    channels: tuple[GilbertElliott, ...]
    origin: Origin
    trace_slots: int | None = None
    """The length of a trace that an emulator plays. It starts again when it ends."""
    trace_findings: dict[str, Finding] | None = None
    """Whether the trace that is played is `Markov` and `independent`, where that is known."""
    seen_idle_shares: tuple[float, ...] | None = None
    """Where every channel was seen in every slot: the share of them in which each was idle."""

    @property
    def is_fitted(self) -> bool:
        """Whether it was fitted to the very data that it is to judge."""
        return self.origin in ("trace", "run")

    @property
    def keeps_to_slots(self) -> bool:
        """Whether its primary users switch only between slots."""
        return not unslotted_among(self.channels)

    @property
    def idle_shares(self) -> list[float]:
        """How often each channel is idle. One that never changes could be either."""
        return [channel.idle_share if channel.memory < 1 else 0.5 for channel in self.channels]
