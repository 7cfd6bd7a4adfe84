"""Parse the list or range that gives the values of one swept setting."""

import re
from decimal import Decimal

from sdr_app.errors import ScenarioError

MAX_POINTS = 10_000
_NUMBER = r"([-+]?(?:\d{1,12}(?:\.\d{1,12})?|\.\d{1,12})(?:e[-+]?\d{1,2})?)"
_RANGE = re.compile(rf"{_NUMBER}\s*\.\.\s*{_NUMBER}(?:\s*(?:\.\.|by)\s*{_NUMBER})?", re.IGNORECASE)


def values_of(key: str, given: object) -> list[object]:
    """Return the values of a swept setting, given as a list or as comma-separated text.

    An item may be a range, such as 2..4. Both ends of a range are included.

    >>> values_of("p11", "0.5..0.7 by 0.1, 0.95"), values_of("channels", "2..4")
    ([0.5, 0.6, 0.7, '0.95'], [2, 3, 4])
    """
    items = given if isinstance(given, list | tuple) else map(str.strip, str(given).split(","))
    values: list[object] = []
    for item in items:
        match = _RANGE.fullmatch(str(item).strip().replace("\N{MINUS SIGN}", "-"))
        values += _range(key, match, MAX_POINTS - len(values)) if match else [item]
    if not values:
        raise ScenarioError(f"The sweep gives no values for {key}. List at least one value.")
    return values


def _range(key: str, match: re.Match[str], room: int) -> list[object]:
    """Expand a range with decimal arithmetic, so that rounding cannot lose the last value."""
    low, high, step = numbers = [Decimal(text or 1) for text in match.groups()]
    is_whole = all(number == int(number) for number in numbers)
    if not (match[3] or is_whole):
        raise ScenarioError(
            f"The range {match[0]} for {key} needs a step, because its ends are not both whole "
            f'numbers. Add a step, as in "{match[0]} by 0.1".'
        )
    if not (step > 0 and 0 <= (high - low) / step < room):
        raise ScenarioError(
            f"The range {match[0]} for {key} is not valid. Write it as low..high, with a step "
            f"above 0. A setting can have at most {MAX_POINTS:,} values."
        )
    values = (low + step * index for index in range(int((high - low) / step) + 1))
    return [int(value) if is_whole else float(value) for value in values]
