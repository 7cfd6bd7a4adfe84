"""Place a recording's captures on one timeline.

Dropped samples, and captures at a different centre frequency, become gaps.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sensing.files.recording import Segment

_SAME_WITHIN_HZ = 1.0
_SAME_WITHIN_SHARE = 1e-5  # A share of the sample rate, far below the width of any sub-band.
# The gaps together are limited to this many times the recorded samples. Otherwise a gap of a day
# would fill the whole run.
_LONGEST_GAPS = 4


@dataclass(frozen=True)
class Capture:
    """Consecutive samples at one frequency. The frequency is None if the file does not give it."""

    data: NDArray[np.uint8]
    frequency_hz: float | None
    lost_before: int = 0
    """The number of samples that the recorder dropped just before this capture."""


@dataclass(frozen=True)
class Layout:
    """A recording's timeline. Only captures at the first frequency given in the file are used."""

    segments: tuple[Segment, ...]
    starts: list[int]
    """The sample index at which each capture begins, including those at other frequencies."""
    frequency_hz: float | None
    notes: tuple[str, ...]


def lay_out(captures: Sequence[Capture], sample_rate_hz: float | None) -> Layout:
    """Place the captures one after another, with room for the samples that were lost."""
    frequency_hz = next((c.frequency_hz for c in captures if c.frequency_hz is not None), None)
    within_hz = max(_SAME_WITHIN_HZ, _SAME_WITHIN_SHARE * (sample_rate_hz or 0))
    lost, recorded = sum(c.lost_before for c in captures), sum(len(c.data) for c in captures)
    kept = min(lost, _LONGEST_GAPS * recorded)

    segments, starts, position, elsewhere = [], [], 0, 0
    for capture in captures:
        position += -(-capture.lost_before * kept // max(lost, 1))
        starts.append(position)
        off_hz = 0 if capture.frequency_hz is None else capture.frequency_hz - (frequency_hz or 0)
        if abs(off_hz) > within_hz:
            elsewhere += 1
        elif len(capture.data):
            segments.append(Segment(position, capture.data))
        position += len(capture.data)
    if segments and position > segments[-1].start + len(segments[-1].data):
        segments.append(Segment(position, segments[-1].data[:0]))  # So that its length is whole.

    notes = []
    if elsewhere:
        notes.append(
            f"{elsewhere} of the recording's {len(captures)} captures are at a different "
            "frequency from the first. They are treated as gaps."
        )
    if lost:
        shortened = (
            f", which are shortened to gaps of {kept:,} samples in total" if kept < lost else ""
        )
        notes.append(f"The recorder dropped {lost:,} samples between its captures{shortened}.")
    return Layout(tuple(segments), starts, frequency_hz, tuple(notes))
