"""Repeatable white noise, determined by the seed, the slot and the capture's number in the slot."""

import numpy as np

from emulator.waveforms import Samples, gaussian

_PAGE_SAMPLES = 2**15
_NEAR_SLOTS = 8
_SAMPLES_A_STEP = 8  # One step of Philox's counter gives 256 bits, and a sample takes 32.


class Noise:
    """A source of white noise in which every capture has different samples.

    Each slot has its own section of one counter-based random stream, so no samples are reused.

    If a client asks for successive slots, the noise for many slots (a page) is generated in
    advance. One call that generates 32 slots is much faster than 32 calls, each made just after the
    process wakes up.
    """

    def __init__(self, seed: int) -> None:
        self._bits = np.random.Philox(key=seed + 2**64)
        self._rng = np.random.Generator(self._bits)
        self._state = self._bits.state
        self._asked = (0, 0, 0.0)
        self._last_slot = 0
        self._pages: dict[int, Samples] = {}
        """The two latest pages of noise, each keyed by the number of its first slot.

        A page is the noise for many consecutive slots, generated in one call.
        """

    def take(self, slot: int, take: int, count: int, power: float) -> Samples:
        """Return the noise of one capture. The caller may modify the samples."""
        is_near, self._last_slot = 0 < abs(slot - self._last_slot) <= _NEAR_SLOTS, slot
        if (take, count, power) != self._asked:
            self._asked, self._pages, is_near = (take, count, power), {}, False
        slots = max(1, _PAGE_SAMPLES // count)
        first = slot - slot % slots
        if first not in self._pages:
            if not is_near:
                return np.asarray(self._make(slot, 1)[0])
            self._pages = dict([*self._pages.items()][-1:]) | {first: self._make(first, slots)}
        return np.asarray(self._pages[first][slot - first].copy())

    def _make(self, first: int, slots: int) -> Samples:
        take, count, power = self._asked
        steps = -(-count // _SAMPLES_A_STEP)
        high, low = divmod(first * steps, 2**64)
        self._state["state"]["counter"][:] = low, high, take, count
        self._bits.state = self._state
        page = gaussian(self._rng, slots * steps * _SAMPLES_A_STEP, power)
        return page.reshape(slots, -1)[:, :count]
