"""Choose the highest of some computed values, in the same way on every processor.

Values that are equal on paper differ in their last digits, and which of them comes out highest
depends on the order in which the processor's BLAS kernel adds. A plain `argmax` would pass that on.
"""

import numpy as np
from numpy.typing import ArrayLike


def first_of_highest(values: ArrayLike, tolerance: float) -> int:
    """Give the flat index of the first value that is within `tolerance` of the highest.

    >>> first_of_highest([0.1, 0.3, 0.1 + 0.2], tolerance=1e-9)
    1
    """
    values = np.asarray(values)
    return int(np.argmax(values >= values.max() - tolerance))
