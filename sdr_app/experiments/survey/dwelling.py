"""Measure what happens within a slot, and not only at its start.

A recording is measured block by block. A live radio takes long captures.
"""

import itertools
import math
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import numpy as np

from emulator import AirClient
from emulator.wire import MAX_SAMPLES, MOST_SLOTS_HEARD
from policy.protocol import Flags
from sdr_app.errors import ScenarioError
from sdr_app.progress import Progress
from sdr_app.radios.kind import Capability
from sdr_app.radios.opening import open_rig
from sdr_app.radios.registry import kind_of
from sdr_app.radios.rig import Rig
from sdr_app.scenario import PlutoSection, Scenario
from sdr_app.scenario.layout import layout_of, states_send_time
from sensing import Calibration, CaptureLost, Detector, RadioError, Samples
from sensing.energy import mean_powers
from sensing.radios.delays import CaptureDelays
from sensing.spectrogram import Band, SpectrogramBuilder

_CAPTURE_MS = 200.0
_MOST_FAILURES, _RETRY_S = 100, 0.1

_Capture = Callable[[float], Samples]
"""A function that takes a long capture at a frequency, and returns a row for each block."""


def for_sensing_alone(stated: Scenario) -> Scenario:
    """Return the scenario with which a survey opens its radio: for sensing, with no transmitting.

    If the source is a recording, and a slot length or a transmit time was given, the slot length is
    removed. The recording is then read block after block, with no samples skipped.
    """
    # A survey runs no policy. One is set here so that a run's recording does not supply its own.
    scenario = stated.for_sensing().replace(policy="random", policy_args=None)
    is_recording = Capability.HOP not in kind_of(stated.radio).capabilities
    if is_recording and (stated.slot_ms or states_send_time(stated)):
        return scenario.replace(slot_ms=None, slots=None)
    return scenario


def needs_fine_view(stated: Scenario, rig: Rig) -> bool:
    """Check whether the survey must measure the whole of each slot, and not only its start."""
    if rig.past_decisions or stated.send_ms == 0:
        return False
    if rig.scanner:
        if stated.slot_ms and stated.slot_ms < rig.layout.sense_ms * (1 - 1e-6):
            raise ScenarioError(
                f"Sensing one block of every sub-band takes {rig.layout.sense_ms:g} ms, which is "
                f"longer than the slot of {stated.slot_ms:g} ms. Raise --slot-ms or lower "
                "--samples."
            )
        has_time_to_send = stated.slot_ms and layout_of(stated, rig.layout.sense_ms).send_ms
        return bool(has_time_to_send or stated.overhead_ms)
    is_known_slotted = rig.truth and not rig.timed_truth
    return not is_known_slotted and bool(states_send_time(stated) or rig.scenario.is_unslotted)


def with_times_of(stated: Scenario, rig: Rig, is_fine: bool) -> Scenario:
    """Return the open radio's scenario, with the slot timing and policy that were asked for.

    `for_sensing_alone` removed those settings before the survey opened the radio.
    """
    scenario = rig.scenario.replace(
        send_ms=stated.send_ms,
        gap_ms=stated.gap_ms,
        overhead_ms=stated.overhead_ms,
        move_on=stated.move_on,
        policy=stated.policy,
        policy_args=stated.policy_args,
    )
    if is_fine and (rig.scanner or stated.overhead_ms):
        return scenario.replace(slot_ms=stated.slot_ms, slots=stated.slots)
    return scenario


