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
from policy.unslotted import unslotted_among
from sdr_app.analysis.statistics.log import LogStatistics
from sdr_app.analysis.statistics.users import RunStatistics
from sdr_app.runlog import Header
from sdr_app.scenario.channel_model import ChannelModel
from sdr_app.scenario.settings import Settings

ERROR_RATE = 1e-4
"""How often one test may fail a healthy run. The throughput's own is 1 in 100."""


class Result(NamedTuple):
    """How one check came out, with a sentence or two of evidence."""

    status: Literal["pass", "fail", "not_judged"]
    evidence: str


@dataclass(frozen=True)
class Evidence:
    """All that is known of a run."""

    settings: Settings
    header: Header
    counted: RunStatistics
    model: ChannelModel | None = None
    prediction: Prediction | None = None
    why_no_prediction: str = ""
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
        return bool(self.settings.scenario.active_jammer) and not self.header.has_access_point

    @property
    def moves_on_success(self) -> bool:
        """Whether the policy was told if each slot earned, and not just what was sensed."""
        header = self.header
        if header.transmits and not header.has_access_point:
            return True
        can_tell = header.has_truth or header.send_basis is not None
        return can_tell and self.settings.scenario.move_on == "success"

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
        calibration = self.header.calibration
        if self.header.has_truth or not calibration:
            return [PERFECT] * self.settings.channels
        return [
            SensingErrors(calibration.pfa if fit.pfa is None else fit.pfa, fit.pmd)
            for fit in calibration.channels
        ]

    @cached_property
    def forecasts(self) -> list[Floats]:
        """For each channel, the model's chance that each visit finds it idle."""
        models = self.model.channels if self.model else ()
        models = tuple(each.as_sensed() for each in unslotted_among(models)) or models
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
