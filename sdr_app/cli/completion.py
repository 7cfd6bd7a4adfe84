"""Tab completion for the values of flags and arguments, such as the names of presets.

Typer itself completes the names of commands and flags. If this module suggests nothing, the shell
suggests file names.
"""

import os
from collections.abc import Callable, Iterable
from pathlib import Path

Completer = Callable[[str], list[str]]
"""A function that takes a partly typed word, and returns its possible completions."""

_TYPED_SO_FAR = ("COMP_WORDS", "_TYPER_COMPLETE_ARGS")  # Bash's variable, and the other shells'.


def words_being_completed() -> list[str]:
    """Return the words typed so far, if the shell started sdr-app for Tab completion.

    Returns an empty list if sdr-app was started as an ordinary command.
    """
    if "_SDR_APP_COMPLETE" not in os.environ:
        return []
    return [word for name in _TYPED_SO_FAR for word in os.environ.get(name, "").split()]


def one_of(choices: Iterable[str]) -> Completer:
    """Make the Tab completion function for a flag whose value is one of `choices`."""

    def complete(incomplete: str) -> list[str]:
        return [choice for choice in choices if choice.startswith(incomplete)]

    return complete


def scenarios(incomplete: str) -> list[str]:
    """List the presets and files whose names begin with the text that was typed.

    If no preset matches, the list is empty, and the shell then suggests file names by itself.
    """
    from sdr_app.scenario import preset_names

    if not (presets := one_of(preset_names())(incomplete)):
        return []
    names = [path.name + "/" * path.is_dir() for path in sorted(Path().glob("[!.]*"))]
    return presets + one_of(names)(incomplete)
