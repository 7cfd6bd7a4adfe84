"""The messages between the sdr-app blocks, which are dicts in GNU Radio's PMT format.

The dicts are not nested. The first message describes the run.
"""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, TypeVar

import pmt
from pydantic import BaseModel

from sdr_app.plan import Plan
from sdr_app.runlog import Header
from sdr_app.runlog.run_plan import plan_of_run
from sdr_app.scenario import Scenario

_T = TypeVar("_T")

symbol = cache(pmt.intern)

# pmt.to_pmt and pmt.to_python try every type in turn, which would cost more than a slot's work.
_ENCODERS: dict[type, Callable[[Any], Any]] = {
    bool: pmt.from_bool,
    int: pmt.from_long,
    float: pmt.from_double,
    str: pmt.intern,
}


class MessageError(ValueError):
    """A message does not have the form that its port expects."""


class RunSetup(BaseModel):
    """The description of a run, which is the first message that the sdr-app blocks pass on.

    The Slot Source makes it. The Energy Detector and the Channel Controller add their settings.
    """

    scenario: Scenario
    header: Header
    remove_dc: bool
    reference_dbfs: list[float] | None = None
    fingerprint: list[float] = []
    """The magnitudes of the first samples that the source sent.

    The detector compares them with what it receives, to find out whether the flowgraph has a
    filter. The list is empty if the slots are already padded with a guard.
    """
    guard_samples: int = 0

    def plan(self) -> Plan:
        """Return the run's plan, with any settings that upstream blocks added to the scenario."""
        return plan_of_run(self.scenario, self.header)


class Message:
    """A message that a block received: a PMT dict, or a single (key . value) pair.

    Many of GNU Radio's standard blocks send such pairs. A value is converted to Python only when it
    is read, because conversion takes most of the time spent on a message.
    """

    def __init__(self, received: Any, port: str) -> None:
        is_list = pmt.is_pair(received)
        if is_list and pmt.is_symbol(pmt.car(received)):
            received = pmt.dcons(received, pmt.make_dict())
        if not (is_list and pmt.is_dict(received)):
            raise MessageError(
                f"The {port} port takes a dict, and got {str(received)[:200]}. "
                "Check what is connected to it."
            )
        self.pmt = received

    def __contains__(self, key: str) -> bool:
        return bool(pmt.dict_has_key(self.pmt, symbol(key)))

    def get(self, key: str) -> Any:
        """Read a key's value, or None if the message lacks it."""
        found = pmt.dict_ref(self.pmt, symbol(key), pmt.PMT_NIL)
        return None if found is pmt.PMT_NIL else decode(found)

    def typed(self, key: str, kind: type[_T]) -> _T:
        """Read a key's value. Raises `MessageError` if it is missing or not of type `kind`."""
        value = self.get(key)
        if kind is float and type(value) is int:
            value = float(value)
        if type(value) is not kind:
            raise MessageError(
                f"A message must have the key `{key}`, of type {kind.__name__}, but this message "
                f"is {str(self.pmt)[:200]}. Check what is connected to the block."
            )
        return value

    def update(self, **values: object) -> None:
        """Add or replace values in this message, before it is sent on to the next block."""
        for key, value in values.items():
            self.pmt = pmt.dict_add(self.pmt, symbol(key), encode(value))

    def run_setup(self) -> RunSetup:
        """Read the description of the run that the first message carries."""
        return RunSetup.model_validate_json(self.typed("setup", str))


def encode(value: object) -> Any:
    """Convert a Python value to a PMT."""
    return _ENCODERS.get(type(value), pmt.to_pmt)(value)


def decode(value: Any) -> Any:
    """Convert a PMT to a Python value."""
    if pmt.is_real(value):
        return pmt.to_double(value)
    if pmt.is_integer(value):
        return pmt.to_long(value)
    if pmt.is_bool(value):
        return pmt.to_bool(value)
    return pmt.symbol_to_string(value) if pmt.is_symbol(value) else pmt.to_python(value)


def to_pmt(message: Mapping[str, object]) -> Any:
    """Build a PMT dict, leaving out the keys whose value is None."""
    built = pmt.make_dict()
    for key, value in message.items():
        if value is not None:
            built = pmt.acons(symbol(key), encode(value), built)
    return built