class Dwelling:
    """Measures each channel's state block by block, with a long capture of each channel in turn.

    Because the channels take turns, all have been measured for about the same time whenever the
    survey ends.
    """

    def __init__(self, rig: Rig, detector: Detector, calibration: Calibration) -> None:
        """Prepare to measure the channels.

        The radio in `rig` is already closed. Only its settings are used, to open the radio again.
        """
        self._rig, self._detector = rig, detector
        block_s = rig.layout.sense_ms / 1000
        band = Band.as_calibrated(calibration, rig.frequencies_hz, rig.channel_width_hz, block_s)
        self.picture = SpectrogramBuilder(band)
        """The spectrogram. Its time axis joins the captures, and omits the time between them."""
        self.delays: CaptureDelays | None = None
        """The measured delays of the radio, or None if they were not measured."""
        self._pieces: list[list[Flags]] = [[] for _ in rig.frequencies_hz]
        self._rows = np.zeros(len(self._pieces), dtype=np.int64)
        self._failures = np.zeros_like(self._rows)
        blocks = rig.plan.slots * rig.layout.slot_ms / rig.layout.sense_ms
        self._wanted_rows = math.ceil(blocks / len(self._pieces))

    @property
    def rows(self) -> int:
        """The number of blocks that have been measured so far on every channel."""
        return min(int(self._rows.min()), self._wanted_rows)

    def states(self) -> Flags:
        """Return the states, with a row per block and a column per channel. True is idle."""
        return np.array([np.concatenate(pieces)[: self.rows] for pieces in self._pieces]).T

    def measure(self, stated: Scenario, progress: Progress) -> None:
        """Open the radio, and measure each channel for an equal part of the survey's duration."""
        count = len(self._pieces)
        progress.begin("Preparing the radio for long captures")
        with _long_captures(self._rig, stated) as (capture, self.delays):
            progress.begin("Measuring each channel", self._wanted_rows * count)
            while self.rows < self._wanted_rows:
                channel = int(self._rows.argmin())
                megahertz = self._rig.frequencies_hz[channel] / 1e6
                progress.activity = (
                    f"Measuring channel {channel + 1:,} of {count:,} ({megahertz:,.7g} MHz)"
                )
                idle = self._next_states(capture, channel)
                self._rows[channel] += _join_on(self._pieces[channel], idle)
                progress.done = int(self._rows.clip(max=self._wanted_rows).sum())

    def _next_states(self, capture: _Capture, channel: int) -> Flags:
        frequency_hz = self._rig.frequencies_hz[channel]
        while self._failures[channel] <= _MOST_FAILURES:
            with suppress(CaptureLost):
                cells = capture(frequency_hz)
                if (busy := self._detector.hear(cells, channel)) is not None:
                    self._draw(channel, cells, busy)
                    return ~busy
            self._failures[channel] += 1
            time.sleep(_RETRY_S)
        raise RadioError(
            f"The radio delivered no usable samples at {frequency_hz:,.0f} Hz in more than "
            f"{_MOST_FAILURES} attempts. Run `sdr-app doctor` to check the radio."
        )

    def _draw(self, channel: int, cells: Samples, busy: Flags) -> None:
        levels_db = np.full((len(cells), len(self._pieces)), np.nan, dtype=np.float32)
        levels_db[:, channel] = 10 * np.log10(mean_powers(cells, self._rig.remove_dc))
        self.picture.add_rows(levels_db, np.broadcast_to(busy[:, None], levels_db.shape))


def _join_on(pieces: list[Flags], idle: Flags) -> int:
    """Append a capture's idle/busy states to `pieces`, and return the number of blocks added.

    The channel may have changed state since its previous capture, while it was not measured. That
    must not be counted as a transition between two adjacent blocks. So the first blocks of the new
    capture are skipped, until a block has the state in which the previous capture ended. If no
    block has that state, the whole capture is added.
    """
    first = int(np.argmax(idle == pieces[-1][-1])) if pieces else 0
    pieces.append(idle[first:])
    return len(idle) - first


@contextmanager
def _long_captures(rig: Rig, stated: Scenario) -> Iterator[tuple[_Capture, CaptureDelays | None]]:
    cells = max(
        1, round(min(_CAPTURE_MS / rig.layout.sense_ms, MAX_SAMPLES / rig.plan.samples - 1))
    )
    send_ms = cells * rig.layout.sense_ms
    scenario = rig.scenario.replace(noise_reference=None, slots=stated.slots)
    if Capability.SHARE not in kind_of(scenario.radio).capabilities:
        on_the_clock = (scenario.pluto or PlutoSection()).model_copy(update={"sync": "clock"})
        # No slots are run. The slot only has to be long enough to pass the check of its length.
        scenario = scenario.replace(
            truth=None, pluto=on_the_clock, slot_ms=20 * _CAPTURE_MS, send_ms=send_ms
        )
    with open_rig(scenario) as opened:
        yield _capture_of(opened, cells), opened.hardware.delays if opened.hardware else None


def _capture_of(rig: Rig, cells: int) -> _Capture:
    captures_of: defaultdict[float, Iterator[int]] = defaultdict(itertools.count)

    def on_a_radio(frequency_hz: float) -> Samples:
        assert rig.listen
        rig.radio.capture(frequency_hz)
        return rig.listen(frequency_hz)

    def on_the_emulator(frequency_hz: float) -> Samples:
        assert isinstance(rig.radio, AirClient)
        samples, rate_hz = rig.plan.samples, rig.channel_width_hz
        count = (
            min(cells, int(MOST_SLOTS_HEARD * rig.layout.slot_ms / rig.layout.sense_ms)) * samples
        )
        start_s = next(captures_of[frequency_hz]) * count / rate_hz
        return rig.radio.listen(start_s, frequency_hz, rate_hz, count).reshape(-1, samples)

    if isinstance(rig.radio, AirClient):
        return on_the_emulator
    if not rig.listen:
        raise ScenarioError(
            "To use --overhead-ms or --send-ms, a survey must listen through the transmit time "
            f"of each slot. It cannot do that on {rig.description}. Remove --overhead-ms and "
            "--send-ms."
        )
    return on_a_radio
