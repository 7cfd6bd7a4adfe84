"""The types of the settings' values, each with its limits and the forms that a user may type."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Annotated, Any, Literal, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field

from emulator.wire import MAX_SENSORS
from policy.unslotted import LONGEST_MEAN_MS, SHORTEST_MEAN_MS
from sdr_app.own_code.classes import name_of
from sdr_app.scenario.quantities import (
    DECIBELS,
    HERTZ,
    LISTED,
    MICROSECONDS,
    MILLISECONDS,
    PPM,
    SHARE,
    WHOLE,
)
from sdr_app.tables.table import MAX_CHANNELS as MAX_CHANNELS

MAX_USERS = 256
LOWEST_RADIO_HZ = 9e3
_TO = r"\.\.|:|\bto\b"
_TO_OR_DASH = _TO + r"|(?<=[^e\s]) *- *"
_T = TypeVar("_T")


def _text(text: str) -> str:
    if not text or "\0" in text:
        raise ValueError("give a name or a path")
    return text


def _two_ends(separator: str, wanted: str) -> BeforeValidator:
    """Return a validator that splits a range, such as `0..100`, into its two ends.

    The validator accepts a pair, or text that contains `separator`. For any other value it raises
    an error, in which `wanted` describes what to give.
    """

    def split(value: object) -> object:
        ends = re.split(separator, value) if isinstance(value, str) else value
        if not isinstance(ends, list | tuple) or len(ends) != 2:
            raise ValueError(f"give {wanted}")
        return ends

    return BeforeValidator(split)


def _rising(ends: tuple[int, int]) -> tuple[int, int]:
    if ends[0] >= ends[1]:
        raise ValueError("the end of the range must be greater than its first sample")
    return ends


def _upwards(ends_hz: tuple[float, float]) -> tuple[float, float]:
    low_hz, high_hz = ends_hz
    if low_hz >= high_hz or 0 < low_hz < LOWEST_RADIO_HZ or high_hz < LOWEST_RADIO_HZ:
        raise ValueError(
            "give the lower frequency first, and write both with their unit, as in 863M..870M"
        )
    return ends_hz


def _as_text(value: object) -> object:
    return f"{value:.12g}" if type(value) in (int, float) else value


def _number_or_none(value: object) -> object:
    if isinstance(value, str) and value.strip().lower() == "none":
        return "none"
    try:
        return float(str(value).replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        raise ValueError("give a number such as -128, or none") from None


def _auto(value: object) -> object:
    return "auto" if isinstance(value, str) and value.strip().lower() == "auto" else value


def _never(value: object) -> object:
    return None if isinstance(value, str) and value.strip().lower() in ("never", "none") else value


def _arguments(value: object) -> object:
    """Parse `a=1,b=x`, or a mapping. Text that looks like a number or a boolean is converted."""
    if isinstance(value, str):
        pairs = [item.partition("=") for item in value.split(",")]
        if not all(equals for _, equals, _ in pairs):
            raise ValueError("give NAME=VALUE pairs, such as strikes=2,decay=0.5")
        value = {name.strip(): text for name, _, text in pairs}
    if not isinstance(value, Mapping):
        return value
    if unusable := [name for name in value if not str(name).isidentifier()]:
        raise ValueError(f"{unusable[0]!r} cannot be the name of a Python argument")
    return {name: _typed(each) if isinstance(each, str) else each for name, each in value.items()}


def _typed(text: str) -> object:
    for convert in (int, float):
        with suppress(ValueError):
            return convert(text)
    return {"true": True, "false": False}.get(text.strip().lower(), text.strip())


def _storable(value: Any) -> Any:
    """Convert a range, an array, or a user's class or detector into a value that YAML can store."""
    if isinstance(value, type) or hasattr(value, "statistic"):
        return name_of(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    return list(map(_storable, value)) if isinstance(value, list | tuple | range) else value


_SAMPLE_ENDS = _two_ends(_TO, "the first sample and the end of the range, such as 0..380000")
_BAND_ENDS = _two_ends(
    _TO_OR_DASH, "the lowest and highest frequency of the band, such as 863M..870M"
)

Storable = Annotated[Any, BeforeValidator(_storable)]
Arguments = Annotated[dict[str, bool | int | float | str], BeforeValidator(_arguments)]
Probability = Annotated[float, Field(ge=0, le=1), SHARE]
PerChannel = Annotated[tuple[_T, ...], Field(min_length=1, max_length=MAX_CHANNELS), LISTED]
Frequency = Annotated[float, Field(ge=-1e12, le=1e12), HERTZ]
Band = Annotated[tuple[Frequency, Frequency], _BAND_ENDS, AfterValidator(_upwards)]
Rate = Annotated[float, Field(ge=1, le=1e11), HERTZ]
Level = Annotated[float, Field(ge=-100, le=100), DECIBELS]
Text = Annotated[str, AfterValidator(_text)]
Label = Annotated[Text, BeforeValidator(_as_text)]
NumberOrNone = Annotated[float | Literal["none"], BeforeValidator(_number_or_none)]
Worth = Annotated[float, Field(gt=0, le=1e12), HERTZ]
Microseconds = Annotated[float, Field(ge=0, le=50_000), MICROSECONDS]
Count = Annotated[int, Field(ge=1, le=10**12), WHOLE]
Slots = Count
_Index = Annotated[int, Field(ge=0), WHOLE]
PerUser = Annotated[tuple[_T, ...], Field(min_length=1, max_length=MAX_USERS), LISTED]
PerSensor = Annotated[tuple[_T, ...], Field(min_length=1, max_length=MAX_SENSORS), LISTED]
Radios = Annotated[
    tuple[Text, ...],
    Field(min_length=1, max_length=MAX_SENSORS - 1),
    BeforeValidator(lambda given: (given,) if isinstance(given, str) else given),
]
"""The type of a setting that lists radios.

A single string is one radio. It is not split at commas, because a SoapySDR address can contain
commas.
"""
SlotNumber = _Index
ChannelNumber = _Index
SlotOrNever = Annotated[_Index | None, BeforeValidator(_never)]
SampleRange = Annotated[tuple[_Index, _Index], _SAMPLE_ENDS, AfterValidator(_rising)]
MeanTime = Annotated[float, Field(ge=SHORTEST_MEAN_MS, le=LONGEST_MEAN_MS), MILLISECONDS]
PartOfSlot = Annotated[float, Field(ge=0, le=3.6e6), MILLISECONDS]
RowTime = Annotated[
    Annotated[float, Field(ge=1e-6, le=1e9), MILLISECONDS] | Literal["auto"], BeforeValidator(_auto)
]
Ppm = Annotated[float, Field(ge=-1000, le=1000), PPM]
