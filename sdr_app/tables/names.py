"""Classify a column by its name."""

import re
from collections.abc import Sequence
from enum import Enum, auto


class Meaning(Enum):
    """The kind of a column, judged only by its name."""

    UNKNOWN = auto()
    TIME = auto()
    """The column is a time or an index."""
    KEY = auto()
    """The column identifies the channel that each row belongs to."""
    SENSOR = auto()
    """The column identifies the receiver that each row comes from."""
    OTHER = auto()
    """The column is another quantity that loggers record, such as a position or a temperature."""
    CHANNEL = auto()
    """The column contains measurements: power levels or idle/busy states.

    Either the column is one channel, or another column gives the channel of each row.
    """


TIME_WORDS = """time timestamp ts date datetime datenum epoch utc unix elapsed uptime tick ticks
    ms us millis micros millisecond milliseconds sec secs second seconds minute minutes hour hours
    day days month year index idx slot step seq sequence row sweep scan frame sample unnamed"""
_OTHER = """lat latitude lon lng long longitude alt altitude elevation height gps fix sats
    satellites hdop speed heading bearing azimuth distance temp temperature humidity pressure
    battery batt vbat volt volts voltage flag flags valid ok lock locked crc error errors overflow
    lqi snr sinr gain agc bandwidth bw sf length len count samples duration threshold tx txpower
    comment note notes"""
_SUMMARIES = "mean avg average median min max sum total std noise floor nf bg background"
_SENSOR = "node sensor device receiver antenna station mote gateway"
_KEY = """ch chan channel kanal canal canale variable freq freqs frequency frequencies
    hz khz mhz ghz bin band"""
_LEVEL = """rssi rss power pwr level dbm db dbfs dbuv mw energy ed amplitude amp signal psd rsrp
    idle busy occupied occupancy free state cca"""
_ONLY_ALONE = ("t", "n", "no", "i", "k", "id", "#")

_FREQUENCY = re.compile(
    r"(?<![\d.,])(\d+(?:[.,]\d+)?(?:e\+?\d\d?)?)[ _(\[]*(?:([kmg])(?:hz|\b)|(hz))?", re.ASCII
)
_POINT = re.compile(r"(\d{3}|(?<![a-z\d])\d\d?)[_p](?=\d{1,3} ?[mg]hz)")
_THOUSANDS = re.compile(r"(?<=\d),(?=\d{3}(?:[.,]\d| ?k?hz))|(?<=\b\d),(?=\d{3} ?mhz)")
_SCALES = {"k": 1e3, "m": 1e6, "g": 1e9}
_HIGHEST_CHANNEL_NUMBER = 233  # Wi-Fi's, at 6 GHz.


def words_in(name: str) -> set[str]:
    """Split a name into its words, in lower case.

    >>> sorted(words_in("gpsFix_2 (dBm)"))
    ['dbm', 'fix', 'gps']
    """
    return set(word_list(name))


def word_list(name: str) -> list[str]:
    """Split a name into a list of lower-case words, in their original order."""
    name = re.sub(r"(?i)db[\N{MICRO SIGN}\N{GREEK SMALL LETTER MU}]v", "dbuv", name)
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name)
    return re.findall(r"[a-z]+", spaced.lower())


def meaning_of(name: str) -> Meaning:
    """Return the kind of column that a name suggests.

    >>> [meaning_of(each).name for each in ("ch11", "Freq (MHz)", "temp_c", "ch11_lqi", "roof")]
    ['CHANNEL', 'KEY', 'OTHER', 'OTHER', 'UNKNOWN']
    """
    words, is_numbered = words_in(name), bool(re.search(r"\d", name))

    def has(listed: str) -> bool:
        return not words.isdisjoint(listed.split())

    if has(_OTHER):
        return Meaning.OTHER
    is_time = has(TIME_WORDS) or re.split(r"[ _(\[./]", name.lower())[0] in _ONLY_ALONE
    is_in_minutes = is_time and "min" in words
    if has(_SUMMARIES) and not (is_numbered or is_in_minutes):
        return (
            Meaning.UNKNOWN
            if has(_LEVEL) and not has("noise floor nf bg background")
            else Meaning.OTHER
        )
    if is_numbered and (has(_KEY) or words <= {"c", "f", "e", "k", "m", "g"}):
        return Meaning.CHANNEL
    if has(_LEVEL):
        return Meaning.CHANNEL
    if has(_KEY) or words == {"f"}:
        return Meaning.KEY
    if is_time:
        return Meaning.TIME
    return Meaning.SENSOR if has(_SENSOR) and not is_numbered else Meaning.UNKNOWN


def frequencies_in(labels: Sequence[str], heading: str = "") -> list[float] | None:
    """Read a frequency in Hz from each label. Returns None unless every label has a frequency.

    `heading` may give the unit, for labels that do not have one.

    >>> frequencies_in(["868.1 MHz", "rssi_868.3MHz"]), frequencies_in(["2405", "2410"])
    ([868100000.0, 868300000.0], [2405000000.0, 2410000000.0])
    >>> frequencies_in(["ch11", "ch12"]), frequencies_in(["36", "149"])
    (None, None)
    """
    plain = (_THOUSANDS.sub("", _POINT.sub(r"\1.", label.lower())) for label in labels)
    found = [_FREQUENCY.findall(label) for label in plain]
    chosen = [[each for each in all_ if any(each[1:])] or all_ for all_ in found]
    are_offsets = any(label.startswith("-") for label in labels)
    if not labels or are_offsets or any(len(each) != 1 for each in chosen):
        return None
    numbers = [float(each[0][0].replace(",", ".")) for each in chosen]
    words = words_in(heading)
    stated = next((_SCALES.get(w[0], 1.0) for w in ("ghz", "mhz", "khz", "hz") if w in words), None)
    usual = stated or _usual_scale(numbers)
    scales = [_SCALES.get(prefix, 1.0 if hz else usual) for ((_, prefix, hz),) in chosen]
    if None in scales:
        return None
    hertz = [round(n * (scale or 1), 3) for n, scale in zip(numbers, scales, strict=True)]
    return hertz if len(set(hertz)) == len(hertz) and 0 < min(hertz) <= max(hertz) < 1e12 else None


def _usual_scale(numbers: list[float]) -> float | None:
    """Guess the unit of frequencies that were written without one, such as 1e6 for MHz.

    Returns None if the unit is unclear. For example, numbers from 10,000 to 10 million could be in
    Hz or in kHz.
    """
    low, high, has_fraction = min(numbers), max(numbers), any(n % 1 for n in numbers)
    if low >= 1e7:
        return 1.0
    if high < 1e4 and (low > _HIGHEST_CHANNEL_NUMBER or (low >= 24 and has_fraction)):
        return 1e6
    return 1e9 if has_fraction and (2.3 < low <= high < 2.5 or 5.1 < low <= high < 6) else None
