"""Ground truth from the annotations of a SigMF recording."""

import math
from bisect import bisect_right
from collections.abc import Sequence

from sdr_app.errors import ScenarioError
from sensing import Recording

ANNOTATIONS = "annotations"
"""What `--truth` is for this."""


class AnnotatedTruth:
    """A channel is busy in a slot if any annotation overlaps both its sub-band and its samples.

    A slot's `block` samples begin every `stride` samples.
    """

    def __init__(
        self, recording: Recording, frequencies_hz: Sequence[float], block: int, stride: int
    ) -> None:
        if not recording.annotations:
            raise ScenarioError(f"{recording.path.name} has no annotations. Drop --truth.")
        half_hz = recording.sample_rate_hz / len(frequencies_hz) / 2 * (1 - 1e-9)
        in_order = sorted(recording.annotations, key=lambda each: each.start)
        self._edges: dict[float, list[int]] = {}
        """For each channel, the slots at which it turns busy and idle in turn."""
        for frequency_hz in frequencies_hz:
            offset_hz = frequency_hz - recording.frequency_hz
            edges = self._edges[frequency_hz] = []
            for each in in_order:
                first, end = (each.start - block) // stride + 1, math.ceil(each.end / stride)
                is_in_band = (
                    each.low_hz < offset_hz + half_hz and each.high_hz > offset_hz - half_hz
                )
                if not (is_in_band and first < end and each.start < each.end):
                    continue
                if edges and first <= edges[-1]:
                    edges[-1] = max(edges[-1], end)
                else:
                    edges += [first, end]

    def true_idle(self, slot: int, frequency_hz: float) -> bool:
        """Tell whether no annotation lies on this channel in this slot."""
        return bisect_right(self._edges[frequency_hz], slot) % 2 == 0
