"""Recognise when a scenario replays the same data that its model was fitted to."""

import hashlib
import re
from contextlib import suppress
from pathlib import Path

from sdr_app.scenario.model import Scenario
from sdr_app.scenario.radio_name import RUNNING_SCHEME, is_own_emulator, scheme_of
from sensing.files.sigmf import DATA, META

LIVE_AIR = "live air"
_HEAD_BYTES = 2**16


def fingerprint_of_air(scenario: Scenario, head_bytes: int = _HEAD_BYTES) -> str:
    """Return text that identifies the source of a scenario's traffic, to store in `fitted_to`.

    The text is a file's hash or an emulator's seed. It is `LIVE_AIR` for traffic that cannot be
    repeated, such as a live band.
    """
    is_named = scenario.traffic or not is_own_emulator(scenario.radio)
    if is_named and (found := fingerprint_of_file(scenario.traffic or scenario.radio, head_bytes)):
        return found
    # An emulator that sdr-app starts generates new traffic from the model that it is given. An
    # emulator that is already running keeps its own model, so its traffic can repeat.
    is_served = scenario.truth or scheme_of(scenario.radio) == RUNNING_SCHEME
    if is_served and scenario.emulator and scenario.emulator.clock == "lock-step":
        return f"emulator seed {scenario.seed}"
    return LIVE_AIR


def fingerprint_of_file(name: str | Path, head_bytes: int = _HEAD_BYTES) -> str | None:
    """Identify a file by a hash of its first bytes, or return None if it cannot be read.

    The result stays the same if the file is moved, renamed or appended to.
    """
    with suppress(OSError, ValueError, RuntimeError):
        path = Path(name).expanduser()
        path = path.with_suffix(DATA) if path.suffix == META else path
        if path.is_file():
            with path.open("rb") as file:
                head = file.read(head_bytes)
            return f"{len(head)} bytes with hash {hashlib.sha256(head).hexdigest()[:16]}"
    return None


def replays_fitted_data(scenario: Scenario) -> bool:
    """Check whether the scenario replays the same data that its channel model was fitted to.

    The setting `fitted_to` identifies that data. It may list several files with the same traffic,
    such as a run's table and the run's recording.
    """
    if not scenario.fitted_to:
        return False
    for fingerprint in scenario.fitted_to.split(", "):
        size = re.match(r"\d{1,5}(?= bytes)", fingerprint)
        played = fingerprint_of_air(scenario, int(size[0]) if size else _HEAD_BYTES)
        if fingerprint == played != LIVE_AIR:
            return True
    return False
