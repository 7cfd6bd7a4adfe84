"""The flags that several commands share, other than those which set a scenario's keys."""

from pathlib import Path
from typing import Annotated, Any

import typer

from sdr_app.cli.completion import Completer, scenarios


def flag(
    name: str, metavar: str, help: str, group: str | None = None, complete: Completer | None = None
) -> Any:
    """Declare a command-line flag.

    `metavar` is the placeholder for the flag's value in the help, such as FILE. It is empty for a
    flag that takes no value. `complete` is the function that suggests values for Tab completion.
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
        help="A YAML file, results folder or preset to start from. Flags override its settings.",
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
        "The address at which to serve the web page. Default: a free port that only this "
        "computer can reach.",
    ),
]
Verbose = Annotated[
    bool,
    typer.Option(
        "--verbose", "-v", help="Also print the detector's details, the timing and every check."
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object in place of the text.")]
