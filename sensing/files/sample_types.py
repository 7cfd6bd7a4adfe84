"""How I and Q are stored, and how that maps to full scale."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sensing.errors import RecordingError
from sensing.radio import Samples

BY_EXTENSION = {
    extension: name
    for name, extensions in {
        "cu8": ".cu8 .data .complex16u",
        "cs8": ".cs8 .complex16s",
        "cs16": ".cs16 .complex32s",
        "cf32": ".cf32 .cfile .complex .fc32",
    }.items()
    for extension in extensions.split()
}

_NAME = re.compile(r"c(?P<kind>[fisu])(?P<bits>8|16|32|64)(?:_(?P<order>le|be))?")


@dataclass(frozen=True)
class SampleType:
    """The number format of a file's samples."""

    component: np.dtype[np.generic]
    """Of I, and of the Q that follows it."""

    @classmethod
    def named(cls, name: str) -> "SampleType":
        """From `cu8`, `cs8`, `cs16`, `cf32` or a complex SigMF datatype such as `ci16_be`."""
        match = _NAME.fullmatch(name.strip().lower())
        if not match or (match["kind"] == "f" and int(match["bits"]) < 32):
            raise RecordingError(f"{name!r} is not a sample format. Give cu8, cs8, cs16 or cf32.")
        order = ">" if match["order"] == "be" else "<"
        return cls(np.dtype(f"{order}{match['kind'].replace('s', 'i')}{int(match['bits']) // 8}"))

    @property
    def size(self) -> int:
        """Bytes in one complex sample."""
        return 2 * self.component.itemsize

    def decode(self, data: NDArray[np.uint8]) -> Samples:
        """Convert stored bytes to samples, with full scale at 1."""
        with np.errstate(over="ignore", invalid="ignore"):
            values = data.view(self.component).astype(np.float32)
        half_range = 2.0 ** (8 * self.component.itemsize - 1)
        if self.component.kind == "u":
            values -= half_range - 0.5  # 127.5 for cu8: zero lies between two codes.
        if self.component.kind != "f":
            values *= 1 / half_range
        return values.view(np.complex64)

    def clipped_share(self, samples: Samples) -> float:
        """The share of values stuck at a rail: full scale, or 12 bits of a 16-bit word."""
        values = samples.view(np.float32)
        rails = [1.0, 1 / 16] if self.component.itemsize == 2 else [1.0]
        stuck = 0
        for extreme in (values.min(), values.max()):
            if any(0.992 * rail <= abs(extreme) <= rail for rail in rails):
                stuck += int(np.count_nonzero(values == extreme)) - 1  # One is just the peak.
        return min(stuck / len(values), 1.0)
