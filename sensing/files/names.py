"""Read the centre frequency and sample rate that recording programs put in file names."""

import re

_SCALE = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}
_GQRX = re.compile(r"gqrx_\d{8}_\d{6}_(?P<frequency>\d+)_(?P<rate>\d+)_fc", re.I | re.ASCII)
_VALUE = re.compile(
    r"(?<![a-z\d.,])(?P<number>\d{1,12}(?:[.,]\d{1,9})?)"
    r"(?:(?P<prefix>[kmg])(?P<fraction>\d{0,6}))?(?P<unit>hz|sps|(?-i:Ss|S))?(?![a-z\d])",
    re.I | re.ASCII,
)
# Some recorders avoid dots in names, and write a decimal point as an underscore or a p.
_SPLIT_NUMBER = re.compile(
    r"(?<![a-z\d.,])(?P<whole>0|[1-9]\d{0,3})(?P<point>[_p])(?P<fraction>\d{1,3})"
    r"(?P<unit>[kmg](?:hz|sps)?)(?![a-z\d])",
    re.I | re.ASCII,
)
_URH = re.compile(r"Hz-[\d_]+[KMG]?Sps")  # Universal Radio Hacker always writes it so.
_BANDWIDTH = re.compile(r"(?<![a-z])(?:bw|bandwidth)[-_= ]?[\d.]+[kmg](?:hz)?", re.I | re.ASCII)
_LABELLED = re.compile(
    r"(?<![a-z\d])(?:(?P<rate>fs|sr|rate)|fc|freq|f)[_=]?"
    r"(?P<value>[\d.]+[kmg])(?:hz|sps)?(?![a-z\d])",
    re.I | re.ASCII,
)
# A number after one of these words is a counter, and after a date it is a time. Neither is part of
# a frequency.
_COUNTED = re.compile(r"(\b|_)(run|test|take|trial|ch|channel|part|no|\d{6,8})[-_]$", re.I)
_LTE_RATES = 192  # LTE rates are multiples of 1.92 MS/s, such as 30.72.
_USUAL_BANDWIDTHS_HZ = (125e3, 250e3, 500e3, 5e6, 10e6, 20e6, 40e6)
_LOWEST_BARE_FREQUENCY_HZ = 62e6  # Above any common sample rate.


def settings_in_name(stem: str) -> tuple[float | None, float | None]:
    """Read the centre frequency and sample rate from a file name. Each is None if it is unclear.

    >>> settings_in_name("g001_433.92M_250k")
    (433920000.0, 250000.0)
    >>> settings_in_name("rtlsdr_868.950M_1M6_samples2")
    (868950000.0, 1600000.0)
    >>> settings_in_name("take_2M")
    (None, None)
    """
    if gqrx := _GQRX.search(stem):
        return float(gqrx["frequency"]), float(gqrx["rate"]) or None
    stem = _SPLIT_NUMBER.sub(_joined, _BANDWIDTH.sub("_", _LABELLED.sub(_with_unit, stem)))
    rates: list[float] = []
    others: list[float] = []
    in_hertz = []
    for match in _VALUE.finditer(stem):
        prefix, unit = (match["prefix"] or "").lower(), (match["unit"] or "").lower()
        number = match["number"].replace(",", ".")
        if match["fraction"]:
            number += f".{match['fraction']}"
        # "10m" and "30s" are a distance and a duration, and "5G" is a network.
        bare = not unit and (match["prefix"] in (None, "m") or match[0].lower() in ("4g", "5g"))
        if bare or number.count(".") > 1 or (unit in ("s", "ss") and not prefix):
            continue
        if value := round(float(number) * _SCALE[prefix], 3):
            (others if unit in ("", "hz") else rates).append(value)
            in_hertz.append(unit == "hz")
    if rates:  # Beside a frequency and a rate, a number near the rate is a bandwidth.
        above = [value for value in others if value > 2 * max(rates)]
        return _only(above) if len(others) > 1 else _only(others), _only(rates)
    if len(others) == 2:
        low, high = sorted(others)
        if low < _LOWEST_BARE_FREQUENCY_HZ and (
            high >= _LOWEST_BARE_FREQUENCY_HZ or high == others[0]
        ):
            return high, low
    if len(others) == 1 and others[0] in _USUAL_BANDWIDTHS_HZ:
        return None, None
    if len(others) == 1 and (in_hertz[0] or others[0] >= _LOWEST_BARE_FREQUENCY_HZ):
        return others[0], None
    return None, None


def is_rate_marked(stem: str) -> bool:
    """Check whether a name marks a number as a sample rate, so that it cannot be a bandwidth."""
    stem = _LABELLED.sub(_with_unit, stem)
    return bool(_GQRX.search(stem) or re.search(r"\d[kmg]?(sps|(?-i:Ss?))(?![a-z])", stem, re.I))


def _with_unit(match: re.Match[str]) -> str:
    return match["value"] + ("sps" if match["rate"] else "Hz")


def _joined(match: re.Match[str]) -> str:
    """Decide whether `433_92MHz` is one number or two. If it could be either, it is ignored."""
    whole, fraction, unit = match["whole"], match["fraction"], match["unit"].lower()
    joined = f"{whole}.{fraction}{match['unit']}"
    if match["point"] != "_" or fraction.startswith("0"):
        return joined
    follows_a_dash = match.string[: match.start()].endswith("-")
    if follows_a_dash and (_URH.search(match.string) or (unit == "mhz" and len(whole) == 3)):
        return joined
    if unit in ("g", "ghz"):
        return joined if len(whole) == 1 else match[0]
    is_counted = _COUNTED.search(match.string[: match.start()])
    if is_counted and (unit == "msps" or len(whole) != 3):
        return match[0]
    if unit == "msps":
        is_decimal = len(whole) == 1 or int(whole + fraction) % _LTE_RATES == 0
        return joined if is_decimal and not fraction.endswith("0") else match[0]
    if unit != "mhz" or re.fullmatch(r"(19|20)\d\d", whole):
        return match[0]
    if len(whole) < 3:  # Most often the recording's number, as in run_2_915MHz.
        return joined if len(fraction) == 1 and len(whole) == 2 else match[0]
    return joined if len(fraction) < 3 and not fraction.endswith("0") else ""


def _only(values: list[float]) -> float | None:
    return values[0] if len(values) == 1 else None
