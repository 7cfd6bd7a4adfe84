"""Lost slots, on a clock that passes only when the test's radio says so."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from emulator import Air
from emulator.lock_step import SteppedTime
from sdr_app import Rig, Scenario, run
from sdr_app.mac.link.acks import AckSocket
from sdr_app.mac.link.plan import LinkPlan
from sdr_app.mac.link.sender import Sender
from sdr_app.mac.stepper import SlotStepper
from sdr_app.radios import GridClock, resolve
from sdr_app.radios.emulated.air import air_for
from sensing import CaptureLost
from tests.support import read_log

SLOT_S = 0.01


class StallingRadio:
    """Each capture takes the next of `delays_s`. A negative one is a failure as well."""

    clipped_share = retune_s = 0.0

    def __init__(self, scenario, delays_s=()):
        self.air, self.time = Air(air_for(scenario)), SteppedTime()
        self.now_s, self.wait_until = self.time.now_s, self.time.wait_until
        self.delays_s, self.sent_on_idle, self.captures = list(delays_s), [], 0

    def capture(self, frequency_hz):
        self.captures += 1
        slot = int(self.now_s() / SLOT_S)
        delay_s = self.delays_s.pop(0) if self.delays_s else 0
        self.wait_until(self.now_s() + abs(delay_s))
        if delay_s < 0:
            raise CaptureLost
        return self.air.receive(slot, frequency_hz, 4e6, 1024, take=self.captures)

    def transmit(self, frequency_hz, burst, in_time):
        """Every fourth burst stalls on its way out, until its slot's closing guard."""
        burst()
        slot = int(self.now_s() / SLOT_S)
        self.sent_on_idle.append(self.air.idle(slot, frequency_hz))
        if len(self.sent_on_idle) % 4 == 0:
            self.wait_until((slot + 0.95) * SLOT_S)
        return True

    def rig(self, scenario):
        settings, clock = resolve(scenario), GridClock(SLOT_S, self.time)
        return Rig(settings.scenario, settings.frequencies_hz, self, clock, "a test", self)

    def true_idle(self, slot, frequency_hz):
        return self.air.idle(slot, frequency_hz)


def test_a_slot_is_lost_if_it_is_over_before_or_during_its_capture_and_failures_are_told_apart():
    scenario = Scenario(channels=1, seed=1)
    radio = StallingRadio(scenario, [0.007, 0.025, 0, -0.025, 0, 0.009])
    stepper = SlotStepper(radio.rig(scenario))
    stepper.start()
    captures = [stepper.capture(slot, [0]) for slot in range(8)]
    statuses = ["ok", "late", "late", "ok", "radio_error", "radio_error", "ok", "late"]
    assert [capture.status for capture in captures] == statuses
    assert [bool(capture.blocks) for capture in captures] == [s == "ok" for s in statuses]
    assert captures[0].timing == pytest.approx((0, 0.007, 0.001))
    assert radio.captures == 6


def test_a_burst_that_overruns_is_a_lost_slot_whose_packet_and_collision_count(tmp_path):
    scenario = Scenario(channels=2, p01=0.2, p11=0.8, snr_db=-9, seed=1, slots=300)
    radio = StallingRadio(scenario)
    rig = radio.rig(scenario.replace(calibration_slots=1000))
    with closing(AckSocket.listening("tcp://127.0.0.1:0")) as unanswered:
        sender = Sender(LinkPlan.of(rig.plan), radio, rig.clock, unanswered, lambda _: b"x")
        summary = run(replace(rig, sender=sender), tmp_path)
    overrun = radio.sent_on_idle[3::4]
    assert not all(overrun)
    late = [row for row in read_log(tmp_path) if row["status"] == "late"]
    logged = [(row["sensed_idle"], row["true_idle"], row["delivered"]) for row in late]
    assert logged == [("1", f"{idle:d}", "0") for idle in overrun]
    assert (summary.packets_sent, summary.lost_slots) == (len(radio.sent_on_idle), len(overrun))
    assert summary.collisions == np.count_nonzero(np.logical_not(radio.sent_on_idle)) / 300
