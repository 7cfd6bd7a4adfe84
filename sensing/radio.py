"""The seam between a source of samples and whatever senses with it."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.complex64]
"""Complex baseband, with the converter's full scale at 1 in each of I and Q."""


class Radio(Protocol):
    @property
    def clipped_share(self) -> float:
        """The share of I and Q values in the last capture that hit the converter's limit."""

    def capture(self, frequency_hz: float) -> Samples:
        """One decision's worth of samples, all taken after tuning to `frequency_hz`."""

    def close(self) -> None:
        """Release the device. Safe to call twice."""
