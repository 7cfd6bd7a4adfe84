"""The results of a simulation."""

from collections.abc import Sequence
from dataclasses import dataclass

from sdr_app.analysis.regret import Regret
from sdr_app.analysis.shown import Columns, Shown, as_columns

SERIES = ("channel_interference", "replica_throughputs", "regret")
"""The fields of `SimulationSummary` that contain many numbers. Tables leave them out."""


@dataclass(frozen=True, repr=False)
class SimulationSummary(Shown):
    """A simulated policy's throughput, with its 99% confidence interval and theory's bounds."""

    throughput: float
    """The mean throughput, in successful slots per slot.

    It is the total over all secondary users and sensed channels, so it can be over 1.
    """
    low: float
    """The lower end of the 99% confidence interval of `throughput`."""
    high: float
    """The upper end of the 99% confidence interval of `throughput`."""
    collisions: float
    """The mean number of collisions with primary users per slot."""
    slots: int
    """The number of slots in each replica."""
    replicas: int
    """The number of times that the simulation was repeated."""
    seed: int
    """The seed of the random numbers."""
    pfa: float
    """The simulated detector's probability of false alarm."""
    pmd: float
    """The simulated detector's probability of missed detection."""
    weighted_throughput: float
    """The throughput with each successful slot weighted by its channel's data rate.

    It is in the unit of the scenario's `rates`. Without `rates` it equals `throughput`.
    """
    sensing_ms: float
    """The sensing time of each slot, in ms."""
    data_share: float
    """The transmit time as a share of the slot."""
    net_throughput: float
    """The share of all time that carries data: `weighted_throughput` times `data_share`."""
    genie_bound: float | None
    """An upper bound on any policy's mean weighted throughput.

    It is the throughput of a radio that is told every channel's state in the previous slot. None
    unless the traffic is a slotted Markov model, so None on a trace.
    """
    lagrangian_bound: float | None
    """A second upper bound on any policy's mean weighted throughput.

    It comes from the Lagrangian relaxation, in which the limit on the number of sensed channels
    must be met only on average. None whenever `genie_bound` is None.
    """
    lower_bound: float | None
    """The paper's lower bound on round robin's throughput with a perfect detector.

    It is in successful slots per slot. None unless there is one user, one sensed channel, no
    jammer, and identical slotted Markov channels.
    """
    upper_bound: float | None
    """The paper's upper bound on round robin's throughput with a perfect detector.

    It is in successful slots per slot. None whenever `lower_bound` is None.
    """
    theory: float | None = None
    """The policy's exact long-run throughput, in successful slots per slot. None if unknown."""
    weighted_low: float | None = None
    """The lower end of the 99% confidence interval of `weighted_throughput`.

    None without `rates`.
    """
    weighted_high: float | None = None
    """The upper end of the 99% confidence interval of `weighted_throughput`.

    None without `rates`.
    """
    sensed_idle_share: float | None = None
    """The mean number of channels that were sensed idle in a slot.

    It is None with several secondary users or a jammer.
    """
    interference: float | None = None
    """The share of all the primary users' airtime that is overlapped by transmissions."""

    # With several users, or users that join and leave:
    user_throughputs: Sequence[float] | None = None
    """Each secondary user's successful slots per slot of its active period.

    `throughput` is the total of all users. None if there is only one secondary user.
    """
    user_collisions: float | None = None
    """The mean number of packets per slot that collided with another secondary user's packet.

    None if there is only one secondary user.
    """
    fairness: float | None = None
    """Jain's fairness index of the secondary users' throughputs.

    It is 1 if all M users have the same throughput, and 1/M if only one user succeeds. None if
    there is only one secondary user, or if no slot succeeded.
    """
    worst_user_share: float | None = None
    """The lowest throughput of any secondary user, divided by the mean of all of them.

    None if there is only one secondary user, or if no slot succeeded.
    """
    centralized_myopic: float | None = None
    """The total throughput if one controller chose the channels for all the secondary users.

    The controller uses the myopic policy, and serves as a baseline. The unit is successful slots
    per slot. None if there is only one secondary user.
    """

    # With a jammer:
    jammed: float | None = None
    """The mean number of chosen channels in a slot that were jammed but had no primary user.

    None if there is no jammer.
    """
    throughput_without_jammer: float | None = None
    """The throughput of the same users on the same traffic, with the jammer removed.

    It is in successful slots per slot. None if there is no jammer.
    """

    notes: Sequence[str] = ()
    """What was assumed, and which of the given settings the simulation ignored."""

    worst_interference: float | None = None
    """The highest share of any one primary user's airtime that is overlapped by transmissions.

    None if it is not known.
    """
    worst_channel: int | None = None
    """The channel with the most interference. None if no interference is known."""
    worst_interference_interval: tuple[float, float] | None = None
    """The 99% confidence interval of `worst_interference`.

    None if no interference is known, or if there is too little data to compute it.
    """
    channel_interference: Sequence[float | None] | None = None
    """For each channel, the share of its primary user's airtime that transmissions overlap.

    An entry is None if that channel's share is not known. The whole field is None if interference
    was not computed.
    """
    max_interference: float | None = None
    """The scenario's limit on the overlapped share of each primary user's airtime.

    None if there is no limit.
    """
    holds_limit: bool | None = None
    """Whether the interference on every channel is within `max_interference`.

    None if there is no limit, or if the limit could not be checked on every channel.
    """
    retune_share: float | None = None
    """The share of slots in which a secondary user changed channel.

    None if several channels are sensed in each slot.
    """
    replica_throughputs: Sequence[float] | None = None
    """Each replica's `weighted_throughput`.

    None unless there are 2 to 1,024 replicas, each with its own independent traffic.
    """
    regret: Regret | None = None
    """How many fewer successful slots the policy has than each of two baselines, over time.

    The baselines are the myopic policy that knows the model, and staying on the best channel. The
    field is None with several secondary users or a jammer, and in a sweep that does not vary the
    policy.
    """

    def columns(self) -> Columns:
        """Return the results as a table with one row."""
        return as_columns([{k: v for k, v in vars(self).items() if k not in SERIES}])

    def _essentials(self) -> dict[str, object]:
        names = ("throughput", "low", "high", "theory", "collisions", "slots", "replicas", "seed")
        essentials = {name: getattr(self, name) for name in names}
        return essentials | {"notes": " ".join(self.notes) or None}
