"""What a file was taken for, and why. Every command that reads one shows this first."""

from dataclasses import dataclass
from itertools import groupby


@dataclass(frozen=True)
class Fact:
    """One thing about a file, such as its sample rate, and where that came from."""

    name: str
    value: str
    origin: str


@dataclass(frozen=True)
class Reading:
    """How one file was read."""

    file: str
    kind: str
    facts: tuple[Fact, ...] = ()

    def in_words(self) -> str:
        """Write it as a sentence.

        >>> Reading("a.cu8", "raw IQ", (Fact("sample rate", "1 MS/s", "its name"),)).in_words()
        'Read a.cu8 as raw IQ: sample rate 1 MS/s (from its name).'
        """
        facts = "; ".join(
            f"{', '.join(f'{fact.name} {fact.value}' for fact in group)} (from {origin})"
            for origin, group in groupby(self.facts, lambda fact: fact.origin)
        )
        return f"Read {self.file} as {self.kind}{': ' * bool(facts)}{facts}."


def in_millions(hertz: float, unit: str = "MHz") -> str:
    """Write a frequency or a rate with no trailing zeros."""
    return f"{hertz / 1e6:.10g} {unit}"
