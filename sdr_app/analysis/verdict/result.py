"""The result of judging a run: the `theory` and `findings` keys of summary.json."""

from collections.abc import Callable
from typing import Any, Literal

from pydantic import BaseModel

from sensing.findings import Finding

Verdict = Literal["agrees", "disagrees", "not_applicable"]


class FindingSummary(BaseModel):
    """A fault or a warning, in a form that a program can act on."""

    code: str
    """The kind of finding, such as `late_slots`. It does not change if the message is reworded."""
    values: dict[str, Any]
    """The values that were measured, by name."""
    setting: str | None
    """The key of the setting to change first. None if no setting fixes the problem."""
    message: str
    """The problem and its remedy, in words."""
    check: str | None = None
    """The name of the check that made this finding. None if it does not come from a check."""
    user: int | None = None
    """The secondary user whose radio the finding is about. None if it is about the whole run."""


class CheckSummary(BaseModel):
    """The result of one of the checks that make up the verdict."""

    name: str
    """The check's name, such as `false_alarms`."""
    status: Literal["pass", "fail", "not_judged"]
    """The check's result. `not_judged` means that the run could not show a pass or a failure."""
    evidence: str
    """The reason for the status, in words."""


class Gap(BaseModel):
    """The ideal throughput minus the measured throughput, divided among its causes.

    Every part is in successful slots per slot. A negative part is a gain.
    """

    wrong_rule: float = 0.0
    """The throughput lost because round robin used the wrong rule for these channels.

    For example, it stayed while idle on channels that are negatively correlated.
    """
    returning_users: float = 0.0
    """The throughput lost because primary users returned during the slot."""
    false_alarms: float = 0.0
    """The throughput lost to false alarms, including the wrong hops that they caused."""
    misses: float = 0.0
    """The throughput lost to missed detections, including the wrong choices that they caused."""
    packet_loss: float = 0.0
    """The throughput lost because packets on idle channels were not delivered."""
    lost_slots: float = 0.0
    """The throughput lost in lost slots, and before a link's receiver found the sender."""
    chance: float = 0.0
    """The part of the gap that no cause explains, if it is small enough to be chance.

    Otherwise it is 0.
    """
    unexplained: float = 0.0
    """The part of the gap that no cause explains, if it is too large to be chance.

    Otherwise it is 0.
    """


class TheorySummary(BaseModel):
    """The verdict on a run, with its reasons, its checks and the prediction.

    Throughputs are in successful slots per slot.
    """

    verdict: Verdict
    """Whether the run agrees with theory.

    `not_applicable` means that the run was no fair test of theory, or that its throughput could not
    be judged.
    """
    reasons: list[str]
    """The reasons for the verdict, in words. The most likely cause comes first."""
    checks: list[CheckSummary] = []
    """The result of every check, in the order of the checklist."""
    describes_band: bool | None = None
    """Whether the band behaves like theory's model. None if the run cannot show this."""
    measurement_faults: list[str] = []
    """The names of the failed checks that make the measurement itself unreliable."""
    coverage: Literal["exact", "simulated", "not_covered"] = "not_covered"
    """How the prediction was made: by exact theory, by simulation, or not at all.

    If it is not `exact`, `reasons` says why.
    """
    model_source: Literal["stated", "fitted"] | None = None
    """Where the prediction's model came from. None if there is no prediction.

    `fitted` means that the model was fitted to this run, or to the trace that this run played.
    `stated` means that it came from anywhere else.
    """
    ideal: float | None = None
    """The throughput with a perfect detector, no lost slots and slotted primary users.

    It is in successful slots per slot. None if there is no prediction.
    """
    predicted: float | None = None
    """The predicted throughput, in successful slots per slot. None if there is no prediction."""
    low: float | None = None
    """The lower end of the prediction's 99% confidence interval. None if there is no prediction."""
    high: float | None = None
    """The upper end of the prediction's 99% confidence interval. None if there is no prediction."""
    random_choice: float | None = None
    """The throughput of choosing channels at random, in successful slots per slot.

    None if there is no prediction, or if too little is known about some channel.
    """
    collisions: float | None = None
    """The predicted collisions with primary users, per slot. None if there is no prediction."""
    method: str | None = None
    """How the prediction was computed: `exact`, `saturated` or `simulated`.

    `saturated` means that the throughput was computed exactly for a smaller number of channels,
    because adding more channels no longer changes it. None if there is no prediction.
    """
    genie_bound: float | None = None
    """An upper bound on any policy's mean throughput.

    If the channels have data rates (`rates`), each successful slot is weighted by its channel's
    rate.

    It is the throughput of a radio that is told every channel's state in the previous slot. None if
    there is no prediction, or if the bound is not known to be valid for this band.
    """
    lagrangian_bound: float | None = None
    """A second upper bound on any policy's mean throughput.

    If the channels have data rates (`rates`), each successful slot is weighted by its channel's
    rate.

    It comes from the Lagrangian relaxation, in which the limit on the number of sensed channels
    must be met only on average. None whenever `genie_bound` is None.
    """
    gap: Gap | None = None
    """The causes of the difference between the ideal and the measured throughput.

    None if there is no prediction, or if the run had several secondary users or a jammer.
    """


def finding_summary(
    finding: Finding,
    word: Callable[[Finding], str],
    check: str | None = None,
    user: int | None = None,
) -> FindingSummary:
    """Convert a finding to the form in which it is stored. `word` writes its message."""
    return FindingSummary(
        code=finding.code,
        values=dict(finding.values),
        setting=finding.setting,
        message=word(finding),
        check=check,
        user=user,
    )
