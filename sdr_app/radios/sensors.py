"""Open the additional sensors for cooperative sensing.

They are either more connections to the same emulator, or more real radios.
"""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from copy import copy
from dataclasses import replace
from pathlib import Path

from emulator import AirClient
from sdr_app.errors import ScenarioError
from sdr_app.mac.cooperation.captures import JointCaptures, in_place_of
from sdr_app.mac.timing.clock import SteppedClock
from sdr_app.radios.kind import Capability
from sdr_app.radios.opening import open_rig
from sdr_app.radios.registry import kind_of
from sdr_app.radios.rig import Rig
from sdr_app.scenario import Scenario, load_scenario
from sdr_app.scenario.radio_name import is_scenario_file

_OF_ONE_RADIO = ("radio", "gain_db", "noise_reference", "pluto", "free_running")
"""The settings that a sensor can take from its own YAML file.

All its other settings are the same as the first radio's.
"""


def check_sensors(scenario: Scenario) -> None:
    """Raise `ScenarioError` if the scenario's sensors cannot be used. No radio is opened."""
    if scenario.has_users and (scenario.sensor_count > 1 or scenario.sensor_loss_db):
        raise ScenarioError(
            "A run has either several users or several sensors, but not both. Its log can list "
            "each secondary user or each sensor. Remove --users, or else remove --sensors and "
            "--sensor-loss-db. To combine several users with several sensors, use `simulate`."
        )
    if scenario.sensor_count == 1:
        return
    if scenario.record:
        raise ScenarioError(
            "--record saves the samples of only one radio, so a replay could not repeat the "
            "fused decision of several sensors. Leave out --record. Every sensor's power and "
            "decision are still saved in slots.csv."
        )
    radios = [scenario.radio, *(_own_settings(each).radio for each in scenario.sensor_radios or ())]
    if len(radios) == 1 and Capability.SHARE in kind_of(scenario.radio).capabilities:
        return
    if len(radios) == 1:
        raise ScenarioError(
            f"The scenario asks for {scenario.sensor_count} sensors, but {scenario.radio} is only "
            "one radio. Name each additional receiver with --sensor RADIO, or give --sensors 1."
        )
    for radio in radios:
        capabilities = kind_of(radio).capabilities
        if Capability.HOP not in capabilities or Capability.SHARE in capabilities:
            raise ScenarioError(
                f"--sensor joins live receivers, such as Plutos and RTL-SDRs, and {radio} is not "
                "one. Both --radio and every --sensor must be a live receiver. For emulated "
                "sensors, give --sensors N in place of --sensor."
            )
        if radios.count(radio) > 1:
            raise ScenarioError(f"{radio} is named twice. Each sensor needs a radio of its own.")


@contextmanager
def open_sensors(first: Rig) -> Iterator[JointCaptures | None]:
    """Open the other sensors that the rig's scenario asks for. Yields None if there are none."""
    check_sensors(first.scenario)
    if first.plan.fusion.sensors == 1:
        yield None
        return
    with ExitStack() as stack:
        open_one = _open_radio if first.scenario.sensor_radios else _connect_to_emulator
        others = [open_one(first, sensor, stack) for sensor in range(1, first.plan.fusion.sensors)]
        yield stack.enter_context(closing(JointCaptures([first, *others])))


def _connect_to_emulator(first: Rig, sensor: int, stack: ExitStack) -> Rig:
    if not isinstance(first.radio, AirClient):
        raise ScenarioError(
            "Emulated sensors can be added only to the emulator's own radio, and this rig has a "
            "different radio object. Give --sensors 1."
        )
    client = AirClient(first.radio.address, first.plan.samples, sensor=sensor)
    stack.enter_context(closing(client))
    first.radio.read_ahead_for(client)
    client.offset_s, clock = first.radio.offset_s, first.clock
    own_clock = clock.for_radio(client.seek) if isinstance(clock, SteppedClock) else copy(clock)
    return replace(first, radio=client, truth=client, clock=own_clock)


def _open_radio(first: Rig, sensor: int, stack: ExitStack) -> Rig:
    name = (first.scenario.sensor_radios or ())[sensor - 1]
    opening = stack.enter_context(ExitStack())
    try:
        with in_place_of(first):
            rig = opening.enter_context(open_rig(_scenario_of(name, first)))
            if bool(rig.hold_time) != bool(first.hold_time):
                opening.close()
                raise ScenarioError(
                    "This sensor and the radio given to --radio share no clock: one of them is a "
                    "virtual radio in lock-step, and the other runs in real time. Start the "
                    "emulator with --clock real-time."
                )
            if rig.hold_time:
                rig.hold_time(False)
    except (ValueError, OSError) as error:
        error.add_note(f"This error came from sensor {sensor}, {name}.")
        raise
    if first.hold_time:
        opening.callback(first.hold_time, False)  # Closing a radio takes time too.
    # A radio that transmits places its thresholds more cautiously, and so must its sensors.
    return replace(rig, sender=first.sender)


def _scenario_of(name: str, first: Rig) -> Scenario:
    """Make the scenario of an additional sensor. `name` is its radio or its YAML file.

    The channels and the slots are the first radio's. The radio, gain, noise reference and driver
    settings come from `name`, where it gives them.
    """
    shared, own = first.scenario, _own_settings(name)
    is_same_kind = kind_of(own.radio) is kind_of(shared.radio)
    pluto = shared.pluto and shared.pluto.model_copy(update={"loopback": False})
    inherited = shared.replace(
        gain_db=shared.gain_db if is_same_kind else None,
        noise_reference=None,
        saved_calibration=None,
        pluto=pluto,
    )
    stated = {key: getattr(own, key) for key in _OF_ONE_RADIO if getattr(own, key) is not None}
    if own.pluto and pluto:
        stated["pluto"] = own.pluto.model_copy(update={"sync": pluto.sync, "loopback": False})
    return inherited.replace(**stated)


def _own_settings(name: str) -> Scenario:
    if is_scenario_file(name):
        return load_scenario(Path(name).expanduser())
    return Scenario(radio=name)
