"""Something that a user should know of a result, as data: a code, its values, and what mends it.

Each kind of finding is declared once, as a constant, and `of` gives it the values of one case.
Its sentences name a setting by its key, in backticks. Whoever shows it may spell that otherwise.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Self


@dataclass(frozen=True)
class Finding:
    """A fault or a doubt.

    Examples:
        >>> WEAK = Finding("weak", "The SNR is {snr_db:g} dB.", "Raise `samples`.", "samples")
        >>> WEAK.of(snr_db=-9).in_words()
        'The SNR is -9 dB. Raise `samples`.'
    """

    code: str
    """For programs. It stays the same when the sentences are reworded."""
    problem: str
    remedy: str = ""
    """Both are templates, which the values and the phrases fill in."""
    setting: str | None = None
    """The key of the setting to change first. None if no setting mends it."""
    values: Mapping[str, object] = field(default_factory=dict, hash=False)
    phrases: Mapping[str, str] = field(default_factory=dict, hash=False)
    """Parts of the sentences that differ from case to case. They are no data for a program."""

    def of(self, **values: object) -> Self:
        """Make a copy with these values too."""
        return replace(self, values={**self.values, **values})

    def phrased(self, **phrases: str) -> Self:
        """Make a copy with these phrases too."""
        return replace(self, phrases={**self.phrases, **phrases})

    def mended_by(self, remedy: str, setting: str | None = None) -> Self:
        """Make a copy with the remedy that suits one case."""
        return replace(self, remedy=remedy, setting=setting)

    def in_words(self, spell: Callable[[str], str] = str) -> str:
        """Write the problem and its remedy. `spell` is given the template, and never a value."""
        return spell(f"{self.problem} {self.remedy}".strip()).format(**self.values, **self.phrases)
