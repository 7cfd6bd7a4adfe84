"""Detect a tuner that silently fails to lock, which makes every channel seem idle.

A policy would stay on such a channel for ever. So during a long dwell on one channel, the radio
tunes again to the same frequency before one capture in 8, chosen at random. With a working tuner,
about one in 8 of the changes between idle and busy then comes just after an extra tune, whatever
the traffic. A far larger share shows that the tuner was not locked.
"""

from dataclasses import dataclass

from scipy.special import bdtrc

from sensing.findings import Finding

LONG_STAY = 16
"""The number of captures in a row on one channel that counts as a long dwell.

At p11 = 0.8, 97% of dwells are shorter.
"""
RETUNE_CHANCE = 1 / 8
_BY_CHANCE = 0.002  # This is reached by three changes that all come just after a retune.
_CHANGES = (
    "{after_retune:,} of {changes:,} changes between idle and busy, during long dwells on one "
    "channel, came just after the radio was tuned again to that same channel as a test."
)
_UNLOCKED = Finding(
    "unlocked_tuner",
    f"The tuner fails to lock: {_CHANGES} While the tuner was unlocked, the radio received no "
    "signal and "
    "the channel seemed idle, so the idle share and throughput are too high.",
    "Check the radio's power supply, let it cool, and avoid the ends of its frequency range.",
)
_MAY_BE_CHANCE = Finding(
    "changes_after_retune",
    f"{_CHANGES} A tuner that fails to lock would cause this, but so few cases may be chance.",
)


@dataclass
class Retunes:
    """Counts the idle/busy changes during long dwells on one channel, to test the tuner's lock."""

    changes: int = 0
    """The number of changes between idle and busy during long dwells."""
    after_retune: int = 0
    """The number of idle/busy changes that came just after tuning again to the same frequency."""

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
        """Return the warning that the tuner fails to lock, or None if the counts do not show it."""
        return found.in_words() if (found := self.finding()) and self.show_no_lock else None

    def note(self) -> str | None:
        """Return a note if the state changed after retunes, but no more than chance explains."""
        return found.in_words() if (found := self.finding()) and not self.show_no_lock else None
