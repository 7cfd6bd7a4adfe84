"""The Gilbert-Elliott model that theory assumes for the traffic, and the origin of that model."""

from dataclasses import dataclass
from typing import Literal

from policy import GilbertElliott
from policy.assumptions import Finding
from policy.unslotted import unslotted_among

Origin = Literal["stated", "survey", "trace", "run"]


@dataclass(frozen=True)
class ChannelModel:
    """The traffic model of each channel, and where those models came from.

    The origin decides whether agreement between a run and theory is a real test. It is a real test
    if the model was given by a person or an emulator (`stated`), or was fitted to other data
    (`survey`). It is not a real test if the model was fitted to the replayed trace (`trace`) or to
    the run itself (`run`), because such a model predicts about the right throughput for any
    traffic.
    """

    channels: tuple[GilbertElliott, ...]
    """The model of each channel."""
    origin: Origin
    """Where the model came from."""
    trace_slots: int | None = None
    """The number of slots in the trace that an emulator replays in a loop. None if there is none.
    """
    trace_findings: dict[str, Finding] | None = None
    """The results of two tests on the replayed trace, or None if the results are unknown.

    The key `Markov` is for the test that each channel follows a Markov model. The key `independent`
    is for the test that the channels are independent of each other.
    """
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
