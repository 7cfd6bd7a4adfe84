"""Generate blocks of one emulated channel, with or without a signal, for `roc` and `dataset`."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from emulator import Air, AirConfig
from emulator.impairments import digitise
from sdr_app.errors import ScenarioError
from sdr_app.jobs import Job
from sdr_app.scenario import Scenario
from sdr_app.scenario.catalogue import SETTINGS
from sdr_app.scenario.radio_name import is_own_emulator
from sensing import Samples

Block = tuple[Samples, float]
"""One block of samples, and the share of those samples that the emulated ADC clipped."""

_SPAN_SLOTS = 8192  # The blocks are spread over this many slots, so that the noise can drift.
SERIES = 100
"""The number of series of blocks that can be generated, each with different white noise.

For example, `roc` uses one series for calibration and another series for each SNR.
"""
_FEWEST_NOISE_BLOCKS = 50
_GOLDEN_SECTION = 0.6180339887


def for_one_channel(scenario: Scenario, job: Job) -> Scenario:
    """Return a scenario of one channel, with only the settings that the job uses.

    Traffic, policies and channel plans are removed.
    """
    if not is_own_emulator(scenario.radio):
        raise ScenarioError(
            f"{job.in_words} must know which blocks contain a signal, so it generates the signal "
            "itself and cannot use a radio. To use a radio's noise, record the noise and give "
            "the file to --noise."
        )
    section = scenario.emulator
    if section and section.noise:
        path = Path(section.noise).expanduser().absolute()
        section = section.model_copy(update={"noise": str(path)})
    used = {key for key, setting in SETTINGS.items() if job in setting.used_by}
    kept = {key: value for key, value in scenario if key in used}
    return Scenario(channels=1, emulator=section, **kept)


def independent_blocks(air: AirConfig, samples: int, wanted: int) -> int:
    """Return how many blocks can be made without reusing any noise, up to `wanted`.

    Emulated noise never runs out, but a noise recording does. A recording that is shorter than 50
    blocks raises an error.
    """
    if air.noise and air.noise_samples < _FEWEST_NOISE_BLOCKS * samples:
        raise ScenarioError(
            f"The noise recording has {air.noise_samples:,} samples, but at least "
            f"{_FEWEST_NOISE_BLOCKS} blocks of {samples:,} samples are needed. Give a longer "
            "recording, or lower --samples."
        )
    return min(wanted, air.noise_samples // samples or wanted)


def spread_out(count: int) -> Iterator[int]:
    """Return the indices of `count` blocks, in an order that covers the whole range early.

    The noise power may drift from the first block to the last. In this order, a job that is
    interrupted still has blocks from all parts of that drift.

    >>> list(spread_out(8))
    [0, 5, 2, 7, 4, 1, 6, 3]
    """
    stride = round(count * _GOLDEN_SECTION)
    while math.gcd(stride, count) > 1:
        stride += 1
    return (step * stride % count for step in range(count))


def blocks_of(
    config: AirConfig,
    snr_db: float | None,
    samples: int,
    count: int,
    series: int,
    first: int = 0,
    order: Iterable[int] | None = None,
    sensor: int = 0,
) -> Iterator[Block]:
    """Generate `count` blocks of noise, and add a signal to each if `snr_db` is not None.

    `series` selects a sequence of random blocks, and `first` is where to start in that sequence.
    `order` gives the indices of the blocks. By default they are in time order.

    A block does not depend on the blocks generated before it. So a job can alternate between
    several series, and has equally many blocks of each series if it ends early.
    """
    state = (float(snr_db is None),)
    air = Air(replace(config, p01=state, p11=state, snr_db=snr_db or 0), sensor)
    for index in order or range(count):
        slot, take = index * _SPAN_SLOTS // count, series + SERIES * (first + index)
        block = air.receive(slot, config.frequencies_hz[0], config.bandwidth_hz, samples, take)
        yield digitise(block) if config.impairments.clipping else (block, 0.0)
