"""Open the radios of all a scenario's users."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sdr_app.errors import ScenarioError
from sdr_app.mac.network import Network
from sdr_app.radios.emulated.access_point import open_shared
from sdr_app.radios.opening import open_rig
from sdr_app.radios.rig import Rig
from sdr_app.scenario import Scenario


@contextmanager
def open_network(
    scenario: Scenario, transmit: bool = False, data: str | Path | None = None
) -> Iterator[tuple[Rig, Network]]:
    """Open them, and release them afterwards. Several users, or one that is jammed, always send.

    The rig describes the air that they all share.
    """
    if scenario.is_shared and data is not None:
        raise ScenarioError("--data needs one link, with one user and no jammer. Drop the others.")
    if scenario.is_shared:
        with open_shared(scenario) as opened:
            yield opened
    else:
        with open_rig(scenario, transmit, data) as rig:
            yield rig, Network([rig], rig.sender)
