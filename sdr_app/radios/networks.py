"""Open the radios of all a scenario's users."""

from collections.abc import Iterator
from contextlib import contextmanager

from sdr_app.mac.network import Network
from sdr_app.radios.emulated.access_point import open_shared
from sdr_app.radios.opening import open_rig
from sdr_app.radios.rig import Rig
from sdr_app.scenario import Scenario


@contextmanager
def open_network(scenario: Scenario, transmit: bool = False) -> Iterator[tuple[Rig, Network]]:
    """Open them, and release them afterwards. Several users, or one that is jammed, always send.

    The rig describes the air that they all share.
    """
    if scenario.is_shared:
        with open_shared(scenario) as opened:
            yield opened
    else:
        with open_rig(scenario, transmit) as rig:
            yield rig, Network([rig], rig.sender)
