"""The input (`Evidence`) and the output (`Result`) of the checks that make up a verdict."""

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
"""The probability that one statistical test fails by chance, on a run that has no fault.

The throughput check does not use this value. It fails by chance in 1 run out of 100.
"""


_UNHEARD_SHARE, _FEWEST_UNHEARD = 0.1, 10


class Result(NamedTuple):
    """The result of one check."""

    status: Literal["pass", "fail", "not_judged"]
    evidence: str = ""
    """A sentence or two that explain the status. The findings are shown after this text."""
    findings: tuple[Finding, ...] = ()
    user: int | None = None
    """With several secondary users, the user that this result is about."""


def failure(*findings: Finding) -> Result:
    """Return a failed result, with these findings as its reasons."""
    return Result("fail", findings=findings)


class Remedy(NamedTuple):
    """Advice for one particular case, such as one kind of radio, and the setting to change."""

    words: str
    setting: str | None = None


@dataclass(frozen=True)
class Evidence:
    """Everything that is known about a run."""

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
    """A factor by which each check's tolerance is multiplied.

    If only the throughput check fails, the checks are repeated with a factor below 1, to find the
    cause.
    """
    user: int | None = None
    """The secondary user that `header` and `stats` describe. None means the whole run."""

    @property
    def stats(self) -> LogStatistics:
        """The counts from the slot log, for `user` or for the whole run."""
        return self.counted.total if self.user is None else self.counted.users[self.user]

    def of_each_user(self) -> list["Evidence"]:
        """Return separate evidence for each secondary user's radio."""
        headers = self.header.of_each_user(len(self.counted.users))
        return [replace(self, header=own, user=user) for user, own in enumerate(headers)]

    @property
    def hides_a_jammer(self) -> bool:
        """Whether the band had a jammer, and the log does not record which slots it jammed."""
        return bool(self.plan.jammer) and not self.header.has_access_point

    @property
    def misses_the_jammer(self) -> bool:
        """Whether the detector often decided that a channel was idle while the jammer was on it."""
        stats = self.counted.total
        return stats.unheard_jamming > max(_UNHEARD_SHARE * stats.audible_jamming, _FEWEST_UNHEARD)

    @property
    def moves_on_success(self) -> bool:
        """Whether the policy was told if each slot succeeded, and not only what was sensed."""
        return self.plan.feedback.move_on == "success"

    @property
    def path_is_biased(self) -> bool:
        """Whether the log is a biased sample of the channels' states.

        It is biased if the policy chose channels by whether each slot succeeded, and primary users
        returned during slots. The choices then depended on events that `stats.visits` does not
        record.
        """
        return (
            self.moves_on_success
            and self.header.send_basis is not None
            and self.stats.returns.total() > 0
        )

    @property
    def errors_in_visits(self) -> list[SensingErrors]:
        """For each channel, the expected error rates of the states in `stats.visits`.

        Those states are the detector's decisions, unless the run has ground truth. With ground
        truth, the error rates are 0.
        """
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
        """For each channel, the model's probability of idle at each time that it was sensed."""
        models = [each.as_sensed() for each in self.model.channels] if self.model else []
        return list(map(forecast, self.stats.visits, models, self.errors_in_visits))

    def departs(
        self, counts: tuple[int, int], expected: float, tolerance: float, error: float = 0.0
    ) -> bool:
        """Check whether a measured share, such as an error rate, clearly differs from `expected`.

        `counts` is the number of events and the number of trials. Two conditions must both be met.
        The difference must be over `tolerance`. The counts must also be very unlikely for a true
        share that differs from `expected` by only half the tolerance. `error` is the standard error
        of `expected`.
        """
        (hits, trials), tolerance = counts, tolerance * self.tolerance_share
        excess = hits / trials - expected
        if abs(excess) <= tolerance:
            return False
        share = min(max(expected + math.copysign(tolerance / 2 + 3 * error, excess), 0), 1)
        p_value = bdtrc(hits - 1, trials, share) if excess > 0 else bdtr(hits, trials, share)
        return bool(p_value < ERROR_RATE)
