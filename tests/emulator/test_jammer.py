from dataclasses import replace

import numpy as np
import pytest

from emulator import Air, AirClient, ConfigError, Medium, Playout
from emulator.medium import Emission
from policy.jammers import jammer_named
from tests.support import air_config, serving

BURST = np.ones(400, np.complex64)


def power_db(samples):
    return 10 * np.log10(np.mean(np.abs(samples) ** 2))


@pytest.mark.parametrize("kind", ["follower", "sweep", "round-robin"])
@pytest.mark.parametrize(("p01", "p11"), [(0.2, 0.8), (0.8, 0.2)])
def test_it_jams_where_the_simulators_jammer_does(kind, p01, p11):
    """The two were written apart, since neither package may import the other."""
    config = air_config(5, p01, p11, jammer=kind)
    air, medium, rng = Air(config), Medium(config), np.random.default_rng(1)
    simulated = jammer_named(kind, 5, 1, "positive" if p11 > p01 else "negative")
    jams = 0
    for slot in range(400):
        medium.jammer.jamming(slot + 3)  # A look ahead, as calibration's, must leave no mark.
        sent = rng.random((1, 5)) < 0.2
        for channel in np.flatnonzero(sent):
            start_s, hz = (slot + 0.2) * config.slot_s, config.frequencies_hz[channel] + 20e3
            medium.add(Emission("radio", BURST, 4e6, hz, 1, start_s, start_s, start_s + 1e-4))
        primary = ~np.array([[air.idle(slot, hz) for hz in config.frequencies_hz]])
        expected = simulated.occupy() | simulated.react(primary, sent)
        assert set(medium.jammer.jamming(slot)) == set(np.flatnonzero(expected))
        jams += expected.sum()
    assert jams > 200


def test_its_noise_has_the_stated_level_on_its_own_channel_alone():
    config = air_config(p01=1, p11=1, jammer="sweep", jammer_db=20)
    with serving(config) as address:
        client = AirClient(address, samples=8192)
        client.seek(6)
        levels = [power_db(block) for block in client.capture_many(config.frequencies_hz)]
        truth = [client.true_idle(6, hz) for hz in config.frequencies_hz]
        jammed = [client.was_jammed(6, hz) for hz in config.frequencies_hz]
        wide = np.abs(np.fft.fft(client.listen(0.06, 2410e6, 16e6, 16_000), norm="forward")) ** 2
        client.close()
    assert levels == pytest.approx([-40, -40, -20, -40], abs=0.25)
    assert truth == [not each for each in jammed] == [True, True, False, True]
    assert 10 * np.log10(wide[3000:7000].sum()) == pytest.approx(-20, abs=0.3)  # 2413 to 2417 MHz.
    assert 10 * np.log10(wide[:2000].sum()) == pytest.approx(-43, abs=0.4)


def test_the_round_robin_jammer_waits_for_a_burst():
    config = air_config(1, p01=1, p11=1, jammer="round-robin")
    with serving(config) as address:
        client = AirClient(address)
        assert not client.was_jammed(2, 2405e6)
        client.transmit(0.025, 2405e6, 4e6, 1e-6 * BURST)
        heard = client.listen(0.02, 2405e6, 4e6, 60_000).reshape(3, -1)
        assert client.was_jammed(2, 2405e6)
        assert client.true_idle(2, 2405e6)
        client.close()
    assert list(map(power_db, heard)) == pytest.approx([-40, -15, -40], abs=0.2)


def test_it_cannot_be_put_on_a_transmitter():
    config = air_config(jammer="sweep")
    with pytest.raises(ConfigError, match="never transmitted"):
        replace(config, on_radio=True)
    with pytest.raises(ConfigError, match="never transmitted"):
        Playout(config, 2405e6, 4)
