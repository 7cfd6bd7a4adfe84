"""What a simulation found."""

from collections.abc import Sequence
from dataclasses import dataclass

from sdr_app.analysis.shown import Columns, Shown, as_columns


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
    """The share of the primary users' airtime that is hit."""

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

    def columns(self) -> Columns:
        """Give its figures as one row."""
        return as_columns([vars(self)])

    def _essentials(self) -> dict[str, object]:
        names = ("throughput", "low", "high", "theory", "collisions", "slots", "replicas", "seed")
        essentials = {name: getattr(self, name) for name in names}
        return essentials | {"notes": " ".join(self.notes) or None}
