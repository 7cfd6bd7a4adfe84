"""The flags that several commands share, other than those which set a scenario's keys."""

from pathlib import Path
from typing import Annotated, Any

import typer


def flag(name: str, metavar: str, help: str) -> Any:
    """Declare a flag. `metavar` stands for its value in the help, and is empty for a switch."""
    return typer.Option(name, metavar=metavar or None, help=help, show_default=False)


Text = str | None
Source = Annotated[
    Text,
    typer.Argument(metavar="[SCENARIO]", help="A YAML file, a run folder or a preset's name."),
]
Out = Annotated[Path | None, flag("--out", "DIR", "The new folder. Default: runs/DATE_TIME.")]
Check = Annotated[bool, typer.Option("--check", help="Exit with 3 unless the verdict is 'agrees'.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object in place of the text.")]
