"""Functions that add a real receiver's imperfections to samples."""

import math
from statistics import NormalDist

import numpy as np

from emulator.config import Impairments
from emulator.draws import uniform
from emulator.waveforms import Samples

FULL_SCALE_COUNTS = 2048


def colour(noise: Samples, correlation: float) -> Samples:
    """Filter white noise to a first-order autoregressive spectrum, keeping its mean power."""
    response = 1 / np.abs(1 - correlation * np.exp(-2j * np.pi * np.fft.fftfreq(len(noise))))
    response /= np.sqrt(np.mean(response**2))
    return np.fft.ifft(np.fft.fft(noise) * response).astype(np.complex64)


def noise_level_db(impairments: Impairments, seed: int, slot: int) -> float:
    """Return how far the noise power in a slot is from its nominal value, in dB.

    This is the sum of the sinusoidal drift, the slow random variation, and the step in the noise
    floor.
    """
    level_db = impairments.drift_db * math.sin(math.tau * slot / impairments.drift_period_slots)
    if impairments.wander_db:
        # Draw a normal value every `wander_slots`, and cross-fade between the values at constant
        # variance.
        knot, between = divmod(slot / impairments.wander_slots, 1)
        chances = (uniform(b"wander", seed, int(knot) + k) for k in (0, 1))
        before, after = map(NormalDist().inv_cdf, chances)
        angle = between * math.pi / 2
        level_db += impairments.wander_db * (before * math.cos(angle) + after * math.sin(angle))
    return level_db + (impairments.floor_step_db if slot >= impairments.step_slot else 0)


def add_impulses(noise: Samples, impairments: Impairments, phase: float) -> None:
    """Add impulsive noise, by amplifying a few noise samples at regular intervals.

    `phase`, from 0 to 1, sets where the impulse lies within each interval.
    """
    period = impairments.impulse_period_samples
    during = (np.arange(len(noise)) + int(phase * period)) % period < impairments.impulse_samples
    noise[during] *= math.sqrt(1 + 10 ** ((impairments.impulse_db or 0) / 10))


def quantise(samples: Samples, step: float) -> Samples:
    """Round I and Q to multiples of `step`."""
    values = np.rint(samples.view(np.float32) / step) * step
    return np.asarray(values, dtype=np.float32).view(np.complex64)


def digitise(samples: Samples) -> tuple[Samples, float]:
    """Round and clip to 12 bits.

    Return the samples, and the share of I and Q values that clipped.
    """
    counts = np.rint(samples.view(np.float32) * FULL_SCALE_COUNTS)
    kept = counts.clip(-FULL_SCALE_COUNTS, FULL_SCALE_COUNTS - 1)
    return (kept / FULL_SCALE_COUNTS).view(np.complex64), float(np.mean(kept != counts))
