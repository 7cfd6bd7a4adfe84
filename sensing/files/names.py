"""Settings that recorders put in file names."""

import re

_SCALE = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}
_GQRX = re.compile(r"gqrx_\d{8}_\d{6}_(?P<frequency>\d+)_(?P<rate>\d+)_fc", re.I | re.ASCII)
_VALUE = re.compile(
    r"(?<![a-z\d.,])(?P<number>\d{1,12}(?:[.,]\d{1,9})?)"
    r"(?:(?P<prefix>[kmg])(?P<fraction>\d{0,6}))?(?P<unit>hz|sps|(?-i:Ss|S))?(?![a-z\d])",
    re.I | re.ASCII,
)
_LOWEST_BARE_FREQUENCY_HZ = 62e6  # Above any common sample rate.


def settings_in_name(stem: str) -> tuple[float | None, float | None]:
    """Read the centre frequency and sample rate from a name. Each is None where it is in doubt.

    >>> settings_in_name("g001_433.92M_250k")
    (433920000.0, 250000.0)
    >>> settings_in_name("rtlsdr_868.950M_1M6_samples2")
    (868950000.0, 1600000.0)
    >>> settings_in_name("take_2M")
    (None, None)
    """
    if gqrx := _GQRX.search(stem):
        return float(gqrx["frequency"]), float(gqrx["rate"]) or None
    # Universal Radio Hacker writes a decimal point as an underscore.
    stem = re.sub(r"(?<=[-_]\d)_(?=\d{1,3}MSps)|(?<=-\d{3})_(?=\d{1,3}MHz)", ".", stem)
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
    if rates:
        return _only(others), _only(rates)
    if len(others) == 2:
        low, high = sorted(others)
        if low < _LOWEST_BARE_FREQUENCY_HZ and (
            high >= _LOWEST_BARE_FREQUENCY_HZ or high == others[0]
        ):
            return high, low
    if len(others) == 1 and (in_hertz[0] or others[0] >= _LOWEST_BARE_FREQUENCY_HZ):
        return others[0], None
    return None, None


def _only(values: list[float]) -> float | None:
    return values[0] if len(values) == 1 else None
