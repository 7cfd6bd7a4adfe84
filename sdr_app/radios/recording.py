"""A rig on a recording."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sdr_app.errors import ScenarioError
from sdr_app.mac.rig import Rig
from sdr_app.mac.timing.clock import SteppedClock
from sdr_app.radios.kind import Capability, RadioKind
from sdr_app.radios.replay import replay_rig
from sdr_app.scenario import Scenario, defaults
from sensing import RecordingRadio, open_recording

_FEWEST_SLOTS = 50


@contextmanager
def _open(scenario: Scenario, transmit: bool) -> Iterator[Rig]:
    """Replay the recording of an earlier run, or split any other into equal sub-bands."""
    yield replay_rig(scenario) or _subband_rig(scenario)


def _subband_rig(scenario: Scenario) -> Rig:
    path = Path(scenario.radio).expanduser()
    recording = open_recording(
        path, scenario.format, scenario.sample_rate_hz, scenario.frequency_hz
    )
    channels = scenario.stated_channels or defaults.CHANNELS
    samples = scenario.samples or defaults.RECORDING_SAMPLES
    slot_s = scenario.slot_ms and scenario.slot_ms / 1000
    radio = RecordingRadio(recording, channels, samples, slot_s)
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
    calibration_slots = scenario.calibration_slots or defaults.STREAM_CALIBRATION_SLOTS
    resolved = scenario.replace(
        radio=str(path.absolute()),
        channels=channels,
        frequency_hz=recording.frequency_hz,
        sample_rate_hz=recording.sample_rate_hz,
        slots=slots,
        slot_ms=1000 * radio.slot_s,
        samples=samples,
        calibration_slots=min(calibration_slots, radio.slots),
        end_calibration_early=scenario.end_calibration_early,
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


RECORDING = RadioKind("a recording's path", _open, Capability.WIDEBAND)
