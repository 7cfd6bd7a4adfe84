"""Measure the two properties of a Pluto that hopping relies on: stale blocks and settling time.

Neither measurement needs a signal source. Both change the receive buffer, so open a separate
connection to the Pluto for them.
"""

import time

import numpy as np
from numpy.typing import NDArray

from sensing.radios.pluto.link import KERNEL_BLOCKS, Link

_HIGH_GAIN_DB, _LOW_GAIN_DB = 60.0, 20.0  # Inside every band's range.
_READS = 10
_CHUNK = 32
_SETTLING_WINDOW_S = 5e-3


def stale_blocks(link: Link, kernel_blocks: int) -> int | None:
    """Count the stale blocks: lower the gain, and count the reads that still show the old gain.

    Returns None if the change of gain is not visible in the samples.
    """
    link.open_buffer(kernel_blocks, 4096)

    def powers_at(gain_db: float) -> list[float]:
        queue_s = kernel_blocks * 4096 / link.settings.sample_rate_hz
        _wait(link, 0.01 + 2 * queue_s)  # Let the queue fill.
        link.sdr.rx_hardwaregain_chan0 = gain_db
        return [float(_complex(link.read())[1024:].var()) for _ in range(_READS)]

    trials = [(powers_at(_HIGH_GAIN_DB), powers_at(_LOW_GAIN_DB)) for _ in range(8)]
    link.sdr.rx_hardwaregain_chan0 = float(link.settings.gain_db)
    high_floor = min(min(high[-3:]) for high, _ in trials)
    low_floor = min(min(low[-3:]) for _, low in trials)
    if not high_floor > 10 * low_floor:
        return None
    # A burst can make a fresh block look stale but never the reverse, so the lowest count is right.
    return min(sum(power > high_floor / 3 for power in low) for _, low in trials)


def settling_s(link: Link) -> float:
    """Measure the settling time after a hop, in seconds.

    This is how long the power at the start of a capture differs from the power at its end.
    """
    settings = link.settings
    chunks = max(16, round(_SETTLING_WINDOW_S * settings.sample_rate_hz / _CHUNK))
    link.open_buffer(KERNEL_BLOCKS, chunks * _CHUNK)
    ends_hz = [settings.lo_hz(pick(settings.frequencies_hz)) for pick in (min, max)]
    if ends_hz[0] == ends_hz[1]:
        ends_hz[1] += 5_000_000 if ends_hz[1] < 1e9 else -5_000_000
    profiles = []
    for hop in range(100):
        link.tuner.tune(ends_hz[hop % 2])
        block = _complex(link.read()).reshape(chunks, _CHUNK)
        power = np.mean(np.abs(block - block[-chunks // 4 :].mean()) ** 2, axis=1)
        profiles.append(power / (np.median(power[-chunks // 4 :]) + 1e-9))
    # On some hops, traffic or a slow round trip hides or imitates settling, so use a quantile.
    disturbed = np.quantile(profiles, 0.7, axis=0) > 2
    leading = int(np.argmin(disturbed)) if not disturbed.all() else chunks
    return leading * _CHUNK / settings.sample_rate_hz


def _wait(link: Link, time_s: float) -> None:
    if link.time:
        link.time.value = repr(float(link.time.value) + time_s)
    else:
        time.sleep(time_s)


def _complex(codes: NDArray[np.int16]) -> NDArray[np.complex64]:
    return codes.astype(np.float32).view(np.complex64)
