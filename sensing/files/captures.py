"""Lay a recording's captures out in time. What it lacks at its own frequency becomes a gap."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sensing.files.recording import Segment

_SAME_WITHIN_HZ = 1.0
_SAME_WITHIN_SHARE = 1e-5  # Of the sample rate: far under the width of any sub-band.
_LONGEST_GAPS = 4  # Times the samples that are there. A gap of a day would be all of the run.


@dataclass(frozen=True)
class Capture:
    """A run of samples with one frequency, which is None if it is not stated."""

    data: NDArray[np.uint8]
    frequency_hz: float | None
    lost_before: int = 0
    """How many samples the recorder dropped just before it."""


@dataclass(frozen=True)
class Layout:
    """The captures at the first frequency that any of them states."""

    segments: tuple[Segment, ...]
    starts: list[int]
    """Where each capture begins, whether or not it is at that frequency."""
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
            f"{elsewhere} of the recording's {len(captures)} captures are at another frequency "
            "than the first, and are gaps."
        )
    if lost:
        shortened = f", which are played as gaps of {kept:,}" if kept < lost else ""
        notes.append(f"The recorder dropped {lost:,} samples between its captures{shortened}.")
    return Layout(tuple(segments), starts, frequency_hz, tuple(notes))
