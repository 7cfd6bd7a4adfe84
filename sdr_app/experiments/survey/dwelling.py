"""How a survey sees within slots: a recording block by block, a live radio by long captures."""

import itertools
import math
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial

import numpy as np

from emulator import AirClient
from emulator.wire import MAX_SAMPLES, MOST_SLOTS_HEARD
from policy.protocol import Flags
from sdr_app.errors import ScenarioError
from sdr_app.mac.rig import Rig
from sdr_app.progress import Progress
from sdr_app.radios.kind import Capability
from sdr_app.radios.opening import open_rig
from sdr_app.radios.registry import kind_of
from sdr_app.scenario import PlutoSection, Scenario
from sdr_app.scenario.layout import layout_of, states_send_time
from sensing import CaptureLost, Detector, RadioError, Samples

_CAPTURE_MS = 200.0
_MOST_FAILURES, _RETRY_S = 100, 0.1

_Capture = Callable[[float], Samples]
"""Gives a stretch of the channel at a frequency, as a row for each block."""


def for_sensing_alone(stated: Scenario) -> Scenario:
    """Make the scenario that a survey opens its radio with. A recording's blocks lie end to end."""
    scenario = stated.for_sensing()
    is_recording = Capability.HOP not in kind_of(stated.radio).capabilities
    if is_recording and (stated.slot_ms or states_send_time(stated)):
        return scenario.replace(slot_ms=None, slots=None)
    return scenario


def needs_fine_view(stated: Scenario, rig: Rig) -> bool:
    """Tell whether the survey is to see what happens within a slot, and not just its start."""
    if rig.past_decisions or stated.send_ms == 0:
        return False
    if rig.scanner:
        if stated.slot_ms and stated.slot_ms < rig.layout.sense_ms * (1 - 1e-6):
            raise ScenarioError(
                f"A block of every sub-band takes {rig.layout.sense_ms:g} ms, longer than a slot. "
                "Raise --slot-ms or lower --samples."
            )
        has_time_to_send = stated.slot_ms and layout_of(stated, rig.layout.sense_ms).send_ms
        return bool(has_time_to_send or stated.overhead_ms)
    is_known_slotted = rig.truth and not rig.timed_truth
    return not is_known_slotted and bool(states_send_time(stated) or rig.scenario.is_unslotted)


def with_times_of(stated: Scenario, rig: Rig, is_fine: bool) -> Scenario:
    """Put back, into the rig's scenario, what `for_sensing_alone` took out."""
    scenario = rig.scenario.replace(
        send_ms=stated.send_ms,
        gap_ms=stated.gap_ms,
        overhead_ms=stated.overhead_ms,
        move_on=stated.move_on,
    )
    if is_fine and (rig.scanner or stated.overhead_ms):
        return scenario.replace(slot_ms=stated.slot_ms, slots=stated.slots)
    return scenario


def dwell_on_each(rig: Rig, stated: Scenario, detector: Detector, progress: Progress) -> Flags:
    """Give each channel's state block by block. `rig` is closed, and says how to open the radio."""
    settings, count = rig.settings, len(rig.frequencies_hz)
    rows = math.ceil(settings.slots * rig.layout.slot_ms / rig.layout.sense_ms / count)
    progress.begin("Listening to each channel", rows * count)
    with _long_captures(rig, stated) as capture:
        columns = [
            _unbroken_states(capture, hz, partial(detector.hear, channel=channel), rows, progress)
            for channel, hz in enumerate(rig.frequencies_hz)
        ]
    return np.array([states[:rows] for states in columns]).T


@contextmanager
def _long_captures(rig: Rig, stated: Scenario) -> Iterator[_Capture]:
    cells = max(
        1, round(min(_CAPTURE_MS / rig.layout.sense_ms, MAX_SAMPLES / rig.settings.samples - 1))
    )
    send_ms = cells * rig.layout.sense_ms
    scenario = rig.scenario.replace(noise_reference=None, slots=stated.slots)
    if Capability.SHARE not in kind_of(scenario.radio).capabilities:
        on_the_clock = (scenario.pluto or PlutoSection()).model_copy(update={"sync": "clock"})
        # The slot is never stepped, and need only be long enough not to be refused.
        scenario = scenario.replace(
            truth=None, pluto=on_the_clock, slot_ms=20 * _CAPTURE_MS, send_ms=send_ms
        )
    with open_rig(scenario) as opened:
        yield _capture_of(opened, cells)


def _capture_of(rig: Rig, cells: int) -> _Capture:
    captures_of: defaultdict[float, Iterator[int]] = defaultdict(itertools.count)

    def on_a_radio(frequency_hz: float) -> Samples:
        assert rig.listen
        rig.radio.capture(frequency_hz)
        return rig.listen(frequency_hz)

    def on_the_emulator(frequency_hz: float) -> Samples:
        assert isinstance(rig.radio, AirClient)
        samples, rate_hz = rig.settings.samples, rig.channel_width_hz
        count = (
            min(cells, int(MOST_SLOTS_HEARD * rig.layout.slot_ms / rig.layout.sense_ms)) * samples
        )
        start_s = next(captures_of[frequency_hz]) * count / rate_hz
        return rig.radio.listen(start_s, frequency_hz, rate_hz, count).reshape(-1, samples)

    if isinstance(rig.radio, AirClient):
        return on_the_emulator
    if not rig.listen:
        raise ScenarioError(
            f"A survey cannot listen on {rig.description}. Drop --overhead-ms and --send-ms."
        )
    return on_a_radio


def _unbroken_states(
    capture: _Capture,
    frequency_hz: float,
    hear: Callable[[Samples], Flags | None],
    rows: int,
    progress: Progress,
) -> Flags:
    """Join captures of one channel, each from its first block in the state that the last ended in.

    So the time between two captures adds no switch, unless the next is wholly in the other state.
    """
    pieces: list[Flags] = []
    kept = failures = 0
    while kept < rows:
        busy = None
        with suppress(CaptureLost):
            busy = hear(capture(frequency_hz))
        if busy is None:
            failures += 1
            if failures > _MOST_FAILURES:
                raise RadioError(
                    f"The radio gives no samples at {frequency_hz:,.0f} Hz. Run `sdr-app doctor`."
                )
            time.sleep(_RETRY_S)
            continue
        first = np.argmax(~busy == pieces[-1][-1]) if pieces else 0
        pieces.append(~busy[first:])
        progress.done += min(len(pieces[-1]), rows - kept)
        kept += len(pieces[-1])
    return np.concatenate(pieces)
