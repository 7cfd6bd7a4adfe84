"""White noise that is a function of the seed, the slot and the take, and is made ahead in bulk."""

import numpy as np

from emulator.waveforms import Samples, gaussian

_PAGE_SAMPLES = 2**15
_SAMPLES_A_STEP = 8  # One step of Philox's counter gives 256 bits, and a sample takes 32.


class Noise:
    """A source of white noise that never gives the same samples twice.

    Every slot has a stretch of its own in one counter-based stream, so none is ever reused.

    A client that goes from slot to slot is served from a page of them. One call that makes 32
    slots costs far less than 32 calls, each just after the process has woken.
    """

    def __init__(self, seed: int) -> None:
        self._bits = np.random.Philox(key=seed + 2**64)
        self._rng = np.random.Generator(self._bits)
        self._state = self._bits.state
        self._asked = (0, 0, 0.0)
        self._next_slot = -1
        self._page: list[Samples] = []

    def take(self, slot: int, take: int, count: int, power: float) -> Samples:
        """Make the noise of one capture. The caller may change the samples."""
        in_order = slot == self._next_slot and (take, count, power) == self._asked
        self._next_slot, self._asked = slot + 1, (take, count, power)
        if not (in_order and self._page):
            steps = -(-count // _SAMPLES_A_STEP)
            slots = max(1, _PAGE_SAMPLES // count) if in_order else 1
            high, low = divmod(slot * steps, 2**64)
            self._state["state"]["counter"][:] = low, high, take, count
            self._bits.state = self._state
            page = gaussian(self._rng, slots * steps * _SAMPLES_A_STEP, power)
            self._page = list(page.reshape(slots, -1)[::-1, :count])
        return self._page.pop()
