"""Recognise the data that a model was fitted to, when that is played again."""

import hashlib
from contextlib import suppress
from pathlib import Path

from sdr_app.scenario.model import Scenario
from sensing.files.sigmf import DATA, META

LIVE_AIR = "live air"
_HEAD_BYTES = 2**16


def fingerprint_of_air(scenario: Scenario) -> str:
    """Name the data that a scenario plays, for its `fitted_to`. `LIVE_AIR` never comes again.

    A file is known by its first bytes, so that it may be moved, renamed or added to.
    """
    path = Path(scenario.traffic or scenario.radio).expanduser()
    with suppress(OSError, ValueError):
        path = path.with_suffix(DATA) if path.suffix == META else path
        if (scenario.traffic or scenario.radio != "emulator") and path.is_file():
            with path.open("rb") as file:
                return f"file {hashlib.sha256(file.read(_HEAD_BYTES)).hexdigest()[:16]}"
    # Our own emulator makes new air from whatever model it is given. One that is running does not.
    is_served = scenario.truth or scenario.radio.startswith("tcp://")
    if is_served and scenario.emulator and scenario.emulator.clock == "lock-step":
        return f"emulator seed {scenario.seed}"
    return LIVE_AIR


def replays_fitted_data(scenario: Scenario) -> bool:
    """Tell whether the scenario's model was fitted to the very data that the scenario plays."""
    fitted_to = scenario.fitted_to
    return fitted_to not in (None, LIVE_AIR) and fitted_to == fingerprint_of_air(scenario)
