"""Create a command's flags from the scenario settings that the command uses.

The values of the flags are passed on as text. The scenario parses them, exactly as it parses the
same settings in a YAML file.
"""

from collections.abc import Callable
from functools import wraps
from inspect import Parameter, signature
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sdr_app.cli.completion import one_of
from sdr_app.cli.options import flag
from sdr_app.jobs import Job

if TYPE_CHECKING:
    from sdr_app.scenario import Scenario
    from sdr_app.scenario.declaration import Setting

Flags = dict[str, Any]
"""The values of the scenario flags that were typed, indexed by the key of each setting."""
Command = Callable[..., None]


def with_scenario_flags(command: Command, jobs: tuple[Job, ...]) -> Command:
    """Add a flag to the command for each setting that its jobs use.

    The flags that the user gives reach the command as its first argument. If a setting has a help
    text for each job, the flag shows the text for the first of the `jobs` that uses it.
    """
    from sdr_app.scenario.catalogue import SETTINGS, choices_of

    keys, added = {}, []
    for key, setting in SETTINGS.items():
        job = next((job for job in jobs if job in setting.used_by), None)
        if job and setting.flag:
            name = key.replace(".", "_")
            keys[name] = key
            added.append(_parameter(name, setting, job, choices_of(key)))

    @wraps(command)
    def with_flags(context: typer.Context, **values: Any) -> None:
        # In the order in which they were typed, which is that of a sweep's columns.
        given = {keys[name]: values.pop(name) for name in context.params if name in keys}
        command({key: value for key, value in given.items() if value not in (None, [])}, **values)

    # Typer reads a command's flags from its signature. The positional argument comes first.
    _, positional, *own = signature(command).parameters.values()
    context = Parameter("context", Parameter.KEYWORD_ONLY, annotation=typer.Context)
    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (positional, *added, *own, context)]
    vars(with_flags)["__signature__"] = signature(command).replace(parameters=parameters)
    with_flags.__annotations__ = {each.name: each.annotation for each in parameters}
    return with_flags


def _parameter(name: str, setting: "Setting", job: Job, choices: list[str]) -> Parameter:
    option, _, placeholder = str(setting.flag).partition(" ")
    help = next((text for jobs, text in setting.help_in.items() if job in jobs), setting.help)
    kind: Any = list[str] if setting.is_repeated else str if placeholder else bool
    annotation: Any = Annotated[
        kind | None,
        flag(option, placeholder, help, setting.group, one_of(choices)),
    ]
    return Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def scenario_from(source: str | None, flags: Flags) -> "Scenario":
    """Load the scenario file or preset, if one is named. The flags override its settings."""
    from sdr_app.scenario import load_scenario
    from sdr_app.scenario.catalogue import nested

    return load_scenario(source, **nested(flags))
