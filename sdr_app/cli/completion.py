"""What the Tab key offers, beyond the names of commands and flags that Typer offers itself.

Typer's script falls back on the names of files when it is offered nothing.
"""

import os
from collections.abc import Callable, Iterable
from pathlib import Path

Completer = Callable[[str], list[str]]
"""Takes the start of a word, and gives the words that it may become."""

_TYPED_SO_FAR = ("COMP_WORDS", "_TYPER_COMPLETE_ARGS")  # Bash's variable, and the other shells'.


def words_being_completed() -> list[str]:
    """Return the words of the line that a shell wants completed, or none in ordinary use."""
    if "_SDR_APP_COMPLETE" not in os.environ:
        return []
    return [word for name in _TYPED_SO_FAR for word in os.environ.get(name, "").split()]


def one_of(choices: Iterable[str]) -> Completer:
    """Make the completer of a flag that has these values."""

    def complete(incomplete: str) -> list[str]:
        return [choice for choice in choices if choice.startswith(incomplete)]

    return complete


def scenarios(incomplete: str) -> list[str]:
    """List the presets that begin with this text, and also the files that do.

    The shell adds file names by itself only when this list is empty.
    """
    from sdr_app.scenario import preset_names

    if not (presets := one_of(preset_names())(incomplete)):
        return []
    names = [path.name + "/" * path.is_dir() for path in sorted(Path().glob("[!.]*"))]
    return presets + one_of(names)(incomplete)
