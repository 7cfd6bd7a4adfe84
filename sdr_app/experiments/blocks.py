"""Blocks of one emulated channel, with a signal or without, for `roc` and `dataset` alike."""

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
"""Samples, and the share of them that were clipped."""

_SPAN_SLOTS = 8192  # Any number of blocks spans this time, over which the noise may drift.
SERIES = 100
"""How many series there are. No two share a block of white noise."""
_FEWEST_NOISE_BLOCKS = 50
_GOLDEN_SECTION = 0.6180339887


def for_one_channel(scenario: Scenario, job: Job) -> Scenario:
    """Keep only what the job uses. Traffic, policies and plans play no part."""
    if not is_own_emulator(scenario.radio):
        raise ScenarioError(
            f"{job.in_words} must know when there is a signal, so it makes its own and takes no "
            "radio. To use a radio's noise, record it and give the file to --noise."
        )
    section = scenario.emulator
    if section and section.noise:
        path = Path(section.noise).expanduser().absolute()
        section = section.model_copy(update={"noise": str(path)})
    used = {key for key, setting in SETTINGS.items() if job in setting.used_by}
    kept = {key: value for key, value in scenario if key in used}
    return Scenario(channels=1, emulator=section, **kept)


def independent_blocks(air: AirConfig, samples: int, wanted: int) -> int:
    """Count the blocks that differ. A recording holds only so many of noise."""
    if air.noise and air.noise_samples < _FEWEST_NOISE_BLOCKS * samples:
        raise ScenarioError(
            f"The noise has {air.noise_samples:,} samples, which is under {_FEWEST_NOISE_BLOCKS} "
            f"blocks of {samples:,}. Give a longer recording, or lower --samples."
        )
    return min(wanted, air.noise_samples // samples or wanted)


def spread_out(count: int) -> Iterator[int]:
    """Go through the indices of so many blocks in an order whose every beginning spans them all.

    So a job that is cut short has still seen all of the noise's drift.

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
    """Make blocks of noise, with a signal if an SNR is given, from block `first` of a series on.

    No block depends on which were made before, so a job may take turns among several series. If it
    is then cut short, it has as much of each. `order` gives their indices, if not in time order.
    """
    state = (float(snr_db is None),)
    air = Air(replace(config, p01=state, p11=state, snr_db=snr_db or 0), sensor)
    for index in order or range(count):
        slot, take = index * _SPAN_SLOTS // count, series + SERIES * (first + index)
        block = air.receive(slot, config.frequencies_hz[0], config.bandwidth_hz, samples, take)
        yield digitise(block) if config.impairments.clipping else (block, 0.0)
