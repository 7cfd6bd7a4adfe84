"""Open the radios of all the secondary users in a scenario."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from sdr_app.errors import ScenarioError
from sdr_app.mac.network import Network
from sdr_app.radios.emulated.access_point import open_shared
from sdr_app.radios.opening import open_rig
from sdr_app.radios.rig import Rig
from sdr_app.radios.sensors import check_sensors, open_sensors
from sdr_app.scenario import Scenario


@contextmanager
def open_network(
    scenario: Scenario, transmit: bool = False, data: str | Path | None = None
) -> Iterator[tuple[Rig, Network]]:
    """Open the radios of all the secondary users, and release them after the `with` block.

    Yields a `Rig` that describes the band, and the `Network` of the users' radios. If there are
    several secondary users, or a jammer, the users transmit even if `transmit` is false.
    """
    if scenario.is_shared and data is not None:
        raise ScenarioError(
            "--data needs one user and no jammer: only a single secondary user can deliver data. "
            "Remove --users and --jammer."
        )
    check_sensors(scenario)
    if scenario.is_shared:
        with open_shared(scenario) as opened:
            yield opened
    else:
        with open_rig(scenario, transmit, data) as rig, network_on(rig) as opened:
            yield opened


@contextmanager
def network_on(rig: Rig) -> Iterator[tuple[Rig, Network]]:
    """Make the `Network` of one secondary user whose radio (`rig`) is already open.

    Any additional sensors that the scenario asks for are opened too.
    """
    with open_sensors(rig) as sensors:
        others = [each for each in sensors.rigs[1:] if isinstance(each, Rig)] if sensors else []
        yield _with_notes_of(others, rig), Network([rig], rig.sender, sensors)


def _with_notes_of(others: list[Rig], rig: Rig) -> Rig:
    """Return the first sensor's `rig`, with the other sensors' notes and warnings added.

    A note or a warning that the first sensor already has is not repeated.
    """
    notes, warnings = list(rig.notes), [rig.first_warning]
    for sensor, other in enumerate(others, start=1):
        notes += [f"Sensor {sensor}: {note}" for note in other.notes if note not in rig.notes]
        if other.first_warning not in (None, rig.first_warning):
            warnings.append(f"Sensor {sensor}: {other.first_warning}")
    warning = " ".join(filter(None, warnings)) or None
    return replace(rig, notes=tuple(notes), warning=warning) if others else rig
