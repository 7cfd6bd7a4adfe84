"""Open a file of recorded I/Q samples as a radio."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

from sdr_app.errors import ScenarioError
from sdr_app.mac.timing.clock import SteppedClock
from sdr_app.radios.annotations import ANNOTATIONS, AnnotatedTruth
from sdr_app.radios.kind import Capability, RadioKind
from sdr_app.radios.listening import span_of
from sdr_app.radios.replay import replay_rig
from sdr_app.radios.rig import Rig
from sdr_app.scenario import Scenario, defaults
from sdr_app.scenario.fields import MAX_CHANNELS
from sdr_app.scenario.layout import check_layout, layout_of
from sdr_app.scenario.spelling import with_flags
from sdr_app.scenario.traffic import checked_picks
from sdr_app.text_files import storable
from sensing import Recording, RecordingError, RecordingRadio, open_recording
from sensing.files.reading import in_millions
from sensing.recorded_band import RecordedBand

_FEWEST_SLOTS = 50


@contextmanager
def _open(scenario: Scenario, transmit: bool) -> Iterator[Rig]:
    """Replay the recording of an earlier run, or split any other recording into equal sub-bands."""
    rig = replay_rig(scenario) or _subband_rig(scenario)
    if scenario.truth and not rig.truth:
        notes = (*rig.notes, "This recording does not use --truth, so that option is ignored.")
        rig = replace(rig, scenario=rig.scenario.replace(truth=None), notes=notes)
    yield rig


def _subband_rig(scenario: Scenario) -> Rig:
    path = Path(scenario.radio).expanduser()
    recording = _opened(path, scenario)
    channels, picks = _subbands(scenario, recording)
    samples = scenario.samples or _usual_samples(recording, channels)
    slot_s = scenario.slot_ms and scenario.slot_ms / 1000
    radio = RecordingRadio(recording, channels, samples, slot_s, picks)
    if radio.slots < _FEWEST_SLOTS:
        raise ScenarioError(
            f"{path} has {recording.length:,} samples, which make {radio.slots} slots, but "
            f"calibration needs at least {_FEWEST_SLOTS} slots. Lower --samples, --channels or "
            "--slot-ms."
        )

    block, stride = samples * channels, round(radio.slot_s * recording.sample_rate_hz)
    layout = layout_of(
        scenario.replace(slot_ms=1000 * radio.slot_s), 1000 * block / recording.sample_rate_hz
    )
    if scenario.send_ms or scenario.overhead_ms:
        check_layout(scenario, layout)
    span = span_of(layout, block) if layout.send_ms else None
    whole_slots = (recording.length - span.length) // stride + 1 if span else radio.slots
    notes, truth = list(recording.notes), None
    if scenario.truth == ANNOTATIONS:
        truth = AnnotatedTruth(recording, radio.frequencies_hz, block, stride)
    notes += _notes_on(recording, radio.slots, block, stride, is_scored=truth is not None)
    notes += _corrections(radio.band)
    width_hz = recording.sample_rate_hz / channels
    if scenario.band_hz and not math.isclose(width_hz, scenario.spacing_hz or width_hz):
        notes.append(
            f"The channels are {width_hz:,.0f} Hz apart. This is the spacing nearest to --spacing "
            "that divides the recording's band into equal parts."
        )
    slots = min(scenario.slots or whole_slots, whole_slots)
    if slots < (scenario.slots or 0):
        notes.append(
            f"The recording ends after {slots:,} of the {scenario.slots:,} slots asked for."
        )
    calibration_slots = scenario.calibration_slots or defaults.STREAM_CALIBRATION_SLOTS
    resolved = scenario.replace(
        radio=str(path.absolute()),
        channels=len(radio.frequencies_hz),
        band_hz=None,
        spacing_hz=None,
        picks=picks,
        picked_from=channels if picks else None,
        frequency_hz=recording.frequency_hz,
        sample_rate_hz=recording.sample_rate_hz,
        slots=slots,
        slot_ms=1000 * radio.slot_s,
        samples=samples,
        calibration_slots=min(calibration_slots, radio.slots),
        end_calibration_early=scenario.end_calibration_early,
    )
    offsets_hz = [frequency_hz - recording.frequency_hz for frequency_hz in radio.frequencies_hz]
    return Rig(
        resolved,
        radio.frequencies_hz,
        radio,
        SteppedClock(radio.seek, calibration_span_slots=radio.slots),
        description=f"the recording {path.name}",
        truth=truth,
        remove_dc=False,
        follow_floor=False,
        notes=tuple(notes),
        block_rate_hz=recording.sample_rate_hz / channels,
        readings=(recording.reading,) if recording.reading else (),
        offsets_hz=offsets_hz,
        is_truth_timed=span is not None,
        listen=partial(radio.later_blocks, span.starts) if span and not truth else None,
    )


def _opened(path: Path, scenario: Scenario) -> Recording:
    """Open the recording. In its errors and notes, replace setting keys by their flags."""
    try:
        recording = open_recording(
            path,
            scenario.format,
            scenario.sample_rate_hz,
            scenario.frequency_hz,
            scenario.variable,
            scenario.captures_in,
        )
    except RecordingError as error:
        raise RecordingError(with_flags(str(error))) from None
    if reading := recording.reading:
        facts = tuple(replace(fact, origin=with_flags(fact.origin)) for fact in reading.facts)
        reading = replace(reading, file=storable(path.name), facts=facts)
    return replace(recording, notes=tuple(map(with_flags, recording.notes)), reading=reading)


def _subbands(scenario: Scenario, recording: Recording) -> tuple[int, tuple[int, ...] | None]:
    """Choose how to split the recording's band into equal sub-bands, which become the channels.

    Returns the number of sub-bands, and the indices of those to use. None in place of the indices
    means that all are used.
    """
    channels, rate_hz = scenario.channel_count, recording.sample_rate_hz
    if scenario.picks:
        count = scenario.picked_from or max(defaults.CHANNELS, max(scenario.picks) + 1)
        return count, checked_picks(scenario, count)
    if not scenario.band_hz:
        return channels, None
    low_hz, high_hz = scenario.band_hz
    count = max(1, round(rate_hz / (scenario.spacing_hz or (high_hz - low_hz) / channels)))
    lowest_hz = recording.frequency_hz - rate_hz / 2
    if count > MAX_CHANNELS:
        raise ScenarioError(
            f"This channel spacing would split the recording into more than {MAX_CHANNELS:,} "
            "sub-bands. Raise --spacing."
        )
    centres_hz = (lowest_hz + (channel + 0.5) * rate_hz / count for channel in range(count))
    picks = tuple(channel for channel, hz in enumerate(centres_hz) if low_hz <= hz < high_hz)
    if not picks:
        raise ScenarioError(
            "No channel of the recording lies in --band. The recording covers "
            f"{in_millions(lowest_hz)} to {in_millions(lowest_hz + rate_hz)}. Give a --band within "
            "that range, or give the recording's true centre frequency with --frequency."
        )
    return count, picks


def _usual_samples(recording: Recording, channels: int) -> int:
    """Choose the default number of samples that are sensed per channel in each slot.

    A matrix file contains many separate captures of one length. If possible, the number is chosen
    so that each capture contains a whole number of slots.
    """
    each, left_over = divmod(recording.capture_samples or 0, channels)
    fitting = (n for n in range(defaults.RECORDING_SAMPLES, 15, -1) if each and each % n == 0)
    return defaults.RECORDING_SAMPLES if left_over else next(fitting, defaults.RECORDING_SAMPLES)


def _corrections(band: RecordedBand) -> Iterator[str]:
    if (rejection_db := band.images.rejection_db) is not None:
        yield (
            f"The receiver that made this recording produced I/Q images, {rejection_db:.0f} dB "
            "below the signals that caused them. The images were measured and removed."
        )
    if band.dither:
        yield (
            "The noise in this recording is weaker than one step of the ADC. The noise floor "
            "is therefore quantisation noise, and weak signals are lost. Record with more gain to "
            "detect them."
        )


def _notes_on(
    recording: Recording, slots: int, block: int, stride: int, is_scored: bool
) -> Iterator[str]:
    whole = sum(
        max(0, (end - block) // stride - math.ceil(start / stride) + 1)
        for start, end in recording.stretches()
    )
    if whole < slots:
        yield (
            f"{slots - whole:,} of the recording's {slots:,} slots fall in gaps in the recording, "
            "and are lost."
        )
    if (each := recording.capture_samples) and each % stride and stride % each + (block > each):
        yield (
            f"A slot takes {block:,} samples and each capture in the file has {each:,}, so some "
            "slots span two captures. Choose --samples and --channels so that their product "
            "divides the length of a capture."
        )
    count = f"{len(recording.annotations):,}"
    if is_scored:
        yield (
            f"The ground truth is the recording's {count} annotation(s), each treated as a signal. "
            "The annotations may be incomplete. Detecting a signal that has no annotation counts "
            "as a false alarm."
        )
    elif recording.annotations:
        yield (
            f"The recording has {count} annotation(s). To use them as ground truth, give `run "
            f"--truth {ANNOTATIONS}`."
        )


RECORDING = RadioKind("a recording's path", _open, Capability.WIDEBAND | Capability.TRUTH)
