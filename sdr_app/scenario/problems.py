"""Convert a validation error into a message that names the key and says how to fix it."""

from collections.abc import Iterable
from difflib import get_close_matches
from reprlib import repr as brief
from typing import get_args

from pydantic import BaseModel, ValidationError

from sdr_app.errors import ScenarioError


class SettingError(ScenarioError):
    """The value of one key is wrong. `key` lets the loader add the line number to the message."""

    def __init__(self, message: str, key: str) -> None:
        super().__init__(message)
        self.key = key


def explain(error: ValidationError, model: type[BaseModel]) -> SettingError:
    """Convert pydantic's first error into a message that names the key and says how to fix it."""
    problem = error.errors()[0]
    # For a union, pydantic adds the name of the option that failed. That name contains brackets.
    key = ".".join(part for part in problem["loc"] if isinstance(part, str) and "[" not in part)
    advice = problem["msg"].removeprefix("Value error, ").replace("Input should be", "it must be")
    if problem["type"] == "extra_forbidden":
        return SettingError(f"Unknown key {brief(key)}. {_suggest(key, list(_keys(model)))}", key)
    if problem["type"] == "model_type":
        advice = "it must be a section, with its own keys indented below it"
    if not key:
        return SettingError(f"{advice}.", key)
    stop = "" if advice.endswith("?") else "."
    return SettingError(f"{key} is {brief(problem['input'])}: {advice}{stop}", key)


def _keys(model: type[BaseModel], section: str = "") -> Iterable[str]:
    for name, field in model.model_fields.items():
        yield section + name
        for option in get_args(field.annotation):
            if isinstance(option, type) and issubclass(option, BaseModel):
                yield from _keys(option, f"{name}.")


def _suggest(key: str, known: list[str]) -> str:
    # If two sections have the same key, the user's own section is sorted last, and so is suggested.
    ordered = sorted(known, key=lambda name: name.split(".")[0] == key.split(".")[0])
    by_last_part = {name.rpartition(".")[2]: name for name in ordered}
    close = get_close_matches(key.rpartition(".")[2][:100], by_last_part, n=1)
    if not close:
        return f"The keys are: {', '.join(name for name in known if '.' not in name)}."
    section, _, name = by_last_part[close[0]].rpartition(".")
    return f"Did you mean {name!r}{f', under {section!r}' if section else ''}?"
