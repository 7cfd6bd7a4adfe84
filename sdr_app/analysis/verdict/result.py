"""What the judge gives back: `theory` and `findings` in summary.json."""

from collections.abc import Callable
from typing import Any, Literal

from pydantic import BaseModel

from sensing.findings import Finding

Verdict = Literal["agrees", "disagrees", "not_applicable"]


class FindingSummary(BaseModel):
    """A fault or a doubt, for a program to act on."""

    code: str
    """It stays the same when the message is reworded."""
    values: dict[str, Any]
    setting: str | None
    """The key of the setting to change first. None if no setting mends it."""
    message: str
    check: str | None = None
    """The check that found it, if one did."""
    user: int | None = None
    """Whose radio it is about, if not every user's."""


class CheckSummary(BaseModel):
    """One of the things that must hold for a run to agree, and what the run showed of it."""

    name: str
    status: Literal["pass", "fail", "not_judged"]
    evidence: str


class Gap(BaseModel):
    """The ideal throughput less the realized one, by cause. A negative part is a gain."""

    wrong_rule: float = 0.0
    returning_users: float = 0.0
    false_alarms: float = 0.0
    misses: float = 0.0
    packet_loss: float = 0.0
    lost_slots: float = 0.0
    chance: float = 0.0
    unexplained: float = 0.0
    """What is left over, if that is too much for chance."""


class TheorySummary(BaseModel):
    """The verdict, its reasons, and the checks and the prediction that it rests on."""

    verdict: Verdict
    reasons: list[str]
    """The likeliest cause comes first."""
    checks: list[CheckSummary] = []
    describes_band: bool | None = None
    """Whether the band behaves as the theory's model does. None if the run cannot tell."""
    measurement_faults: list[str] = []
    """The names of the failed checks that put the measurement itself in doubt."""
    coverage: Literal["exact", "simulated", "not_covered"] = "not_covered"
    """How the prediction was made. The reasons say why, if it is not exact."""
    model_source: Literal["stated", "fitted"] | None = None
    """`fitted`: to the very run that it judges, or to the trace that the run played."""
    ideal: float | None = None
    predicted: float | None = None
    low: float | None = None
    high: float | None = None
    random_choice: float | None = None
    collisions: float | None = None
    method: str | None = None
    genie_bound: float | None = None
    lagrangian_bound: float | None = None
    gap: Gap | None = None


def finding_summary(
    finding: Finding,
    word: Callable[[Finding], str],
    check: str | None = None,
    user: int | None = None,
) -> FindingSummary:
    """Put a finding into the form in which it is stored."""
    return FindingSummary(
        code=finding.code,
        values=dict(finding.values),
        setting=finding.setting,
        message=word(finding),
        check=check,
        user=user,
    )
