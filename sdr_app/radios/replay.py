"""Replay the recording of an earlier run as a radio, with that run's calibration."""

import json
import shlex
from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from sdr_app.errors import ScenarioError
from sdr_app.mac.timing.clock import SteppedClock
from sdr_app.radios.rig import Rig
from sdr_app.runlog import Header
from sdr_app.runlog.sigmf_metadata import EXTENSION
from sdr_app.scenario import Scenario
from sdr_app.scenario.catalogue import SETTINGS, code_named_in
from sdr_app.text_files import storable
from sensing import Samples
from sensing.files.reading import Fact, Reading
from sensing.files.recording import map_bytes
from sensing.files.sigmf import DATA, MAX_METADATA_BYTES, META

_FIXED = [key for key, setting in SETTINGS.items() if setting.in_replay == "fixed"]
_DEFAULTS = [key for key, setting in SETTINGS.items() if setting.in_replay == "default"]


class ReplayRadio:
    """A radio that returns the samples that an earlier run recorded in each slot.

    If it is asked for a channel that the earlier run did not sense in that slot, it returns zeros.
    """

    retune_s = 0.0

    def __init__(self, path: Path, document: Any, length: int, sensed: int, header: Header) -> None:
        self._sensed = sensed
        data = map_bytes(path.with_suffix(DATA))
        self._blocks = data[: len(data) - len(data) % (8 * length)].view("<c8").reshape(-1, length)
        self._labels = {
            a["core:sample_start"] // length: a.get("core:label") for a in document["annotations"]
        }
        self._starts = [capture["core:sample_start"] // length for capture in document["captures"]]
        self._channels = [
            header.frequencies_hz.index(c["core:frequency"]) for c in document["captures"]
        ]
        self._frequencies_hz = header.frequencies_hz
        self.slots = min(len(self._blocks), max(self._labels, default=-1) + 1) // self._sensed
        self.clipped_share = 0.0
        self._slot = 0

    def seek(self, slot: int) -> None:
        self._slot = slot

    def capture(self, frequency_hz: float) -> Samples:
        return self.capture_many([frequency_hz])[0]

    def capture_many(self, frequencies_hz: Sequence[float]) -> list[Samples]:
        rows = range(self._slot * self._sensed, (self._slot + 1) * self._sensed)
        self._slot += 1
        self.clipped_share = float(self._labels.get(rows[0]) == "clipped")
        recorded = {self._frequencies_hz[self._channel(row)]: self._blocks[row] for row in rows}
        return [recorded.get(hz, np.zeros_like(self._blocks[0])) for hz in frequencies_hz]

    def decisions(self) -> Iterator[tuple[int, int, bool]]:
        """Yield (slot, channel, sensed idle) for each decision that the recorded run made."""
        for row, label in sorted(self._labels.items()):
            if label in ("idle", "busy"):
                yield row // self._sensed, self._channel(row), label == "idle"

    def close(self) -> None:
        pass

    def _channel(self, row: int) -> int:
        return self._channels[bisect_right(self._starts, row) - 1]


def replay_rig(scenario: Scenario) -> Rig | None:
    """Open the recording of an earlier run. Returns None if the radio is any other file."""
    path, document = Path(scenario.radio).expanduser(), None
    with suppress(OSError, ValueError, RecursionError):
        path = path.with_suffix(META) if path.suffix in (META, DATA) else Path(f"{path}{META}")
        if path.is_file() and path.stat().st_size <= MAX_METADATA_BYTES:
            document = json.loads(path.read_bytes())
    try:
        if not (isinstance(document, dict) and f"{EXTENSION}:run" in document.get("global", ())):
            return None
        original = Scenario(**document["global"][f"{EXTENSION}:scenario"])
        header = Header.model_validate(document["global"][f"{EXTENSION}:run"])
        if not (original.samples and header.any_calibration):
            raise ValueError("its settings are incomplete")
        radio = ReplayRadio(path, document, original.samples, original.sensed_channels, header)
        if not (radio.slots and len(header.frequencies_hz) == original.channels):
            raise ValueError(
                "it contains no complete slot, or its number of channels is inconsistent"
            )
        if header.calibration and len(header.calibration.channels) != original.channels:
            raise ValueError("its calibration has a different number of channels")
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise ScenarioError(
            f"Cannot replay {path} ({error}). Run `sdr-app report` on its run folder."
        ) from None

    stated = {key for key, value in scenario if value != Scenario.model_fields[key].default}
    changed = [
        key for key in _FIXED if key in stated and getattr(scenario, key) != getattr(original, key)
    ]
    inherited = (*_FIXED, "detector", *(set(_DEFAULTS) - stated))
    taken = {key: getattr(original, key) for key in inherited}
    _refuse_unasked_code(taken, scenario, path)
    _check_detector(original, scenario, path)
    slots = min(scenario.slots or radio.slots, radio.slots)
    notes = [
        "The recording contains only the channels that the original run chose. If the replay "
        "chooses another channel, that slot has no samples and is marked blank."
    ]
    if changed:
        notes.append(
            "These settings are fixed by the recording, so the values that you gave were not used: "
            f"{', '.join(changed)}."
        )
    facts = (Fact("channels, rate and thresholds", "those of the recorded run", "its metadata"),)
    return Rig(
        scenario.replace(**taken, radio=str(path.absolute()), slots=slots),
        tuple(header.frequencies_hz),
        radio,
        SteppedClock(radio.seek, radio.slots),
        f"the recorded run {path.parent.absolute().name}",
        follow_floor=header.follows_floor,
        notes=tuple(notes),
        calibration=header.calibration,
        statistic_calibration=next(iter(header.statistic_calibrations), None),
        block_rate_hz=header.sample_rate_hz,
        air_model=header.air_model,
        past_decisions=radio.decisions,
        readings=(Reading(storable(path.name), "the recording of an earlier run", facts),),
    )


def _refuse_unasked_code(taken: Mapping[str, object], stated: Scenario, path: Path) -> None:
    """Raise an error if the recording names Python code that the new scenario does not name.

    Importing code runs it, so a recording alone must never cause an import.
    """
    named = code_named_in(taken)
    unasked = [
        word
        for key, name in named.items()
        if name != getattr(stated, key)
        for word in (str(SETTINGS[key].flag_name), name)
    ]
    if unasked:
        raise ScenarioError(
            f"{path.name} was recorded with code that is not part of sdr-app. For safety, code is "
            "never imported just because a recording names it. If you trust that code, give "
            f"{shlex.join(unasked)} to replay the recording."
        )


def _check_detector(original: Scenario, stated: Scenario, path: Path) -> None:
    """Raise an error if the replay asks for a different detector from the recorded run's.

    Another detector would lead the policy to channels that were not recorded.
    """
    if not (stated.senses_energy or stated.detector == original.detector):
        raise ScenarioError(
            f"{path.name} contains only the channels that were chosen with its original detector, "
            "and another detector would choose different ones. To replay it, give --detector "
            f"{shlex.quote(original.detector)}."
        )
