"""Ground truth from the annotations of a SigMF recording."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import pairwise

from sdr_app.errors import ScenarioError
from sensing import Recording

ANNOTATIONS = "annotations"
"""The value of `--truth` that selects a recording's annotations."""


class AnnotatedTruth:
    """Ground truth in which a channel is busy wherever an annotation overlaps it.

    A new slot begins every `stride` samples of the recording. The first `block` samples of each
    slot are sensed.
    """

    def __init__(
        self, recording: Recording, frequencies_hz: Sequence[float], block: int, stride: int
    ) -> None:
        if not recording.annotations:
            raise ScenarioError(
                f"{recording.path.name} has no annotations to use as ground truth. Remove --truth."
            )
        self._rate_hz, self._block, self._stride = recording.sample_rate_hz, block, stride
        half_hz = recording.sample_rate_hz / len(frequencies_hz) / 2 * (1 - 1e-9)
        in_order = sorted(recording.annotations, key=lambda each: each.start)
        self._edges: dict[float, list[int]] = {}
        """For each channel, the sample indices at which it turns busy, idle, busy and so on."""
        for frequency_hz in frequencies_hz:
            offset_hz = frequency_hz - recording.frequency_hz
            edges = self._edges[frequency_hz] = []
            for each in in_order:
                is_in_band = (
                    each.low_hz < offset_hz + half_hz and each.high_hz > offset_hz - half_hz
                )
                if not (is_in_band and each.start < each.end):
                    continue
                if edges and each.start <= edges[-1]:
                    edges[-1] = max(edges[-1], each.end)
                else:
                    edges += [each.start, each.end]

    def true_idle(self, slot: int, frequency_hz: float) -> bool:
        """Check whether no annotation overlaps the samples sensed on this channel in this slot."""
        first = slot * self._stride
        return not self._busy_samples(frequency_hz, first, first + self._block)

    def busy_s(self, frequency_hz: float, edges_s: Sequence[float]) -> list[float]:
        """Return how long annotations cover the channel in each time interval, in seconds.

        `edges_s` are the boundaries: [0, 1, 3] means from 0 to 1 s, and from 1 to 3 s.
        """
        spans = pairwise(round(time_s * self._rate_hz) for time_s in edges_s)
        return [self._busy_samples(frequency_hz, *span) / self._rate_hz for span in spans]

    def _busy_samples(self, frequency_hz: float, first: int, end: int) -> int:
        edges = self._edges[frequency_hz]
        low, high = bisect_right(edges, first), bisect_left(edges, end)
        stretches = list(pairwise([first, *edges[low:high], end]))
        return sum(until - since for since, until in stretches[(low + 1) % 2 :: 2])
