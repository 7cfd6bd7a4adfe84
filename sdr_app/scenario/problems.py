"""Turn a failed validation into one sentence with the key and the remedy."""

from collections.abc import Iterable
from difflib import get_close_matches
from reprlib import repr as brief
from typing import get_args

from pydantic import BaseModel, ValidationError

from sdr_app.errors import ScenarioError


class SettingError(ScenarioError):
    """One key's value is wrong. It carries the key, so that a loader can add the line."""

    def __init__(self, message: str, key: str) -> None:
        super().__init__(message)
        self.key = key


def explain(error: ValidationError, model: type[BaseModel]) -> SettingError:
    """Turn pydantic's first complaint into a sentence that names the key and the remedy."""
    problem = error.errors()[0]
    # A union adds the name of the option that failed, which has brackets.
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
    # Where two sections share a key, the one that the user is in comes last, and so wins.
    ordered = sorted(known, key=lambda name: name.split(".")[0] == key.split(".")[0])
    by_last_part = {name.rpartition(".")[2]: name for name in ordered}
    close = get_close_matches(key.rpartition(".")[2][:100], by_last_part, n=1)
    if not close:
        return f"The keys are: {', '.join(name for name in known if '.' not in name)}."
    section, _, name = by_last_part[close[0]].rpartition(".")
    return f"Did you mean {name!r}{f', under {section!r}' if section else ''}?"
