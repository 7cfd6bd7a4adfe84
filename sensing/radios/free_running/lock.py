"""Detect a tuner that silently fails to lock, which makes every channel seem idle.

A policy would stay on such a channel for ever. So during a long dwell, the radio sometimes tunes
again to the same frequency before a capture. These captures are chosen at random. Whatever the
traffic, a working tuner therefore has only a known share of the channel's state changes just after
the extra tunes.
"""

from dataclasses import dataclass

from scipy.special import bdtrc

from sensing.findings import Finding

LONG_STAY = 16
"""The number of captures after which a dwell is long. At p11 = 0.8, 97% of dwells are shorter."""
RETUNE_CHANCE = 1 / 8
_BY_CHANCE = 0.002  # This is reached by three changes that all come just after a retune.
_CHANGES = (
    "{after_retune:,} of {changes:,} changes of state during long dwells came just after the "
    "radio was tuned again to the same channel."
)
_UNLOCKED = Finding(
    "unlocked_tuner",
    f"The tuner fails to lock: {_CHANGES} While it was unlocked, the radio received no signal and "
    "the channel seemed idle, so the idle share and throughput are too high.",
    "Check the radio's power supply, let it cool, and avoid the ends of its frequency range.",
)
_MAY_BE_CHANCE = Finding(
    "changes_after_retune",
    f"This may be chance, and does not show that the tuner fails to lock: {_CHANGES}",
)


@dataclass
class Retunes:
    """Counts of how often a channel's sensed state changed during long dwells."""

    changes: int = 0
    """The number of changes between idle and busy during long dwells."""
    after_retune: int = 0
    """The number of those changes that came just after tuning again to the same frequency."""

    @property
    def show_no_lock(self) -> bool:
        """Whether the sensed state changed after a retune more often than chance explains."""
        chance = bdtrc(self.after_retune - 1, self.changes, RETUNE_CHANCE)
        # A capture after a tune is later in its slot, which gives traffic a little more time.
        return bool(chance <= _BY_CHANCE and self.after_retune > 2 * RETUNE_CHANCE * self.changes)

    def finding(self) -> Finding | None:
        """Return a finding about changes of state after a retune, or None if there were none."""
        if not self.after_retune:
            return None
        kind = _UNLOCKED if self.show_no_lock else _MAY_BE_CHANCE
        return kind.of(changes=self.changes, after_retune=self.after_retune)

    def warning(self) -> str | None:
        """Write the finding as a sentence, if it is a fault."""
        return found.in_words() if (found := self.finding()) and self.show_no_lock else None

    def note(self) -> str | None:
        """Write the finding as a sentence, if it may be chance."""
        return found.in_words() if (found := self.finding()) and not self.show_no_lock else None
