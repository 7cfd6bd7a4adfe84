"""Slots found from the air, by a host whose clock is offset and off rate, over an unknown delay."""

import random

import pytest

from emulator import Air
from emulator.lock_step import SteppedTime
from sdr_app.mac.timing.slot_recovery import RecoveredSlotClock
from sdr_app.mac.timing.timed_radio import TimedRadio
from sensing import RadioError
from sensing.slot_edges import Edge, common_boundary_s
from tests.support import air_config

SLOT_S, RATE_HZ, SAMPLES = 0.002, 1e6, 256


class Host:
    clipped_share = retune_s = 0.0

    def __init__(self, ppm, **air):
        self.air = Air(air_config(bandwidth_hz=RATE_HZ, slot_s=SLOT_S, **air))
        self.time, self.ppm, self.offset_s, self.rng = SteppedTime(), ppm, 0.12345, random.Random(1)
        radio = TimedRadio(self, self.time, RATE_HZ, SAMPLES / RATE_HZ)
        self.clock = RecoveredSlotClock(
            SLOT_S, radio, self.air.config.frequencies_hz, real_time=False
        )

    def air_time_s(self):
        """Of the first sample of a capture that is asked for now."""
        return (self.time.now_s() + 150e-6) * (1 + self.ppm / 1e6) + self.offset_s

    def capture(self, frequency_hz):
        start_s = self.air_time_s() + self.rng.uniform(-20e-6, 20e-6)
        self.time.wait_until(self.time.now_s() + SAMPLES / RATE_HZ + 200e-6)
        return self.air.listen(start_s, frequency_hz, RATE_HZ, SAMPLES, self.rng.getrandbits(31))

    def phases(self, slots):
        """Where in the air's slot sensing begins, for each slot that is not late."""
        for slot in slots:
            self.clock.wait(slot)
            if self.clock.left_s(slot) > 0.75 * SLOT_S:
                yield self.air_time_s() / SLOT_S % 1


@pytest.mark.parametrize("ppm", [50, -50])
def test_it_holds_the_boundary_while_the_clocks_part_by_half_a_slot(ppm):
    host = Host(ppm)
    host.clock.start()
    phases = list(host.phases(range(10_000)))
    assert len(phases) > 4000  # The others begin just after a probe.
    assert 0.08 < min(phases) <= max(phases) < 0.17


def test_it_finds_the_boundary_again_after_the_transmitter_slips():
    host = Host(50)
    host.clock.start()
    list(host.phases(range(300)))
    host.offset_s += 0.4 * SLOT_S
    list(host.phases(range(300, 900)))
    phases = list(host.phases(range(900, 1200)))
    assert 0.08 < min(phases) <= max(phases) < 0.17


def test_air_with_no_edges_is_an_error_that_names_the_way_out():
    with pytest.raises(RadioError, match="--sync clock"):
        Host(0, p01=1, p11=1).clock.start()


def test_another_secondarys_bursts_and_unslotted_traffic_are_not_boundaries():
    rng = random.Random(1)
    bursts = [Edge(slot + at, at < 0.3) for slot in range(16) for at in (0.2, 0.4)]
    users = [Edge(slot + 0.9, slot % 2 == 0) for slot in range(16)]
    assert common_boundary_s(bursts, 1) is None
    assert common_boundary_s(sorted(bursts + users), 1) % 1 == pytest.approx(0.9)
    for _ in range(200):
        assert (
            common_boundary_s([Edge(99 * rng.random(), n % 2 == 0) for n in range(30)], 1) is None
        )
