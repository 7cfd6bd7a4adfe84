"""What a simulation found."""

from collections.abc import Sequence
from dataclasses import dataclass

from sdr_app.analysis.regret import Regret
from sdr_app.analysis.shown import Columns, Shown, as_columns

SERIES = ("channel_interference", "replica_throughputs", "regret")
"""The fields that hold many numbers, and so have no place in a row of a table."""


@dataclass(frozen=True, repr=False)
class SimulationSummary(Shown):
    """What a simulated policy earned, with its interval and the bounds of theory."""

    throughput: float
    low: float
    high: float
    """The 99% interval of the mean."""
    collisions: float
    slots: int
    replicas: int
    seed: int
    pfa: float
    pmd: float
    weighted_throughput: float
    """With each channel's rate; the throughput itself if none is given."""
    sensing_ms: float
    data_share: float
    """Of a slot, spent sending."""
    net_throughput: float
    """The weighted throughput times the data share."""
    genie_bound: float | None
    lagrangian_bound: float | None
    """No policy's weighted throughput beats either. They are for the model, so None on a trace."""
    lower_bound: float | None
    upper_bound: float | None
    """The paper's, for round robin on identical channels with K = 1 and a perfect detector."""
    theory: float | None = None
    """The policy's exact long-run throughput, where that is known."""
    weighted_low: float | None = None
    weighted_high: float | None = None
    """With `rates`, the 99% interval of the weighted throughput."""
    sensed_idle_share: float | None = None
    """For one user with no jammer."""
    interference: float | None = None
    """The band's mean: the share of all the primary users' airtime that is hit."""

    # With several users, or users that join and leave:
    user_throughputs: Sequence[float] | None = None
    """Each user's, over the slots for which it was there. `throughput` is the total."""
    user_collisions: float | None = None
    """Packets a slot that met another user's. `collisions` are with primary users."""
    fairness: float | None = None
    """Jain's index."""
    worst_user_share: float | None = None
    """Of the users' mean."""
    centralized_myopic: float | None = None

    # With a jammer:
    jammed: float | None = None
    """Choices a slot whose channel was idle but for the jammer."""
    throughput_without_jammer: float | None = None
    """Of the same users on the same air."""

    notes: Sequence[str] = ()
    """What was assumed, and which stated settings the figures leave out."""

    worst_interference: float | None = None
    """As `interference`, but for the one primary user who is hit worst."""
    worst_channel: int | None = None
    worst_interference_interval: tuple[float, float] | None = None
    """Its 99% interval. None if it is exact, or if nobody was hit."""
    channel_interference: Sequence[float | None] | None = None
    """That share on each channel. None where the channel's busy time is not known."""
    max_interference: float | None = None
    holds_limit: bool | None = None
    """Whether every channel is within `max_interference`. None if there is none, or no telling."""
    retune_share: float | None = None
    """Of a user's slots: those on another channel than its last. None if it senses several."""
    replica_throughputs: Sequence[float] | None = None
    """Each replica's `weighted_throughput`, if there are 2 to 1,024 and each has its own air."""
    regret: Regret | None = None
    """For one user with no jammer. A sweep works it out only if it varies the policy."""

    def columns(self) -> Columns:
        """Give its figures as one row."""
        return as_columns([{k: v for k, v in vars(self).items() if k not in SERIES}])

    def _essentials(self) -> dict[str, object]:
        names = ("throughput", "low", "high", "theory", "collisions", "slots", "replicas", "seed")
        essentials = {name: getattr(self, name) for name in names}
        return essentials | {"notes": " ".join(self.notes) or None}
