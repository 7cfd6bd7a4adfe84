"""Measure a band's idle/busy states for a survey, with a live radio or from a recording."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import repeat, zip_longest
from statistics import fmean

import numpy as np

from policy.estimation import Visits, visits_in
from policy.protocol import Flags
from sdr_app.analysis.band_use import ALWAYS_IDLE
from sdr_app.analysis.planning import FineBand
from sdr_app.analysis.run_warnings import SET_UP
from sdr_app.analysis.statistics.visits import VisitLog
from sdr_app.errors import ScenarioError
from sdr_app.experiments.survey.dwelling import (
    Dwelling,
    for_sensing_alone,
    needs_fine_view,
    with_times_of,
)
from sdr_app.experiments.survey.observations import MOST_VISITS, Observations, numbered
from sdr_app.experiments.survey.timed import check_times
from sdr_app.jobs import Job
from sdr_app.mac.calibration import calibrate
from sdr_app.mac.deafness import NOTHING_HEARD, heard_nothing, warning_of_silence
from sdr_app.mac.statistic_calibration import ONLY_ENERGY_LISTENS
from sdr_app.mac.stepper import MAX_SLOT_SAMPLES, SlotStepper
from sdr_app.mac.timing.slot_length import SPARE
from sdr_app.plan.detector import make_detector
from sdr_app.progress import Progress
from sdr_app.radios.measurement import MARGIN
from sdr_app.radios.opening import open_rig
from sdr_app.radios.registry import kind_of
from sdr_app.radios.rig import Rig
from sdr_app.radios.saved_calibration import SavedCalibration
from sdr_app.scenario import Scenario, defaults
from sdr_app.scenario.detector import with_operating_point
from sdr_app.scenario.spelling import worded
from sdr_app.scenario.unused import notes_on_settings
from sdr_app.tables.trace import hold_through_gaps
from sensing import Calibration
from sensing.calibration.ranges import Recount
from sensing.detector import decide_band
from sensing.findings import Finding
from sensing.floor_steps import MOST_STEPS_TOLD
from sensing.fusion.calibration import SensorCalibration
from sensing.radio import BandScanner

_WHOLE_BAND_CAPTURES = 25_000  # The default number, if every slot senses every channel.
_HOP_CHANCE = 0.3
_FEWEST_BUSY_BLOCKS = 3  # One or two busy blocks may be false alarms.
MAY_BE_DEAF = Finding("may_be_deaf", NOTHING_HEARD)
_MOST_MISSES = 0.1  # More would raise the idle share of a half-busy channel by over 0.05.
MOSTLY_MISSED = Finding(
    "many_missed_detections",
    "Ground truth shows that the detector misses {pmd:.0%} of the busy slots. The survey counts "
    "the missed slots as idle, so the band is really busier than this survey reports.",
    "Raise `samples`, to detect weaker signals.",
    "samples",
)
FELL_SILENT = Finding("fell_silent", "{warning}")
_ERRORS_ARE_IN_THE_FIT = (
    "The model was fitted to this detector's decisions, including its errors. For example, a "
    "missed detection counts as idle. `sdr-app roc` measures the detector's error rates."
)


def from_radio(scenario: Scenario, progress: Progress) -> Observations:
    """Open the radio, calibrate it, and measure as much of each slot as the radio allows.

    If Ctrl-C or a failure ends the scan, the measurements so far are returned, with the cause.
    """
    scan, notes = None, notes_on_settings(scenario, Job.SURVEY)
    stated = with_operating_point(scenario.for_one_user().replace(jammer=None), defaults.SURVEY_PFA)
    try:
        with open_rig(for_sensing_alone(stated)) as opened:
            rig = replace(opened, notes=tuple(dict.fromkeys([*notes, *opened.notes])))
            with progress.may_end_early():
                calibration = calibrate(rig, progress)
            scan = _Scan(rig, calibration, stated, progress)
            scan.watch()
        if scan.must_dwell:  # This opens the live radio again, with longer captures.
            scan.dwell()
        return scan.observations()
    except BaseException as error:
        if not (scan and scan.has_measurements):
            raise
        return scan.observations(cut_short_by=error)


class _Scan:
    """Collects a calibrated radio's idle/busy decisions.

    The decisions so far can be read after any slot, so an interrupted survey keeps them.
    """

    def __init__(
        self, rig: Rig, calibration: SensorCalibration, stated: Scenario, progress: Progress
    ) -> None:
        self.slots = 0
        """The number of slots that have been measured."""
        self._rig, self._calibration, self._progress = rig, calibration, progress
        self._energy = calibration if isinstance(calibration, Calibration) else None
        self._stated = stated
        self._is_fine = needs_fine_view(stated, rig)
        if self._is_fine and not self._energy:
            raise ScenarioError(ONLY_ENERGY_LISTENS)
        self.must_dwell = self._is_fine and not rig.scanner
        if self.must_dwell:
            check_times(with_times_of(stated, rig, is_fine=True), rig.layout.sense_ms)
        self._count = len(rig.frequencies_hz)
        self._detector = make_detector(calibration, rig.follow_floor, rig.statistic)
        self._log = VisitLog(MOST_VISITS)
        self._table: Flags | None = None
        """The idle decisions, if the source is a recording. It is None for any other source.

        There are two tables, each with a row per slot and a column per channel. The first shows
        whether the channel was idle, and the second whether its state could be measured.
        """
        self._recount: Recount | None = None
        self._picture = rig.new_picture(self._energy) if self._energy else None
        self._dwelling = None
        if self.must_dwell and self._energy:
            self._dwelling = Dwelling(rig, self._detector, self._energy)
            self._picture = self._dwelling.picture

    @property
    def has_measurements(self) -> bool:
        """Whether anything has been measured yet that can be fitted and saved."""
        return bool(self.slots or (self._dwelling and self._dwelling.rows))

    def watch(self) -> None:
        """Sense the band slot by slot, measuring as many channels per slot as the radio allows."""
        rig, slots = self._rig, self._rig.plan.slots
        fits = self._count * rig.plan.samples <= MAX_SLOT_SAMPLES
        if self.must_dwell:
            return
        if rig.past_decisions:
            for slot, channel, idle in rig.past_decisions():
                if slot < slots:
                    self._log.add(slot, channel, idle)
            self.slots = slots
        elif rig.scanner and self._energy:
            self._scan_recording(rig.scanner, self._energy, slots)
        elif rig.scanner:
            self._step(repeat(range(self._count)), slots)
        elif rig.wideband_radio and fits and not rig.clock.real_time:
            # In lock-step the band waits, so every channel can be sensed in every slot.
            slots = self._stated.slots or min(slots, max(200, _WHOLE_BAND_CAPTURES // self._count))
            self._step(repeat(range(self._count)), slots)
        else:
            self._step(_random_hops(self._count, rig.plan.seed), slots)

    def dwell(self) -> None:
        """Take long captures of each channel in turn."""
        assert self._dwelling
        self._dwelling.measure(self._stated, self._progress)

    def observations(self, cut_short_by: BaseException | None = None) -> Observations:
        """Return the measurements so far."""
        rig, energy = self._rig, self._energy
        dwelt = self._dwelling.states() if self._dwelling else None
        if self._table is None:
            visits = self._log.channels(self._count)
        else:
            visits = visits_in(*self._table[:, : self.slots])
        steps = [step.finding() for step in self._detector.floor_steps[:MOST_STEPS_TOLD]]
        heard = visits if dwelt is None else visits_in(dwelt, np.ones_like(dwelt))
        of_radio, doubts = self._of_the_radio(heard), self._calibration.findings()
        gravest = next(iter(of_radio), None) or self._calibration.first_finding()
        return Observations(
            rig.description,
            with_times_of(self._stated, rig, self._is_fine),
            self.slots,
            visits,
            list(rig.frequencies_hz),
            floors_db=[channel.noise_dbfs for channel in energy.channels] if energy else None,
            notes=(
                *map(worded, of_radio + doubts),
                *rig.notes,
                *(_calibration_notes(energy, heard) if energy else [_ERRORS_ARE_IN_THE_FIT]),
                *map(worded, steps),
                *self._unheard(),
            ),
            calibration=self._recount.calibration() if self._recount else energy,
            is_live=not (rig.scanner or rig.past_decisions),
            is_one_path=rig.past_decisions is not None,
            cut_short_by=cut_short_by,
            are_gaps_by_chance=self._table is not None,
            readings=rig.readings,
            warning=worded(gravest) if gravest else None,
            fine=self._fine_band(dwelt),
            may_be_deaf=any(found.code == MAY_BE_DEAF.code for found in of_radio),
            findings=(*of_radio, *doubts, *steps),
            spectrogram=self._picture.finish() if self._picture else None,
            saved_calibration=SavedCalibration.of(rig, energy) if energy else None,
        )

    def _of_the_radio(self, heard: Sequence[Visits]) -> list[Finding]:
        """Return warnings if the radio detected no signal, fell silent, or is badly set up."""
        found = []
        if self._rig.gain_db is not None:
            if self._energy and heard_nothing(self._energy, heard):
                found.append(MAY_BE_DEAF.mended_by(kind_of(self._stated.radio).deaf_remedy))
            elif silence := warning_of_silence(heard):
                found.append(FELL_SILENT.phrased(warning=silence))
        if self._energy and self._energy.pmd > _MOST_MISSES and self._stated.known_noise:
            found.append(MOSTLY_MISSED.of(pmd=self._energy.pmd))
        if set_up := self._rig.first_warning:
            found.append(SET_UP.phrased(what_is_wrong_with_the_radio_set_up=set_up))
        return found

    def _fine_band(self, dwelt: Flags | None) -> FineBand | None:
        rows = dwelt
        if self._is_fine and self._table is not None:
            rows = hold_through_gaps(*self._table[:, : self.slots])
        if rows is None or not self._energy:
            return None
        row_ms = self._rig.layout.sense_ms
        unheard = fmean(fit.unheard_share for fit in self._energy.channels)
        band = FineBand(rows, row_ms, row_ms, row_ms * (1 - 2 * unheard), dwelt is None)
        if not (delays := self._dwelling.delays if self._dwelling else None):
            return band
        least_ms = row_ms + (self._stated.gap_ms or 0) + 1000 * MARGIN * delays.slow_hop_s
        return replace(band, least_overhead_ms=least_ms, fetch_share=SPARE * delays.fetch_share)

    def _unheard(self) -> list[str]:
        """Return a note if half or more of each slot was not measured.

        There is no note if the radio has ground truth.
        """
        rig = self._rig
        heard_share = rig.layout.sense_ms / rig.layout.slot_ms
        if self._is_fine or rig.truth or heard_share > 0.5:
            return []
        return [
            f"Only {heard_share:.1%} of each slot was measured. If primary users start or stop "
            "within a slot, a real radio achieves a lower throughput than this survey predicts. "
            "Give --overhead-ms to make the survey measure whole slots."
        ]

    def _scan_recording(self, radio: BandScanner, calibration: Calibration, slots: int) -> None:
        """Decide idle or busy for every channel of a recording, many slots at a time."""
        self._table = np.zeros((2, slots, self._count), dtype=np.bool_)
        self._progress.begin("Scanning", slots)
        self._recount = Recount(calibration)
        assert self._picture
        for powers in radio.powers(slots, calibration.blanked_channels):
            self._recount.add(powers)
            rows = slice(self.slots, self.slots + len(powers))
            self._table[:, rows] = idle, known = decide_band(powers, calibration)
            self._picture.add_powers(powers, idle, known)
            self._progress.done = self.slots = rows.stop
        self._picture.read_spectra(radio)

    def _step(self, path: Iterator[Sequence[int]], slots: int) -> None:
        """Sense the channels that `path` gives for each slot."""
        stepper = SlotStepper(self._rig)
        self._progress.begin("Scanning", slots)
        stepper.start()
        for slot, channels in zip(range(slots), path, strict=False):
            decisions, (_, blocks, _) = stepper.sense(slot, channels, self._detector)
            self._progress.done = self.slots = slot + 1
            for channel, decision, block in zip_longest(channels, decisions, blocks or ()):
                if decision.status == "ok":
                    self._log.add(slot, channel, decision.idle)
                if self._picture:
                    self._picture.add(slot, channel, decision, block)


def _calibration_notes(calibration: Calibration, measured: Sequence[Visits]) -> list[str]:
    """Return the notes of the calibration, corrected by what the survey measured afterwards.

    Calibration is short, so it may detect no signal on a channel that the survey then finds busy.
    """
    fits, busy_later = list(calibration.channels), []
    for channel in calibration.doubted("one_level"):
        fit, idle = fits[channel], measured[channel].idle
        busy_blocks = len(idle) - np.count_nonzero(idle)
        most_false_alarms = len(idle) * max(2 * (fit.pfa or 0), 1 - ALWAYS_IDLE)
        if not fit.is_unknown and busy_blocks > most_false_alarms:
            fits[channel] = replace(fit, doubts=tuple(d for d in fit.doubts if d != "one_level"))
            busy_later += [channel] * bool(busy_blocks >= _FEWEST_BUSY_BLOCKS)
    notes = replace(calibration, channels=tuple(fits)).notes()
    if busy_later:
        notes.append(
            f"The survey found {numbered(busy_later)} busy at times, but calibration had measured "
            "only one power level there, instead of separate levels for noise and signal. Either "
            "no primary user transmitted during calibration, or the signal is weak, or the noise "
            "floor rose later. A longer calibration (--calibration-slots) may show which of "
            "these is the cause."
        )
    return notes


def _random_hops(count: int, seed: int) -> Iterator[Sequence[int]]:
    """Yield a channel for each slot: dwell for a few slots, then hop to a random channel.

    Consecutive slots on one channel are needed to estimate its transition probabilities.
    """
    rng, channel = np.random.default_rng(seed), 0
    while True:
        if rng.random() < _HOP_CHANCE:
            channel = int(rng.integers(count))
        yield [channel]
