"""Parse numbers as people type them, with units and prefixes such as 915M or 10 ms."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from numbers import Integral, Real

from pydantic import BeforeValidator

_NUMBER = re.compile(r"(?P<digits>[-+]?(?:\d[\d_]*\.?\d*|\.\d+)(?:e[-+]?\d{1,3})?) *(?P<unit>.*)")
_PREFIXES = {"": 0, "k": 3, "m": 6, "g": 9}  # m is read as mega, because nobody means millihertz.


def _parser(example: str, units: Mapping[str, int]) -> Callable[[object], Decimal]:
    """Return a function that parses a number with an optional unit, such as `10 ms`.

    `units` maps each lower-case unit to the power of ten that the number is multiplied by.
    `example` is shown in error messages.
    """

    def parse(value: object) -> Decimal:
        if isinstance(value, Real) and not isinstance(value, bool):
            value = str(int(value) if isinstance(value, Integral) else float(value))
        if isinstance(value, str) and len(value) < 100:
            text = unicodedata.normalize("NFKC", value).replace("\N{MINUS SIGN}", "-")
            match = _NUMBER.fullmatch(text.strip().lower())
            if match and match["unit"] in units:
                return Decimal(match["digits"].replace("_", "")).scaleb(units[match["unit"]])
            if "," in text:
                raise ValueError(f"give a number such as {example}, with no comma")
        raise ValueError(f"give a number such as {example}")

    return parse


def _real(example: str, units: Mapping[str, int]) -> BeforeValidator:
    parse = _parser(example, {"": 0, **units})
    return BeforeValidator(lambda value: float(parse(value)))


_count = _parser("8, 20000 or 1e6", _PREFIXES)


def _whole(value: object) -> int:
    count = _count(value)
    if count != count.to_integral_value():
        raise ValueError("give a whole number")
    return int(count)


def _listed(value: object) -> object:
    """Convert one value, a comma-separated list or a sequence into a tuple."""
    if isinstance(value, str):
        return tuple(value.strip(" []").split(","))
    if isinstance(value, Iterable) and not isinstance(value, Mapping):
        return tuple(value)
    return (value,)


HERTZ = _real(
    "2.412e9, 2412M or 2.412 GHz",
    {p + unit: power for p, power in _PREFIXES.items() for unit in ("", "hz", "s/s", "sps")},
)
DECIBELS = _real("10 or -3.5", {"db": 0, "dbfs": 0, "dbm": 0})
MILLISECONDS = _real("10 or 0.5", {"ms": 0, "s": 3, "us": -3, "\N{GREEK SMALL LETTER MU}s": -3})
MICROSECONDS = _real("128", {"ms": 3, "us": 0, "\N{GREEK SMALL LETTER MU}s": 0})
SECONDS = _real("30 or 0.5", {"s": 0, "ms": -3})
PPM = _real("20 or -12.5", {"ppm": 0})
MEGABYTES_PER_S = _real("20", {"mb/s": 0})
SHARE = _real("0.2", {"%": -2})
WHOLE = BeforeValidator(_whole)
LISTED = BeforeValidator(_listed)
WORD = BeforeValidator(
    lambda value: re.sub(r"[_ ]", "-", value.strip().lower()) if isinstance(value, str) else value
)
