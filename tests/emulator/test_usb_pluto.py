"""A virtual Pluto on `usb`, timed through real libiio on the air's own lock-step clock."""

from contextlib import closing, contextmanager

import numpy as np
import pytest

from emulator import VirtualPluto
from sdr_app import Scenario
from sdr_app.radios.emulated.air import air_for, hardware_for, with_plutos_floor
from sensing import PlutoRadio, PlutoSettings, TransmitSettings
from tests.support import need_pyadi

RATE_HZ, SAMPLES, SETTLE_S = 600e3, 600, 100e-6
EMPTY = Scenario(
    channels=2, frequency_hz=915e6, spacing_hz=750e3, sample_rate_hz=RATE_HZ, p01=1, p11=1, seed=1
)
BLOCK_S = SAMPLES / RATE_HZ + SETTLE_S


@contextmanager
def opened(connection, **settings):
    need_pyadi()
    scenario = EMPTY.replace(
        emulator={"clock": "lock-step"}, virtual_pluto={"connection": connection}
    )
    air, (hardware,) = with_plutos_floor(air_for(scenario), scenario), hardware_for(scenario, 1)
    with VirtualPluto(air, hardware=hardware) as pluto:
        driver = PlutoSettings(
            pluto.uri,
            air.frequencies_hz,
            RATE_HZ,
            SAMPLES,
            gain_db=60,
            settle_s=SETTLE_S,
            **settings,
        )
        with closing(PlutoRadio(driver)) as radio:
            radio.capture(air.frequencies_hz[1])
            yield radio, air.frequencies_hz


def times_ms(radio, action, arguments):
    found = []
    for argument in arguments:
        start_s = radio.now_s()
        action(argument)
        found.append(1000 * (radio.now_s() - start_s))
    return np.array(found)


@pytest.mark.parametrize(("connection", "stay_ms", "hop_ms"), [(None, 0, 0), ("usb", 0.672, 1.322)])
def test_a_capture_costs_its_round_trips_and_its_bytes(connection, stay_ms, hop_ms):
    with opened(connection, fastlock=True) as (radio, (low_hz, _)):
        found_ms = times_ms(radio, radio.capture, [low_hz, low_hz]) - 1000 * BLOCK_S
    assert found_ms == pytest.approx([hop_ms, stay_ms], abs=0.005)


def test_retunes_have_a_slow_tail():
    with opened("usb", fastlock=False) as (radio, frequencies_hz):
        retunes_ms = times_ms(radio, radio.capture, frequencies_hz * 300) - 1000 * BLOCK_S - 0.672
    # Each is within four standard errors.
    assert np.median(retunes_ms) == pytest.approx(1.28, abs=0.08)
    assert np.mean(retunes_ms > 2.28) == pytest.approx(0.05, abs=0.036)


def test_a_burst_costs_four_round_trips_and_its_bytes():
    burst = np.ones(SAMPLES, np.complex64) / 2
    with opened("usb", transmit=TransmitSettings(-30, (915e6,), SAMPLES)) as (radio, _):
        (_, sent_ms) = times_ms(
            radio, lambda hz: radio.transmit(hz, lambda: burst, lambda: True), [915e6] * 2
        )
    # Keying, two for the push, and attenuating again. The burst itself drains for 0.2 ms more.
    assert sent_ms - 1000 * SAMPLES / RATE_HZ - 0.2 == pytest.approx(4 * 0.54 + 0.12, abs=0.03)


@pytest.mark.parametrize(("connection", "floor_dbfs"), [(None, -20), ("usb", -51.1)])
def test_the_floor_is_a_real_plutos(connection, floor_dbfs):
    with opened(connection) as (radio, (low_hz, _)):
        power = np.mean([np.var(radio.capture(low_hz)) for _ in range(10)])
    assert 10 * np.log10(power) == pytest.approx(floor_dbfs, abs=0.3)
