"""Recorded noise, and the made-up impairments of the same kinds."""

import numpy as np
import pytest

from emulator import Air, Impairments, pack_noise
from emulator.errors import ConfigError
from tests.support import air_config

NOISE_POWER = 1e-4


def captures(slots, samples=256, idle=1, **settings):
    config = air_config(1, idle, idle, **settings)
    air = Air(config)
    return np.array([air.receive(s, config.frequencies_hz[0], 4e6, samples, 0) for s in slots])


def levels_db(blocks):
    return 10 * np.log10(np.mean(np.abs(blocks) ** 2, axis=1) / NOISE_POWER)


def test_recorded_noise_is_played_in_unbroken_pieces_at_the_stated_level():
    recorded = (np.random.default_rng(1).normal(size=4000).view(complex) + 5).astype(np.complex64)
    expected = (recorded - recorded.mean()) / recorded.std() * NOISE_POWER**0.5
    starts = set()
    for block in captures(range(20), noise=pack_noise(recorded), noise_samples=2000):
        start = np.abs(expected - block[0]).argmin()
        assert block == pytest.approx(expected[start : start + 256], abs=1e-6)
        starts.add(start)
    assert len(starts) > 15


@pytest.mark.parametrize("samples", [np.ones(100), np.full(100, np.nan), np.arange(10)])
def test_what_cannot_be_noise_is_refused(samples):
    with pytest.raises(ConfigError):
        pack_noise(samples.astype(np.complex64))


def test_impulses_have_their_length_period_and_power():
    impulses = Impairments(impulse_db=20, impulse_samples=10, impulse_period_samples=100)
    (plain,), (spiky,) = captures([0], 1000), captures([0], 1000, impairments=impulses)
    gains = np.abs(spiky / plain) ** 2
    assert np.count_nonzero(gains[:100] > 2) == 10
    assert np.array_equal(gains[:-100] > 2, gains[100:] > 2)
    assert gains.max() == pytest.approx(101, rel=1e-3)


def test_a_wandering_level_has_its_spread_and_moves_slowly():
    slots, wander = range(4000), Impairments(wander_db=2, wander_slots=10)
    moved_db = levels_db(captures(slots, 16, impairments=wander)) - levels_db(captures(slots, 16))
    assert moved_db.std() == pytest.approx(2, abs=4 * 2 / np.sqrt(2 * 400))
    assert np.corrcoef(moved_db[1:], moved_db[:-1])[0, 1] > 0.95


@pytest.mark.parametrize(
    ("key", "idle", "rise_db"),
    [
        ("gain_step_db", 1, 6),
        ("gain_step_db", 0, 6),
        ("floor_step_db", 1, 6),
        ("floor_step_db", 0, 0),
    ],
)
def test_a_gain_step_moves_signals_too_and_a_floor_step_does_not(key, idle, rise_db):
    step, air = Impairments(step_slot=5, **{key: 6}), {"idle": idle, "snr_db": 40}
    stepped, plain = captures([4, 5], 4096, impairments=step, **air), captures([4, 5], 4096, **air)
    assert levels_db(stepped) - levels_db(plain) == pytest.approx([0, rise_db], abs=0.4)


def test_coarse_quantisation_leaves_only_a_few_levels():
    values = captures([0], 1000, impairments=Impairments(quantisation_db=6)).view(np.float32)
    steps = values / (np.sqrt(NOISE_POWER / 2) * 10 ** (6 / 20))
    assert steps == pytest.approx(np.rint(steps), abs=1e-4)
    assert 3 <= len(np.unique(np.rint(steps))) <= 5
