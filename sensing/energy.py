"""The energy statistic and its gamma distribution.

The mean power of n independent complex Gaussian samples is gamma distributed with shape n. Real
noise behaves as if n were far smaller, so the effective n, called `shape`, should be measured and
not assumed.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaincc, gammainccinv

from sensing.radio import Samples


def mean_power(samples: Samples, remove_dc: bool = True) -> float:
    """Measure mean |x|^2. By default the samples' mean is subtracted first, to remove a DC spike.

    Args:
        samples: One block. Full scale is 1.
        remove_dc: Whether to subtract the mean (the DC offset) first.

    Returns:
        A linear power, where 1 is 0 dBFS.

    Examples:
        >>> mean_power(np.array([5 + 1j, 5 - 1j], dtype=np.complex64))
        1.0
    """
    if not len(samples):
        return math.nan
    # Some BLAS kernels add in an order that depends on where in memory the samples begin.
    samples = np.array(samples)
    power = complex(np.vdot(samples, samples)).real / len(samples)
    if not remove_dc:
        return power
    mean = complex(np.vdot(_ones(len(samples)), samples)) / len(samples)
    if (about_mean := power - abs(mean) ** 2) > power / 4:
        return about_mean
    # Under a large spike, that difference would lose the noise in float32's rounding.
    return mean_power(samples - samples.sum() / len(samples), remove_dc=False)


@lru_cache(4)
def _ones(count: int) -> Samples:
    """Return an array of ones. A dot product with it is the quickest sum that numpy has."""
    return np.ones(count, dtype=np.complex64)


def mean_powers(blocks: Samples, remove_dc: bool = True) -> NDArray[np.float32]:
    """Measure the `mean_power` of each row, several times as fast as one at a time.

    Args:
        blocks: A block in each row. Full scale is 1.
        remove_dc: Whether to subtract the mean (the DC offset) first.

    Examples:
        >>> mean_powers(np.array([[5 + 1j, 5 - 1j], [2, -2]], dtype=np.complex64)).tolist()
        [1.0, 4.0]
    """
    centred = blocks - blocks.mean(axis=1, keepdims=True) if remove_dc else blocks
    values = np.ascontiguousarray(centred).view(np.float32)
    return np.asarray(np.einsum("ij,ij->i", values, values) / blocks.shape[1])


def threshold_factor(shape: float, pfa: float) -> float:
    """Compute the threshold for a false-alarm rate `pfa`, as a multiple of the mean noise power.

    Args:
        shape: The number of independent complex samples in a block.
        pfa: The probability of false alarm that the threshold is set for.

    Examples:
        >>> round(threshold_factor(1024, 0.01), 4)
        1.0741
    """
    return float(gammainccinv(shape, pfa) / shape)


def detection_probability(shape: float, pfa: float, snr_db: float) -> float:
    """Compute the chance of detecting a Gaussian signal in known noise.

    It is Q(shape, shape * factor / (1 + snr)), with the factor of `threshold_factor`.

    Q is the regularised upper incomplete gamma function.

    Args:
        shape: The number of independent complex samples in a block.
        pfa: The probability of false alarm that the threshold is set for.
        snr_db: The signal-to-noise ratio, in dB.
    """
    return float(gammaincc(shape, shape * threshold_factor(shape, pfa) / (1 + 10 ** (snr_db / 10))))


def false_alarm_probability(shape: float, pmd: float, snr_db: float) -> float:
    """Compute the false-alarm rate of the threshold that has a missed-detection rate of `pmd`.

    The signal is assumed to be Gaussian.

    Args:
        shape: The number of independent complex samples in a block.
        pmd: The probability of missed detection that the threshold is set for.
        snr_db: The signal-to-noise ratio, in dB.
    """
    factor = threshold_factor(shape, 1 - pmd) * (1 + 10 ** (snr_db / 10))
    return float(gammaincc(shape, shape * factor))


def decibels(power: float) -> float:
    """Convert a power, or a ratio of powers, to dB."""
    return 10 * math.log10(power)


def spread_db(shape: float) -> float:
    """Compute the standard deviation, in dB, of a gamma-distributed power."""
    return 10 / math.log(10) / math.sqrt(shape)
