"""The Gilbert-Elliott model that theory assumes for the traffic, and the origin of that model."""

from dataclasses import dataclass
from typing import Literal

from policy import GilbertElliott
from policy.assumptions import Finding
from policy.unslotted import unslotted_among

Origin = Literal["stated", "survey", "trace", "run"]


@dataclass(frozen=True)
class ChannelModel:
    """A model for each channel, and the origin of those models.

    The origin decides how much it means when a run agrees with theory. A `stated` model comes from
    the user or an emulator, and a `survey` model was fitted to other data, so the run is a real
    test of both. A model that was fitted to the replayed `trace`, or to the `run` itself, predicts
    about the right throughput for any traffic.
    """

    channels: tuple[GilbertElliott, ...]
    """The model of each channel."""
    origin: Origin
    """Where the model came from."""
    trace_slots: int | None = None
    """The length of the trace that an emulator replays in a loop, or None without a trace."""
    trace_findings: dict[str, Finding] | None = None
    """The results of testing whether the trace is `Markov` and `independent`. None if unknown."""
    seen_idle_shares: tuple[float, ...] | None = None
    """The share of slots in which each channel was idle.

    It is None unless the state of every channel is known in every slot.
    """

    @property
    def is_fitted(self) -> bool:
        """Whether the model was fitted to the same data that it is compared with."""
        return self.origin in ("trace", "run")

    @property
    def keeps_to_slots(self) -> bool:
        """Whether the primary users turn on and off only at slot boundaries."""
        return not unslotted_among(self.channels)

    @property
    def idle_shares(self) -> list[float]:
        """The share of time that each channel is idle, or 0.5 for a channel that never changes."""
        return [channel.idle_share if channel.memory < 1 else 0.5 for channel in self.channels]
