"""Give a command the flags that set a scenario's keys. It names those that it takes.

Their values stay text here. The scenario parses them, exactly as it parses the same keys in YAML.
"""

from collections.abc import Callable, Mapping
from functools import wraps
from inspect import Parameter, signature
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sdr_app.cli.flag_help import GROUPS
from sdr_app.cli.options import flag

if TYPE_CHECKING:
    from sdr_app.scenario import Scenario

Flags = dict[str, Any]
"""The scenario flags that the user gave, by key."""
_Command = Callable[..., None]

_SECTIONS = {
    "emulator": ["clock", "noise", "noise_range", "noise_format"],
    "pluto": ["tx_gain_db", "sync", "loopback"],
    "link": ["acks", "payload"],
}

TABLE = "--traffic-ones --threshold-db --columns --layout --units --no-reading"
TRAFFIC = f"--traffic {TABLE}"
THRESHOLD = "--pfa --pmd --weakest-snr-db --threshold-dbfs --noise-reference"
SHARING = "--users --join-slots --leave-slots --jammer"
SIMULATION = f"""--policy --policy-args --correlation --channels --sensed-channels --p01 --p11
    --rates {TRAFFIC} --pfa --pmd --snr-db --samples --slot-ms --sample-rate --slots --replicas
    --seed {SHARING}"""
TEXTBOOK_DETECTOR = {
    "--pfa": "The probability of a false alarm: an idle slot is called busy. Default 0.",
    "--pmd": "The probability of a missed detection: a busy slot is called idle. Default 0.",
    "--snr-db": "The primary users' SNR. With it, --pmd is worked out from --pfa, or the reverse.",
}
"""The help of commands that have no samples, and so take a detector as its error rates."""


def scenario_flags(names: str, own_help: Mapping[str, str] = {}) -> Callable[[_Command], _Command]:
    """Give a command the flags in `names`. Those that the user gives reach it as `flags`."""
    added = [_parameter(name, own_help.get(name)) for name in names.split()]
    keys = {each.name for each in added}

    def decorate(command: _Command) -> _Command:
        @wraps(command)
        def with_flags(context: typer.Context, **values: Any) -> None:
            # In the order in which they were typed, which is that of a sweep's columns.
            given = {key: values.pop(key) for key in context.params if key in keys}
            command({key: value for key, value in given.items() if value is not None}, **values)

        # Typer reads a command's flags from its signature. The positional argument comes first.
        _, *own = signature(command).parameters.values()
        context = Parameter("context", Parameter.KEYWORD_ONLY, annotation=typer.Context)
        parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (own[0], *added, *own[1:], context)]
        vars(with_flags)["__signature__"] = signature(command).replace(parameters=parameters)
        with_flags.__annotations__ = {each.name: each.annotation for each in parameters}
        return with_flags

    return decorate


def _parameter(name: str, own_help: str | None) -> Parameter:
    group = next(title for title, flags in GROUPS.items() if name in flags)
    metavar, help = GROUPS[group][name]
    key = "initial_belief" if name == "--belief" else name.removeprefix("--").replace("-", "_")
    annotation: Any = Annotated[
        (str if metavar else bool) | None, flag(name, metavar, own_help or help, group)
    ]
    return Parameter(key, Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def scenario_from(source: str | None, flags: Flags) -> "Scenario":
    """Load a scenario file or preset, if one is named, and put the flags on top of it."""
    from sdr_app.scenario import load_scenario

    overrides = dict(flags)
    for section, keys in _SECTIONS.items():
        overrides[section] = {key: overrides.pop(key) for key in keys if key in flags} or None
    return load_scenario(source, **overrides)
