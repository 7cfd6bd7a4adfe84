"""A rig on a recording."""

from pathlib import Path

from sdr_app.errors import ScenarioError
from sdr_app.mac.rig import Rig
from sdr_app.mac.timing.clock import SteppedClock
from sdr_app.scenario import Scenario
from sdr_app.scenario.channel_plan import DEFAULT_CHANNELS
from sensing import RecordingRadio, open_recording

_SAMPLES = 256  # Recordings are short, and calibration needs many blocks of each.
_FEWEST_SLOTS = 50


def recorded(scenario: Scenario) -> Rig:
    path = Path(scenario.radio).expanduser()
    recording = open_recording(
        path, scenario.format, scenario.sample_rate_hz, scenario.frequency_hz
    )
    channels, samples = scenario.stated_channels or DEFAULT_CHANNELS, scenario.samples or _SAMPLES
    radio = RecordingRadio(
        recording, channels, samples, scenario.slot_ms and scenario.slot_ms / 1000
    )
    if radio.slots < _FEWEST_SLOTS:
        raise ScenarioError(
            f"{path} has {recording.length:,} samples, which make {radio.slots} slots; calibration "
            f"needs {_FEWEST_SLOTS}. Lower --samples, --channels or --slot-ms."
        )

    notes = list(recording.notes)
    slots = min(scenario.slots or radio.slots, radio.slots)
    if slots < (scenario.slots or 0):
        notes.append(
            f"The recording ends after {slots:,} of the {scenario.slots:,} slots asked for."
        )
    if scenario.frequencies_hz or scenario.spacing_hz:
        notes.append("A recording is split into equal sub-bands; the channel plan is not used.")
    resolved = scenario.replace(
        radio=str(path.absolute()),
        channels=channels,
        frequency_hz=recording.frequency_hz,
        frequencies_hz=None,
        spacing_hz=None,
        sample_rate_hz=recording.sample_rate_hz,
        slots=slots,
        slot_ms=1000 * radio.slot_s,
        samples=samples,
        calibration_slots=min(scenario.calibration_slots or 2000, radio.slots),
    )
    return Rig(
        resolved,
        radio.frequencies_hz,
        radio,
        SteppedClock(radio.seek, calibration_span_slots=radio.slots),
        description=f"the recording {path.name}",
        remove_dc=False,
        follow_floor=False,
        notes=tuple(notes),
        block_rate_hz=recording.sample_rate_hz / channels,
    )
