"""Measure a radio, and suggest the settings that suit it."""

import itertools
import math
from dataclasses import replace
from functools import partial

import numpy as np

from emulator.timebase import RealTime, Timebase
from sdr_app.mac.deafness import NOTHING_HEARD
from sdr_app.radios.kind import Capability
from sdr_app.radios.measurement import MARGIN, Measurement, suggested_slot_ms
from sdr_app.radios.opening import open_rig
from sdr_app.radios.registry import kind_of
from sdr_app.radios.rig import Rig
from sdr_app.scenario import Scenario, defaults
from sensing import (
    CalibrationError,
    Calibrator,
    CaptureLost,
    OperatingPoint,
    RadioError,
    mean_power,
)
from sensing.calibration import OVERLOAD_SHARE
from sensing.radio import patiently

_CAPTURES, _LONGEST_S = 1000, 15.0
_PAUSE_S = 0.002


def measure(scenario: Scenario) -> Measurement:
    """Open the scenario's radio, time its hops, and run the tests for that kind of radio."""
    kind = kind_of(scenario.radio)
    kind.require(Capability.MEASURE, scenario.radio)
    with open_rig(scenario.for_sensing()) as rig:
        measured = _time_hops(rig, kind.deaf_remedy)
    measured = kind.probe(rig, measured) if kind.probe else measured
    fetch_share = measured.delays.fetch_share if measured.delays else 0.0
    listening_ms = measured.shortest_slot_ms + math.ceil(2 * (1 + fetch_share)) / 2
    return replace(measured, shortest_listening_slot_ms=listening_ms)


def _time_of(rig: Rig) -> Timebase:
    """Return the clock with which to time the radio's hops.

    This is normally real time. The delays of a virtual radio in lock-step pass in emulated time, so
    the emulated clock is returned for such a radio.
    """
    return rig.hardware.time if rig.hardware and rig.hardware.delays else RealTime(0)


def _time_hops(rig: Rig, deaf_remedy: str) -> Measurement:
    channels, radio, time = len(rig.frequencies_hz), rig.radio, _time_of(rig)
    retunes_s, hops_s, clipped = [], [], 0
    powers: list[list[float]] = [[] for _ in range(channels)]
    calibrator = Calibrator(channels, rig.remove_dc)
    deadline_s = time.now_s() + _LONGEST_S
    for step in range(max(_CAPTURES, channels)):
        # Pause as a run does between slots, because a computer is slower just after it wakes.
        time.wait_until(time.now_s() + _PAUSE_S)
        start_s = time.now_s()
        try:
            samples = radio.capture(rig.frequencies_hz[step % channels])
        except CaptureLost as error:
            raise RadioError(f"A capture on {rig.description} failed: {error}") from None
        hops_s.append(time.now_s() - start_s)
        retunes_s.append(radio.retune_s)
        powers[step % channels].append(mean_power(samples))
        calibrator.add(step % channels, samples, radio.clipped_share)
        clipped += radio.clipped_share > OVERLOAD_SHARE
        if time.now_s() > deadline_s:
            break
    floors = [float(np.quantile(each or [0], 0.1)) for each in powers]
    retune_ms, hop_ms = (1000 * np.quantile(each, [0.5, 0.99]) for each in (retunes_s, hops_s))
    slot_ms = suggested_slot_ms(hop_ms[1] / 1000)
    is_silent = rig.gain_db is not None and not _hears_by(deadline_s, calibrator, rig)
    silence = f"{NOTHING_HEARD} {deaf_remedy}" if is_silent else None
    return Measurement(
        radio=rig.description,
        retune_median_ms=retune_ms[0],
        retune_p99_ms=retune_ms[1],
        hop_median_ms=hop_ms[0],
        hop_p99_ms=hop_ms[1],
        noise_dbfs=[10 * math.log10(floor) if floor > 0 else None for floor in floors],
        clipped_share=clipped / len(hops_s),
        shortest_slot_ms=slot_ms,
        suggested={"slot_ms": slot_ms},
        overhead_ms=math.ceil(100 * MARGIN * hop_ms[1]) / 100,
        warnings=[text for text in (silence, rig.warning) if text],
        notes=rig.notes,
        delays=rig.hardware.time_transfers() if rig.hardware and rig.hardware.delays else None,
        gain_db=rig.gain_db,
    )


def _hears_by(deadline_s: float, calibrator: Calibrator, rig: Rig) -> bool:
    """Check whether the radio detects any signal before the deadline.

    It measures for one second at a time, because traffic may take a while to appear.
    """
    channels, time = itertools.cycle(enumerate(rig.frequencies_hz)), _time_of(rig)
    while not (has_heard := _heard_a_signal(calibrator, rig)) and time.now_s() < deadline_s:
        until_s = time.now_s() + 1
        while time.now_s() < until_s:
            channel, frequency_hz = next(channels)
            calibrator.add(channel, patiently(partial(rig.radio.capture, frequency_hz)))
            time.wait_until(time.now_s() + _PAUSE_S)
    return has_heard


def _heard_a_signal(calibrator: Calibrator, rig: Rig) -> bool:
    try:
        found = calibrator.finish(OperatingPoint(defaults.PFA), roll_off_db=rig.roll_off_db)
    except CalibrationError:
        return False
    return bool(found.heard_channels)
