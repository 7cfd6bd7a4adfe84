"""Catch a tuner that fails to lock without a word, and so hears every channel as idle.

A policy would stay on such a channel for ever. So in a long stay, a capture now and then comes
after another tune to the same frequency. Which ones is drawn by lot, so whatever the traffic is, a
sound tuner has only a known share of the channel's changes of state just after those tunes.
"""

from dataclasses import dataclass

from scipy.special import bdtrc

from sensing.findings import Finding

LONG_STAY = 16
"""In captures. At a p11 of 0.8, 97% of stays are shorter."""
RETUNE_CHANCE = 1 / 8
_BY_CHANCE = 0.002  # Three changes, all just after a tune.
_CHANGES = (
    "{after_retune:,} of {changes:,} long stays on a channel changed just as it was tuned to again."
)
_UNLOCKED = Finding(
    "unlocked_tuner",
    f"The tuner fails to lock: {_CHANGES} Until then it was deaf, and heard the channel as idle, "
    "so the figures are too high.",
    "Check its power supply, let it cool, and keep away from the ends of its range.",
)
_MAY_BE_CHANCE = Finding(
    "changes_after_retune", f"With a tuner that locks, this can be chance: {_CHANGES}"
)


@dataclass
class Retunes:
    """How often what was heard changed in the course of a long stay."""

    changes: int = 0
    after_retune: int = 0
    """Those of them that came just after another tune."""

    @property
    def show_no_lock(self) -> bool:
        """Whether tuning again changed what was heard more often than chance does."""
        chance = bdtrc(self.after_retune - 1, self.changes, RETUNE_CHANCE)
        # A capture after a tune is later in its slot, which gives traffic a little more time.
        return bool(chance <= _BY_CHANCE and self.after_retune > 2 * RETUNE_CHANCE * self.changes)

    def finding(self) -> Finding | None:
        """Say that tuning again changed what was heard, if it ever did."""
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
