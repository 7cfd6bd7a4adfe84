"""Dating a stream's samples from their arrival, on made-up arrival times."""

import numpy as np
import pytest

from sensing.radios.free_running.sample_clock import SampleClock

RATE_HZ, BLOCK, START_S = 2.4e6, 131_072, 1000.0
BLOCK_S = BLOCK / RATE_HZ


def clock_after(delays_s, ppm=0, pieces=1, stated_delay_s=0.0):
    """Each block arrives so long after it was full, and never before an earlier one."""
    clock, now_s = SampleClock(RATE_HZ, START_S, stated_delay_s), 0
    for block, delay_s in enumerate(delays_s, 1):
        now_s = max(now_s, START_S + block * BLOCK_S * (1 + ppm / 1e6) + delay_s)
        for _ in range(pieces):
            clock.arrived(BLOCK // pieces, now_s)
    return clock


@pytest.mark.parametrize("ppm", [-150, 0, 150])
@pytest.mark.parametrize("pieces", [1, 4])
def test_in_the_long_run_it_is_right_to_the_shortest_delay_whatever_the_crystal(ppm, pieces):
    delays_s = 1e-3 + np.random.default_rng(1).exponential(5e-3, 3600 * 18 // pieces)
    clock = clock_after(delays_s, ppm, pieces)
    true_s = START_S + clock.count / RATE_HZ * (1 + ppm / 1e6)
    assert 0 < clock.time_of(clock.count) - true_s < 2e-3
    assert clock.block_s() == pytest.approx(BLOCK_S + 3.5e-3, abs=3e-3)
    assert not clock.is_too_fast


def test_a_hold_up_leaves_samples_undated_until_the_stream_has_caught_up():
    held_up = [0] * 20 + [0.5]
    assert clock_after(held_up).dated == 20 * BLOCK
    clock = clock_after(held_up + [0] * 12)
    assert (clock.dated, clock.time_of(0)) == (clock.count, pytest.approx(START_S, abs=1e-3))


def test_no_sample_after_a_dropped_block_is_ever_dated():
    assert clock_after([0] * 20 + [BLOCK_S] * 2000).dated == 20 * BLOCK
    assert not clock_after([0] * 20 + [BLOCK_S] * 2000).is_too_fast


def test_a_link_that_is_slightly_too_slow_cannot_drag_the_clock_along():
    clock = clock_after([0] * 2000, ppm=2000)
    assert clock.dated < 250 * BLOCK
    assert clock.time_of(0) < START_S + 5e-3


def test_a_server_that_ignores_the_rate_is_noticed():
    assert clock_after([0] * 20, ppm=-50_000).is_too_fast


def test_a_delay_that_every_block_has_is_taken_off_if_it_is_stated():
    assert clock_after([0.015] * 20).time_of(0) == pytest.approx(START_S + 0.015, abs=1e-4)
    assert clock_after([0.015] * 20, stated_delay_s=0.015).time_of(0) == pytest.approx(START_S)
