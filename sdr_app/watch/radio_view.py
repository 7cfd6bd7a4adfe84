"""Scan a radio's channels repeatedly, for a spectrum and a waterfall. Nothing is transmitted."""

import base64
import math
import threading
import time
from collections import deque
from contextlib import AbstractContextManager, suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sdr_app.errors import ScenarioError
from sdr_app.mac.timing.clock import SteppedClock
from sdr_app.radios.kind import Capability
from sdr_app.radios.opening import open_rig
from sdr_app.radios.registry import kind_of
from sdr_app.radios.rig import Rig
from sdr_app.scenario import PlutoSection, Scenario
from sensing import CaptureLost, Samples
from sensing.calibration import OVERLOAD_SHARE
from sensing.radio import patiently
from sensing.spectrogram import spectrum_db

SWEEP_S = 0.1
_SWEEPS_KEPT, _MOST_BINS = 120, 512
_FLOOR_SHARE = 0.1
_SILENT_S = 1.5
_SWEEPS_OF_A_RECORDING = 600
_LOWEST_DB, _STEP_DB = -160.0, 0.75  # So that a level is one byte.


class _Sweep(NamedTuple):
    levels_db: NDArray[np.float64]
    """The spectrum in dBFS, with a row for each channel."""
    is_clipped: list[bool]


def open_to_watch(scenario: Scenario) -> AbstractContextManager[Rig]:
    """Open a radio only to show its spectrum.

    Its captures have no slot deadline, it reads no ground truth, and its slots are not synchronised
    with the traffic.
    """
    capabilities = kind_of(scenario.radio).capabilities
    scenario = scenario.for_sensing().for_one_user().replace(truth=None, sensed_channels=1)
    if Capability.HOP in capabilities and Capability.SHARE not in capabilities:
        pluto = (scenario.pluto or PlutoSection()).model_copy(update={"sync": None})
        scenario = scenario.replace(slot_ms=3.6e6, pluto=pluto if scenario.pluto else None)
    return open_rig(scenario.replace(jammer=None))


class WatchedRadio:
    """A radio whose spectrum is shown in the browser.

    One thread calls `sweep_until` to scan the channels. Any other thread may call `view` to get the
    latest spectra.
    """

    def __init__(self, rig: Rig) -> None:
        if rig.past_decisions:
            raise ScenarioError(
                "This recording was made by a run, so it contains only the channels that the run "
                "visited. Give the run's folder to `sdr-app watch` instead."
            )
        self._rig = rig
        self._sweeps: deque[_Sweep] = deque(maxlen=_SWEEPS_KEPT)
        self._lock = threading.Lock()
        self._count = 0
        self._swept_at_s, self._sweep_s = time.perf_counter(), math.inf
        self._stride = math.ceil(rig.plan.slots / _SWEEPS_OF_A_RECORDING) if rig.scanner else 1

    def sweep_until(self, stop: threading.Event) -> None:
        """Scan all channels ten times a second, or as often as possible, until `stop` is set."""
        while not stop.is_set():
            next_s = time.perf_counter() + SWEEP_S
            with suppress(CaptureLost):
                sweep = self._sweep()
                with self._lock:
                    self._sweeps.append(sweep)
                self._count += 1
                self._swept_at_s = time.perf_counter()
                self._sweep_s = min(self._sweep_s, self._swept_at_s - next_s + SWEEP_S)
            stop.wait(max(0.0, next_s - time.perf_counter()))

    def view(self) -> dict[str, Any]:
        """Return the data for the page: the latest spectrum, its peaks, and the waterfall."""
        rig = self._rig
        with self._lock:
            sweeps = list(self._sweeps)
        found: dict[str, Any] = {
            "name": rig.description,
            "stage": self._stage(),
            "frequencies_hz": rig.frequencies_hz,
            "width_hz": rig.channel_width_hz,
            "warnings": list(filter(None, [self._silence(), rig.first_warning])),
        }
        if not sweeps:
            return found
        levels_db = np.array([sweep.levels_db for sweep in sweeps])
        powers_db = 10 * np.log10(np.mean(10 ** (levels_db / 10), axis=2))
        codes = np.rint((levels_db[::-1] - _LOWEST_DB) / _STEP_DB).clip(0, 255).astype(np.uint8)
        return found | {
            "spectrum_db": levels_db[-1].ravel().tolist(),
            "peaks_db": levels_db.max(axis=0).ravel().tolist(),
            "floors_db": np.quantile(powers_db, _FLOOR_SHARE, axis=0).round(1).tolist(),
            "clipped_shares": np.mean([sweep.is_clipped for sweep in sweeps], axis=0).tolist(),
            "waterfall": {
                "codes": base64.b64encode(codes.tobytes()).decode(),
                "lowest_db": _LOWEST_DB,
                "step_db": _STEP_DB,
                "most_rows": _SWEEPS_KEPT,
            },
        }

    @property
    def _slot(self) -> int:
        slot = self._count * self._stride
        return slot % self._rig.plan.slots if self._rig.scanner else slot

    def _silence(self) -> str | None:
        if (silent_s := time.perf_counter() - self._swept_at_s) < _SILENT_S + 3 * self._sweep_s:
            return None
        return (
            f"The radio has delivered no samples for {silent_s:.0f} s, so the power levels shown "
            "are out of date. Check the radio's connection."
        )

    def _stage(self) -> str:
        rig = self._rig
        if not rig.scanner:
            gain = "" if rig.gain_db is None else f", at a gain of {rig.gain_db:g} dB"
            return f"Sweep {self._count:,}{gain}. A short burst between two sweeps may be missed."
        skipping = f" Only one block of samples in every {self._stride:,} is shown." * (
            self._stride > 1
        )
        at_s, whole_s = (slots * rig.plan.slot_s for slots in (self._slot, rig.plan.slots))
        return f"At {at_s:.3g} s of {whole_s:.3g} s. The recording plays in a loop.{skipping}"

    def _sweep(self) -> _Sweep:
        rig = self._rig
        bins = max(1, _MOST_BINS // len(rig.frequencies_hz))
        if rig.hardware and not rig.clock.real_time:  # In lock-step, time must be advanced here.
            rig.hardware.time.wait_until(rig.hardware.time.now_s() + SWEEP_S)
        if whole := rig.wideband_radio:
            self._seek()
            blocks = whole.capture_many(rig.frequencies_hz)
            captures = [(block, rig.radio.clipped_share) for block in blocks]
        else:
            captures = [self._capture(frequency_hz) for frequency_hz in rig.frequencies_hz]
        levels_db = [spectrum_db(block, bins, rig.remove_dc) for block, _ in captures]
        return _Sweep(np.array(levels_db), [share > OVERLOAD_SHARE for _, share in captures])

    def _capture(self, frequency_hz: float) -> tuple[Samples, float]:
        self._seek()
        radio = self._rig.radio
        return patiently(partial(radio.capture, frequency_hz)), radio.clipped_share

    def _seek(self) -> None:
        if isinstance(self._rig.clock, SteppedClock):
            self._rig.clock.wait(self._slot)
