"""What the checks are given, what they give back, and when a departure counts."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

from scipy.special import bdtr, bdtrc

from policy import PERFECT, SensingErrors
from policy.forecast import forecast
from policy.protocol import Floats
from policy.theory import Prediction
from sdr_app.analysis.statistics.log import LogStatistics
from sdr_app.analysis.statistics.users import RunStatistics
from sdr_app.mac.deafness import WHY_DEAF
from sdr_app.plan import Plan
from sdr_app.plan.channel_model import ChannelModel
from sdr_app.plan.detector import errors_of
from sdr_app.runlog.header import Header
from sensing.findings import Finding

ERROR_RATE = 1e-4
"""How often one test may fail a healthy run. The throughput's own is 1 in 100."""


_UNHEARD_SHARE, _FEWEST_UNHEARD = 0.1, 10


class Result(NamedTuple):
    """How one check came out."""

    status: Literal["pass", "fail", "not_judged"]
    evidence: str = ""
    """A sentence or two. The findings follow it."""
    findings: tuple[Finding, ...] = ()
    user: int | None = None
    """Of several, the one whose result this is."""


def failure(*findings: Finding) -> Result:
    """Fail a check for these reasons."""
    return Result("fail", findings=findings)


class Remedy(NamedTuple):
    """Advice that only the kind of radio can give."""

    words: str
    setting: str | None = None


@dataclass(frozen=True)
class Evidence:
    """All that is known of a run."""

    plan: Plan
    header: Header
    counted: RunStatistics
    stale_remedy: Remedy | None = None
    weak_link_remedy: Remedy | None = None
    deaf_remedy: str = WHY_DEAF
    model: ChannelModel | None = None
    prediction: Prediction | None = None
    why_no_prediction: Finding | None = None
    tolerance_share: float = 1.0
    """Of each check's usual tolerance. It is less in a search for what moved the throughput."""
    user: int | None = None
    """Whose `header` and `stats` these are. None for those of the whole run."""

    @property
    def stats(self) -> LogStatistics:
        """The counts of the log."""
        return self.counted.total if self.user is None else self.counted.users[self.user]

    def of_each_user(self) -> list["Evidence"]:
        """Give the evidence about each user's own radio."""
        headers = self.header.of_each_user(len(self.counted.users))
        return [replace(self, header=own, user=user) for user, own in enumerate(headers)]

    @property
    def hides_a_jammer(self) -> bool:
        """Whether the air had a jammer whose doing the log does not tell from the rest."""
        return bool(self.plan.jammer) and not self.header.has_access_point

    @property
    def misses_the_jammer(self) -> bool:
        """Whether the detector often called a channel idle on which the jammer was already on."""
        stats = self.counted.total
        return stats.unheard_jamming > max(_UNHEARD_SHARE * stats.audible_jamming, _FEWEST_UNHEARD)

    @property
    def moves_on_success(self) -> bool:
        """Whether the policy was told if each slot earned, and not just what was sensed."""
        return self.plan.feedback.move_on == "success"

    @property
    def path_is_biased(self) -> bool:
        """Whether where it went next depended on more than the states that its visits hold."""
        return (
            self.moves_on_success
            and self.header.send_basis is not None
            and self.stats.returns.total() > 0
        )

    @property
    def errors_in_visits(self) -> list[SensingErrors]:
        """Each channel's expected errors in `stats.visits`: none, if those are ground truth."""
        calibration, fused = self.header.calibration, self.header.fused_calibration
        if self.header.has_truth or not calibration:
            errors = errors_of(fused) if fused and not self.header.has_truth else PERFECT
            return [errors] * self.plan.channels.count
        return [
            SensingErrors(calibration.pfa if fit.pfa is None else fit.pfa, fit.pmd)
            for fit in calibration.channels
        ]

    @cached_property
    def forecasts(self) -> list[Floats]:
        """For each channel, the model's chance that each visit finds it idle."""
        models = [each.as_sensed() for each in self.model.channels] if self.model else []
        return list(map(forecast, self.stats.visits, models, self.errors_in_visits))

    def departs(
        self, counts: tuple[int, int], expected: float, tolerance: float, error: float = 0.0
    ) -> bool:
        """Test whether a share, given as hits and trials, is surely off by enough to matter.

        It matters if it is further from `expected` than the `tolerance`. It is sure if a true share
        halfway there would hardly ever give it. `error` is the standard error of `expected`.
        """
        (hits, trials), tolerance = counts, tolerance * self.tolerance_share
        excess = hits / trials - expected
        if abs(excess) <= tolerance:
            return False
        share = min(max(expected + math.copysign(tolerance / 2 + 3 * error, excess), 0), 1)
        p_value = bdtrc(hits - 1, trials, share) if excess > 0 else bdtr(hits, trials, share)
        return bool(p_value < ERROR_RATE)
