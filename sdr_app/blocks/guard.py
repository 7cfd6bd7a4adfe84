"""The guard between slots, for a graph with a filter between the Slot Source and the detector.

A filter harms a closed loop in two ways. It has memory, so the start of one slot contains the end
of the previous slot. It may also hold samples back until more arrive. No more ever arrive, because
the next slot waits for this slot's decision.

So the source repeats a slot's samples before and after the slot, like OFDM's cyclic prefix. The
filter's memory then contains only this slot, and the filter has enough input to output the whole
slot. Padding with zeros would do that too. But with repeats the filter's delay need not be known,
because any piece of its output that is one slot long has the same power.

A block cannot ask what else is in its graph. So the source and the detector find out by experiment,
through the `Path` that they share:

1. The first samples are sent with no guard. If they arrive unchanged, no guard is used.
2. Otherwise the source starts again with a guard. It first sends a test signal (a sounding):
   silence, a weak slot, a strong slot, and silence. If the strong slot leaks into the silence after
   it, the guard is lengthened.
3. Whenever only part of a slot arrives, more repeats are sent to push the rest through. Later slots
   keep this longer guard.

The path's gain is also measured at the start and the end of calibration, to detect a slow AGC.
"""

import math
import time
import uuid
from collections.abc import Sequence
from weakref import WeakSet, WeakValueDictionary

import numpy as np

from sdr_app.errors import ScenarioError
from sensing import Samples, mean_power

FINGERPRINT_SAMPLES = 64
SOUNDING_SLOTS, LOUD_SLOT = 4, 2
BETWEEN = "A block between the Slot Source and the Energy Detector"

_FIRST_GUARD, _LONGEST_GUARD, _GROWTH = 2**12, 2**18, 4
_STALL_S = 1.0
_LOUD_AMPLITUDE = 30

unfed_detectors: WeakSet[object] = WeakSet()
"""The Energy Detectors that have been started, but have not yet received a sample."""
_paths: WeakValueDictionary[str, "Path"] = WeakValueDictionary()


class Path:
    """What a Slot Source and its Energy Detector know about the GNU Radio blocks between them.

    Both share this object. The detector finds it by its `name`, which the source puts in its stream
    tags. Each counter is written by only one of the two, either the source or the detector.
    """

    def __init__(self) -> None:
        self.name = f"slot_source_{uuid.uuid4().hex}"
        self.before = self.after = 0
        """The least padding, in samples, that is sent before a slot and after a slot."""
        self.wanted_before = 0
        """The padding that the detector wants before each slot, in samples.

        If this is more than the padding in use (`before`), calibration starts again.
        """
        self.sent = self.arrived = 0
        """How many complete slots the source has sent, and how many the detector has received.

        Both counts restart when calibration starts again.
        """
        self.arrived_samples = 0
        self._progress, self._progress_s = (0, 0), time.perf_counter()
        _paths[self.name] = self

    @staticmethod
    def named(name: str) -> "Path | None":
        """Find the `Path` with this name. Returns None if its source is in another process."""
        return _paths.get(name)

    @staticmethod
    def exists() -> bool:
        """Check whether this process has any Slot Source."""
        return bool(_paths)

    def guarded(self, samples: Samples) -> tuple[Samples, int]:
        """Pad a slot's samples with copies of themselves, so that a filter settles before it.

        Returns the padded samples, and the index at which the slot itself begins.
        """
        if not self.after:
            return samples, 0
        before, after = (math.ceil(least / len(samples)) for least in (self.before, self.after))
        return np.tile(samples, before + 1 + after), before * len(samples)

    def start_again(self) -> None:
        """Start padding each slot with as many samples as the detector has asked for."""
        self.before, self.after = self.wanted_before, max(self.after, self.wanted_before)
        self.sent = 0

    def ask_for_more(self, problem: str) -> None:
        """Ask the source to start again, with more padding (a longer guard) round each slot.

        If the guard is already at its limit, raise a `ScenarioError` that describes `problem`.
        """
        if self.before >= _LONGEST_GUARD:
            raise ScenarioError(
                f"{BETWEEN} {problem}, even with a guard of {self.before:,} samples. "
                "Remove that block."
            )
        self.wanted_before = max(_FIRST_GUARD, _GROWTH * self.before)

    def is_stalled(self) -> bool:
        """Check whether the detector has waited too long for a slot that was already sent."""
        if (progress := (self.sent, self.arrived_samples)) != self._progress:
            self._progress, self._progress_s = progress, time.perf_counter()
        is_awaited = self.arrived < self.sent and bool(self.arrived_samples or unfed_detectors)
        return is_awaited and time.perf_counter() - self._progress_s > _STALL_S

    def push_through(self, samples: Samples) -> Samples:
        """Return extra copies of a slot's samples, to push that slot through a filter.

        This is needed when a filter holds samples back until more arrive. The padding after every
        later slot is lengthened too.
        """
        if self.after >= _LONGEST_GUARD:
            raise ScenarioError(
                f"{BETWEEN} holds back part of a slot, even when {self.after:,} more samples "
                "follow the slot. Remove any block that drops samples or loses tags, such as a "
                "squelch, a Tag Gate or an arbitrary resampler."
            )
        self.after, self._progress_s = max(_FIRST_GUARD, _GROWTH * self.after), time.perf_counter()
        return np.tile(samples, math.ceil(self.after / len(samples)))


