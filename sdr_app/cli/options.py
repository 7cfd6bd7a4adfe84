"""The flags that several commands share, other than those which set a scenario's keys."""

from pathlib import Path
from typing import Annotated, Any

import typer

from sdr_app.cli.completion import Completer, scenarios


def flag(
    name: str, metavar: str, help: str, group: str | None = None, complete: Completer | None = None
) -> Any:
    """Declare a flag. `metavar` stands for its value in the help, and is empty for a switch.

    `complete` gives what the Tab key offers as its value.
    """
    return typer.Option(
        name,
        metavar=metavar or None,
        help=help,
        show_default=False,
        rich_help_panel=group,
        autocompletion=complete,
    )


Text = str | None
Source = Annotated[
    Text,
    typer.Argument(
        metavar="[SCENARIO]",
        help="Settings to start from: a YAML file, a results folder or a preset. Flags go on top.",
        autocompletion=scenarios,
    ),
]
Out = Annotated[
    Path | None, flag("--out", "DIR", "A new folder for the results. Default: runs/DATE_TIME.")
]
Check = Annotated[
    bool, typer.Option("--check", help="Exit with code 3 unless the run agrees with theory.")
]
Listen = Annotated[
    Text,
    flag(
        "--listen",
        "HOST:PORT",
        "Where to serve the page. Default: a free port that only this computer can reach.",
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object in place of the text.")]
