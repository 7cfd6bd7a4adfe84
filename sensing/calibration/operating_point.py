"""The operating point: how false alarms are traded against missed detections."""

from dataclasses import dataclass

from sensing.calibration.result import ThresholdRule
from sensing.energy import decibels
from sensing.errors import SensingError

MOST_MARGIN_DB = 2.0
"""The largest safety margin that is added to a threshold, in dB.

It is about a receiver's noise uncertainty. With this margin, long blocks still detect a signal at
an SNR of 0 dB.
"""


@dataclass(frozen=True)
class OperatingPoint:
    """The rule for setting the threshold. The first of these that is given applies.

    1. `threshold_dbfs`: the threshold is exactly this value.
    2. `pmd` and `weakest_snr_db`: a signal of that SNR is missed with a probability of at most
       `pmd`. If `pfa` is also given and its threshold is lower, the lower threshold is used.
    3. `pfa`: the threshold gives this false-alarm rate. With `keep_margin`, it is then raised
       halfway to the weakest signals found in calibration, but by at most 2 dB.

    A level just above the noise floor may be noise or a weak primary user. `weakest_snr_db` decides
    which, with or without `pmd`. If it is not given, `is_for_sending` treats the level as a primary
    user.

    Examples:
        >>> OperatingPoint(pfa=0.01, keep_margin=True).rule
        'margin'
    """

    pfa: float | None = None
    """The target probability of false alarm. None if another field sets the threshold."""
    keep_margin: bool = False
    """Whether to raise the threshold for `pfa` by a margin of up to 2 dB against noise drift."""
    pmd: float | None = None
    """The target probability of missed detection at `weakest_snr_db`. None for no such target."""
    weakest_snr_db: float | None = None
    """The SNR of the weakest signal that must be detected, in dB. None if it is not known."""
    threshold_dbfs: float | None = None
    """A fixed threshold, in dBFS. None lets calibration set the threshold."""
    is_for_sending: bool = False
    """Whether the radio will transmit.

    If so, a power level or a pulse that could be either noise or a signal is treated as a primary
    user.
    """

    def __post_init__(self) -> None:
        for name, rate in (("pfa", self.pfa), ("pmd", self.pmd)):
            if rate is not None and not 0 < rate < 1:
                raise SensingError(f"{name} is {rate}; give a rate between 0 and 1, such as 0.01.")
        if self.pmd is not None and self.weakest_snr_db is None:
            raise SensingError(
                "A threshold for a missed-detection rate needs both `pmd` and `weakest_snr_db`."
            )
        if self.pfa is None and self.pmd is None and self.threshold_dbfs is None:
            raise SensingError(
                "Nothing specifies the threshold. An operating point needs pfa, pmd or "
                "threshold_dbfs."
            )

    @property
    def rule(self) -> ThresholdRule:
        """The name of the rule that sets the threshold: `fixed`, `pmd`, `margin` or `pfa`."""
        if self.threshold_dbfs is not None:
            return "fixed"
        if self.pmd is not None:
            return "pmd"
        return "margin" if self.keep_margin else "pfa"


def least_rise_db(snr_db: float) -> float:
    """Return the least rise above the noise floor, in dB, that counts as a signal of this SNR."""
    return 2 / 3 * decibels(1 + 10 ** (snr_db / 10))
