"""The maximum-minimum eigenvalue detector.

It is that of Y. Zeng and Y.-C. Liang, "Eigenvalue-based spectrum sensing algorithms for cognitive
radio", IEEE Transactions on Communications, 2009, for one antenna.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sensing.radio import Samples

_SMALLEST_SHARE = 1e-12  # A share of the largest eigenvalue. Anything smaller is rounding error.


class Eigenvalue:
    """The ratio of the largest to the smallest eigenvalue of the samples' covariance matrix.

    The matrix covers `window` consecutive samples. White noise of any power gives a ratio of about
    1, so the noise level need not be known. A signal is detected only if it is not white. Coloured
    noise looks like a signal.

    Examples:
        >>> Eigenvalue().statistic(np.exp(0.5j * np.arange(64)).astype(np.complex64)) > 1000
        True
    """

    def __init__(self, window: int = 8) -> None:
        if not (isinstance(window, int) and window >= 2):
            raise ValueError("window must be a whole number, 2 or more")
        self._window = window

    def statistic(self, samples: Samples) -> float:
        """Return the ratio of the largest to the smallest eigenvalue for one block.

        The samples' mean is removed first, since a DC offset would look like a signal.
        """
        if len(samples) < 2 * self._window:
            raise ValueError(
                f"a window of {self._window} needs `samples` to be at least {2 * self._window}"
            )
        centred = samples.astype(np.complex128) - samples.mean()
        windows = np.ascontiguousarray(sliding_window_view(centred, self._window))
        smallest, *_, largest = np.linalg.eigvalsh(windows.conj().T @ windows)
        return float(largest / max(smallest, _SMALLEST_SHARE * largest)) if largest else 1.0
