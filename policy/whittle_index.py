"""Whittle's index of a Gilbert-Elliott channel, for average reward (Liu and Zhao, 2010)."""

import numpy as np
from numpy.typing import ArrayLike

from policy.protocol import Floats


def whittle_index(belief: ArrayLike, p01: ArrayLike, p11: ArrayLike) -> Floats:
    """Compute Whittle's index, a score for how valuable it is to sense a channel now.

    Suppose that the radio got a fixed reward for each slot in which it did not sense the channel.
    The index is the size of that reward at which sensing and not sensing are equally good.

    The index equals `belief`, unless the belief is between p01 and p11. In that range the index is
    higher, because the information that sensing gives also has a value. The arguments broadcast as
    in numpy.

    Args:
        belief: The probability that the channel is idle now.
        p01: The probability that the channel is idle after a busy slot.
        p11: The probability that the channel is idle after an idle slot.

    Examples:
        >>> whittle_index([0.2, 0.32, 0.68], p01=0.2, p11=0.8).round(4).tolist()
        [0.2, 0.3929, 0.7727]
    """
    w, p01, p11 = (np.asarray(each, dtype=np.float64) for each in (belief, p01, p11))
    x = p11 - p01
    with np.errstate(all="ignore"):  # Each formula is also evaluated where it does not apply.
        w0, t_w = p01 / (1 - x), p01 + x * w

        # T is the belief update of one slot. After a busy slot, `rests` is the smallest k with
        # y = T^k(p01) > w.
        rests = np.floor(np.log((w0 - w) / (w0 - p01)) / np.log(x)) + 1
        y, d = w0 - (w0 - p01) * x**rests, w - t_w
        rising = (d * (rests + 1) + y) / (1 - p11 + d * rests + y)
        positive = np.where(w >= w0, w / (1 - p11 + w), rising)

        t = p01 + x * p11
        low = (w + p01 - t_w) / (1 + p01 - t + t_w - w)
        negative = np.where(w >= w0, p01 / (1 + p01 - np.maximum(w, t)), low)

    between = (np.minimum(p01, p11) < w) & (w < np.maximum(p01, p11))
    return np.where(between, np.where(x > 0, positive, negative), w)
