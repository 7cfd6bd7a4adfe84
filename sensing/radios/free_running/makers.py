"""The settings that each receiver's maker recommends. An unlisted receiver gets `USUAL`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from sensing.errors import SensingError

DEFAULT_GAIN_DB = 30.0
_R82XX_TENTHS = """0 9 14 27 37 77 87 125 144 157 166 197 207 229 254 280 297 328 338 364 372 386
    402 421 434 439 445 480 496"""
_RTL_GAIN_TENTHS = {
    "E4000": "-10 15 40 65 90 115 140 165 190 215 240 290 340 420",
    "FC0012": "-99 -40 71 179 192",
    "FC0013": "-99 -73 -65 -63 -60 -58 -54 58 61 63 65 67 68 70 71 179 181 182 184 186 188 191 197",
    "FC2580": "0",
    "R820T": _R82XX_TENTHS,
    "R828D": _R82XX_TENTHS,
}


class Gain(NamedTuple):
    """A total gain that a radio supports, and the setting of each amplifier stage that gives it."""

    db: float
    stages: Mapping[str, float] = {}


def rtl_gains(tuner: str) -> list[Gain]:
    """List the gains that an RTL-SDR's tuner supports.

    Some tuners round any other gain up, and some ignore it.
    """
    steps_db = [int(tenths) / 10 for tenths in _RTL_GAIN_TENTHS.get(tuner, "").split()]
    return [Gain(db, {"TUNER": db}) for db in steps_db]


def _soapy_rtl_gains(tuner: str) -> list[Gain]:
    """List the RTL-SDR gains that can be set through SoapyRTLSDR.

    Version 0.3.3 truncates a gain to whole dB. Gains that cannot be reached because of that are
    left out.
    """
    gains = rtl_gains(tuner)
    if tuner == "E4000":  # This tuner does not round the truncated gain up again.
        return [gain for gain in gains if gain.db == int(gain.db)]
    return [g for g in gains if not any(int(g.db) <= other.db < g.db for other in gains)]


def _hackrf_gains(board: str) -> list[Gain]:
    """List a HackRF's gains.

    The LNA has steps of 8 dB up to 40, and the VGA has steps of 2 dB up to 62. The two stages are
    raised together.
    """
    lnas_db = {db: min(40, 8 * round(db / 16)) for db in range(0, 103, 2)}
    return [Gain(db, {"LNA": lna_db, "VGA": db - lna_db}) for db, lna_db in lnas_db.items()]


def _sdrplay_gains(model: str) -> list[Gain]:
    """List an SDRplay's gains.

    Its stages are gain reductions. The LNA's setting is not in dB, and is left unchanged.
    """
    return [Gain(db, {"IFGR": 59 - db}) for db in range(40)]


@dataclass(frozen=True)
class Advice:
    """The recommended settings for one kind of receiver. They apply unless others are given."""

    lowest_rate_hz: float = 0
    """The lowest sample rate, in Hz. Below it, the filter cannot prevent aliasing."""
    highest_rate_hz: float = 10e6
    """The highest sample rate, in Hz. Above it, the radio or the host drops samples."""
    usable_share: float = 0.8
    """The usable bandwidth, as a share of the sample rate. The rest is in the filter's roll-off."""
    clean_share: float = 0.8
    """The bandwidth that is free of aliases, as a share of the sample rate."""
    narrows_filter: bool = False
    """Whether to set the analogue filter no wider than the channels, as it rolls off slowly."""
    gains: Callable[[str], Sequence[Gain]] = lambda hardware: ()
    """A function that lists the supported gains, given the hardware's name in SoapySDR.

    If the list is empty, SoapySDR divides the gain among the amplifier stages.
    """
    amplifier: tuple[str, float] | None = None
    """The name and gain (dB) of an amplifier stage that a strong signal can destroy, or None."""
    stream_arguments: Mapping[str, str] = field(default_factory=dict)


USUAL = Advice()
RTL_SDR = Advice(
    highest_rate_hz=2.4e6,
    usable_share=5 / 6,
    clean_share=5 / 6,
    gains=_soapy_rtl_gains,
    # bufflen is in bytes. Blocks of 7 ms instead of 55 ms make each hop that much shorter.
    stream_arguments={"bufflen": "32768", "buffers": "128"},
)
BY_SOAPY_DRIVER = {
    "RTLSDR": RTL_SDR,
    "HackRF": Advice(
        lowest_rate_hz=8e6,
        clean_share=0.6,
        narrows_filter=True,
        gains=_hackrf_gains,
        amplifier=("AMP", 14),
        # One second. The default of 15 buffers lasts a quarter of a second.
        stream_arguments={"buffers": "64"},
    ),
    # Its filters jump from 1.536 to 5 MHz, and it decimates only up to 2 MS/s.
    "SDRplay": Advice(lowest_rate_hz=6e6, narrows_filter=True, gains=_sdrplay_gains),
}


def nearest_gain(gains: Sequence[Gain], stated_db: float | None) -> Gain:
    """Return the gain step nearest to the given gain, or to the default if none is given."""
    wanted_db = checked_gain_db(stated_db, gains[0].db, gains[-1].db)
    return min(gains, key=lambda gain: abs(gain.db - wanted_db))


def checked_gain_db(stated_db: float | None, low_db: float, high_db: float) -> float:
    """Return the given gain, after checking that it is in the radio's range.

    If none is given, return the gain in that range that is nearest to the default.
    """
    if stated_db is None:
        return min(max(DEFAULT_GAIN_DB, low_db), high_db)
    if not low_db - 0.5 <= stated_db <= high_db + 0.5:
        raise SensingError(
            f"This radio has no gain of {stated_db:g} dB. Give `gain_db` from {low_db:g} to "
            f"{high_db:g}."
        )
    return min(max(stated_db, low_db), high_db)