def fingerprint(samples: Samples) -> list[float]:
    """Return the magnitudes of the first samples, with DC removed.

    A gain only scales these values, and a DC offset or a phase rotation does not change them.
    """
    head = samples[:FINGERPRINT_SAMPLES]
    return [float(each) for each in np.abs(head - head.mean())]


def is_unfiltered(sent: Sequence[float], arrived: Samples) -> bool:
    """Check whether samples passed through the flowgraph unchanged, apart from a gain.

    `sent` is the `fingerprint` of the samples as they left the source.
    """
    a, b = np.array(sent), np.array(fingerprint(arrived))
    return bool(a @ b >= 0.999 * np.linalg.norm(a) * np.linalg.norm(b)) and b.any() == a.any()


def noise(count: int, power: float = 1e-4) -> Samples:
    """Make `count` samples of complex Gaussian noise, which are the same on every call."""
    values = np.random.default_rng(0).normal(0, math.sqrt(power / 2), 2 * count)
    return values.astype(np.float32).view(np.complex64)


def sounding(like: Samples) -> list[Samples]:
    """Make four slots of test signal, which show what the flowgraph does to the samples.

    The slots are silence, noise with the same power as the samples `like`, far stronger noise, and
    silence again.
    """
    power = mean_power(like)
    quiet = noise(len(like), power) if 0 < power < math.inf else noise(len(like))
    return [0 * quiet, quiet, _LOUD_AMPLITUDE * quiet, 0 * quiet]


def problem_in(powers: Sequence[float]) -> str | None:
    """Describe how the flowgraph distorted the test signal, or return None if it did not.

    `powers` are the received powers of the four test slots that `sounding` makes. Too little
    padding between the slots can cause any of the problems that are described.
    """
    silence, quiet, loud, after = powers
    if not loud > 2 * silence:
        return "lets none of the radio's signal through, or buries it in noise"
    if not after <= 2 * silence + 1e-5 * loud:
        return "leaks each slot's samples into the next slot"
    if loud < 4 * quiet and quiet > 4 * silence:
        return "brings weak and strong signals to one level, as an AGC or a limiter does"
    return None


def check_gains(first: float, last: float) -> None:
    """Raise an error if the gain from source to detector changed by over 6 dB in calibration.

    `first` and `last` are the earliest and the latest measurement of that gain, as power ratios.
    """
    if max(first, last) > 4 * min(first, last):
        raise ScenarioError(
            f"{BETWEEN} changes its own gain, as an AGC or a fading model does. The measured "
            "energy then does not show whether a channel is busy. Remove that block."
        )
