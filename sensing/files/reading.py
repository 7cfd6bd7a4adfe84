"""How a file was interpreted, and why. Every command that reads a file shows this first."""

from dataclasses import dataclass
from itertools import groupby


@dataclass(frozen=True)
class Fact:
    """One property of a file, such as its sample rate, and where its value came from."""

    name: str
    """The name of the property, such as `sample rate`."""
    value: str
    """The value as text, with its unit."""
    origin: str
    """Where the value came from, such as the file's header or a setting."""


@dataclass(frozen=True)
class Reading:
    """How one file was interpreted."""

    file: str
    """The file's name."""
    kind: str
    """The type of file, such as `raw IQ` or `SigMF`."""
    facts: tuple[Fact, ...] = ()
    """The properties that were used to read the file."""

    def in_words(self) -> str:
        """Describe the interpretation in one sentence.

        >>> Reading("a.cu8", "raw IQ", (Fact("sample rate", "1 MS/s", "its name"),)).in_words()
        'Read a.cu8 as raw IQ: sample rate 1 MS/s (from its name).'
        """
        facts = "; ".join(
            f"{', '.join(f'{fact.name} {fact.value}' for fact in group)} (from {origin})"
            for origin, group in groupby(self.facts, lambda fact: fact.origin)
        )
        return f"Read {self.file} as {self.kind}{': ' * bool(facts)}{facts}."


def in_millions(hertz: float, unit: str = "MHz") -> str:
    """Format a frequency or a sample rate as text, with no trailing zeros."""
    return f"{hertz / 1e6:.10g} {unit}"
