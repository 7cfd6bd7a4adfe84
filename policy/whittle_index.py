"""Whittle's index of a Gilbert-Elliott channel, for average reward (Liu and Zhao, 2010)."""

import numpy as np
from numpy.typing import ArrayLike

from policy.protocol import Floats


def whittle_index(belief: ArrayLike, p01: ArrayLike, p11: ArrayLike) -> Floats:
    """Compute the pay for resting at which sensing this channel is just no longer worth it.

    It is the belief w itself, except between p01 and p11. There it is higher, as what a look
    reveals has a value too. T is one slot's belief update. The arguments broadcast.

    Args:
        belief: The probability that the channel is idle now.
        p01: The probability that it is idle after a busy slot.
        p11: The same after an idle slot.

    Examples:
        >>> whittle_index([0.2, 0.32, 0.68], p01=0.2, p11=0.8).round(4).tolist()
        [0.2, 0.3929, 0.7727]
    """
    w, p01, p11 = (np.asarray(each, dtype=np.float64) for each in (belief, p01, p11))
    x = p11 - p01
    with np.errstate(all="ignore"):  # Each formula is also evaluated where it does not apply.
        w0, t_w = p01 / (1 - x), p01 + x * w

        # After a busy slot, `rests` is the least k with y = T^k(p01) > w.
        rests = np.floor(np.log((w0 - w) / (w0 - p01)) / np.log(x)) + 1
        y, d = w0 - (w0 - p01) * x**rests, w - t_w
        rising = (d * (rests + 1) + y) / (1 - p11 + d * rests + y)
        positive = np.where(w >= w0, w / (1 - p11 + w), rising)

        t = p01 + x * p11
        low = (w + p01 - t_w) / (1 + p01 - t + t_w - w)
        negative = np.where(w >= w0, p01 / (1 + p01 - np.maximum(w, t)), low)

    between = (np.minimum(p01, p11) < w) & (w < np.maximum(p01, p11))
    return np.where(between, np.where(x > 0, positive, negative), w)
