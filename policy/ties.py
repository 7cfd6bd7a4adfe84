"""Choose the highest of several computed values, with the same result on every processor.

Values that are mathematically equal can differ in their last digits. Which one is highest then
depends on the order in which the processor's BLAS routine adds numbers, and so would the result of
a plain `argmax`.
"""

import numpy as np
from numpy.typing import ArrayLike


def first_of_highest(values: ArrayLike, tolerance: float) -> int:
    """Return the flat index of the first value that is within `tolerance` of the highest.

    >>> first_of_highest([0.1, 0.3, 0.1 + 0.2], tolerance=1e-9)
    1
    """
    values = np.asarray(values)
    return int(np.argmax(values >= values.max() - tolerance))
