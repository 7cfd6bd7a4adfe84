"""The operating point: how false alarms are traded against missed detections."""

from dataclasses import dataclass

from sensing.calibration.result import ThresholdRule
from sensing.energy import decibels
from sensing.errors import SensingError

MOST_MARGIN_DB = 2.0
"""About a receiver's noise uncertainty. With it, long blocks still detect a signal at 0 dB."""


@dataclass(frozen=True)
class OperatingPoint:
    """How to place the threshold. The first of these that is given decides.

    1. `threshold_dbfs`: exactly there.
    2. `pmd` and `weakest_snr_db`: so that a signal that weak is missed no more often than that.
       With `pfa` too, it goes lower if the false alarms allow.
    3. `pfa`: for that rate of false alarms. With `keep_margin` it then goes up by half the way to
       the weakest signals that were seen, at most 2 dB.

    A level close over the floor may be noise or a weak user. `weakest_snr_db` settles which, with
    or without `pmd`. Otherwise, `is_for_sending` takes it for a user.

    Examples:
        >>> OperatingPoint(pfa=0.01, keep_margin=True).rule
        'margin'
    """

    pfa: float | None = None
    keep_margin: bool = False
    pmd: float | None = None
    weakest_snr_db: float | None = None
    threshold_dbfs: float | None = None
    is_for_sending: bool = False

    def __post_init__(self) -> None:
        for name, rate in (("pfa", self.pfa), ("pmd", self.pmd)):
            if rate is not None and not 0 < rate < 1:
                raise SensingError(f"{name} is {rate}; give a rate between 0 and 1, such as 0.01.")
        if self.pmd is not None and self.weakest_snr_db is None:
            raise SensingError("A threshold for a miss rate needs both `pmd` and `weakest_snr_db`.")
        if self.pfa is None and self.pmd is None and self.threshold_dbfs is None:
            raise SensingError("An operating point needs pfa, pmd or threshold_dbfs. Give one.")

    @property
    def rule(self) -> ThresholdRule:
        """Which of its settings places the threshold."""
        if self.threshold_dbfs is not None:
            return "fixed"
        if self.pmd is not None:
            return "pmd"
        return "margin" if self.keep_margin else "pfa"


def least_rise_db(snr_db: float) -> float:
    """Say how far over the floor a level must be, for a signal of this SNR to hide in it."""
    return 2 / 3 * decibels(1 + 10 ** (snr_db / 10))
