"""Warnings and notes about a result, as data: a code, its values, and how to fix the problem.

Each kind of finding is declared once, as a constant. `Finding.of` fills in the values of one case.
The text names a setting by its key, in backticks. The code that displays a finding may show the key
in another form, such as a command-line flag.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Self


@dataclass(frozen=True)
class Finding:
    """A fault, a warning or a note about a result.

    Examples:
        >>> WEAK = Finding("weak", "The SNR is {snr_db:g} dB.", "Raise `samples`.", "samples")
        >>> WEAK.of(snr_db=-9).in_words()
        'The SNR is -9 dB. Raise `samples`.'
    """

    code: str
    """An identifier for programs. It stays the same when the text is reworded."""
    problem: str
    """What was found, as a template that `values` and `phrases` fill in."""
    remedy: str = ""
    """What to do about it, as a template like `problem`. Empty if there is no advice."""
    setting: str | None = None
    """The key of the setting to change first. None if no setting fixes the problem."""
    values: Mapping[str, object] = field(default_factory=dict, hash=False)
    """The numbers and names that fill the templates, by field name. Programs may read them."""
    phrases: Mapping[str, str] = field(default_factory=dict, hash=False)
    """Pieces of wording that fill the templates, by field name.

    Programs should not rely on them.
    """

    def of(self, **values: object) -> Self:
        """Return a copy with these values added."""
        return replace(self, values={**self.values, **values})

    def phrased(self, **phrases: str) -> Self:
        """Return a copy with these phrases added."""
        return replace(self, phrases={**self.phrases, **phrases})

    def mended_by(self, remedy: str, setting: str | None = None) -> Self:
        """Return a copy with a different remedy and setting."""
        return replace(self, remedy=remedy, setting=setting)

    def in_words(self, spell: Callable[[str], str] = str) -> str:
        """Return the problem and its remedy as text.

        The function `spell` can rewrite the names of settings, for example as command-line flags.
        It is applied before the template is filled in, so it never changes a value.
        """
        return spell(f"{self.problem} {self.remedy}".strip()).format(**self.values, **self.phrases)
