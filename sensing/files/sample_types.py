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
        "cs8": ".cs8 .complex16s .c8",
        "cs16": ".cs16 .complex32s .sc16 .c16",
        "cf32": ".cf32 .cfile .complex .fc32",
        "cf64": ".cf64 .fc64",
    }.items()
    for extension in extensions.split()
}

FORMATS = "cu8, cs8, cs16, cf32 or cf64"

_NAME = re.compile(r"c(?P<kind>[fisu])(?P<bits>8|16|32|64)(?:_(?P<order>le|be))?")


@dataclass(frozen=True)
class SampleType:
    """The number format of a file's samples."""

    component: np.dtype[np.generic]
    """The data type of one I or Q value. Each I is followed by its Q."""
    full_scale: float | None = None
    """The stored value that stands for full scale. None means the data type's usual full scale."""
    is_packed: bool = False
    """Whether each I or Q value is stored as the three high bytes of 32 bits, as in 24-bit WAV."""

    @classmethod
    def named(cls, name: str) -> "SampleType":
        """Parse a name: one of `FORMATS`, or a complex SigMF datatype such as `ci16_be`."""
        match = _NAME.fullmatch(name.strip().lower())
        if not match or (match["kind"] == "f" and int(match["bits"]) < 32):
            raise RecordingError(f"{name!r} is not a sample format. Give {FORMATS}.")
        order = ">" if match["order"] == "be" else "<"
        return cls(np.dtype(f"{order}{match['kind'].replace('s', 'i')}{int(match['bits']) // 8}"))

    @property
    def size(self) -> int:
        """Bytes in one complex sample."""
        return 6 if self.is_packed else 2 * self.component.itemsize

    @property
    def name(self) -> str:
        """The type's name, as it is written for the `format` setting."""
        return f"c{self.component.kind.replace('i', 's')}{4 * self.size}"

    def decode(self, data: NDArray[np.uint8], copy: bool = True) -> Samples:
        """Convert stored bytes to complex samples, with full scale at 1.

        With `copy=False`, the result may share memory with the stored bytes.
        """
        if not (copy or self.full_scale) and self.component == np.float32:
            return data.view(np.complex64)
        if self.is_packed:
            data = np.pad(data.reshape(-1, 3), ((0, 0), (1, 0))).ravel()
        with np.errstate(over="ignore", invalid="ignore"):
            values = data.view(self.component).astype(np.float32)
        half_range = 2.0 ** (8 * self.component.itemsize - 1)
        if self.component.kind == "u":
            values -= half_range - 0.5  # 127.5 for cu8: zero lies between two codes.
        if self.full_scale or self.component.kind != "f":
            with np.errstate(invalid="ignore"):
                values *= 1 / (self.full_scale or half_range)
        return values.view(np.complex64)

    def clipped_share(self, samples: Samples) -> float:
        """Return the share of the I and Q values that are clipped.

        The limit is the type's full scale, or that of a 12-bit ADC whose values are stored in 16
        bits.
        """
        values = samples.view(np.float32)
        rails = [1.0, 1 / 16] if self.component.itemsize == 2 else [1.0]
        stuck = 0
        for extreme in (values.min(), values.max()):
            if any(0.992 * rail <= abs(extreme) <= rail for rail in rails):
                # A single value at the extreme is just the peak.
                stuck += int(np.count_nonzero(values == extreme)) - 1
        return min(stuck / len(values), 1.0)
