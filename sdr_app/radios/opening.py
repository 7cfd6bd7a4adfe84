"""Open a scenario's radio, whatever its kind."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace

from sdr_app.mac.rig import Rig
from sdr_app.mac.timing.clock import check_sensing_fits
from sdr_app.radios.kind import Capability
from sdr_app.radios.registry import kind_of
from sdr_app.radios.sender import with_sender
from sdr_app.scenario import Scenario, defaults
from sdr_app.scenario.channel_model import check_model_is_whole, expected_model
from sdr_app.scenario.settings import check_pfa

# The settings that need a capability, and what a user is told if the radio lacks it.
_UNUSED_WITHOUT = [
    (Capability.HOP, ["frequencies_hz", "spacing_hz"], "This radio does not use the channel plan."),
    (Capability.TRUTH, ["truth"], "--truth is for a Pluto, and is not used."),
    (Capability.TRAFFIC, ["traffic"], "--traffic is not used by this radio. Give it to `emulate`."),
]


@contextmanager
def open_rig(scenario: Scenario, transmit: bool = False) -> Iterator[Rig]:
    """Start or reach the scenario's radio, and release it afterwards.

    The rig's `scenario` has every setting filled in. Only with `transmit` can the rig send, and no
    scenario can set that.
    """
    check_pfa(scenario.pfa)
    kind, notes = kind_of(scenario.radio), []
    for capability, keys, note in _UNUSED_WITHOUT:
        if capability not in kind.capabilities and any(getattr(scenario, key) for key in keys):
            scenario = scenario.replace(channels=scenario.stated_channels, **dict.fromkeys(keys))
            notes.append(note)
    if scenario.sensed_channels > 1:
        kind.require(Capability.WIDEBAND, scenario.radio)
    if transmit:
        kind.require(Capability.TRANSMIT, scenario.radio)
        if not scenario.traffic:
            scenario = scenario.with_defaults(slots=defaults.REAL_TIME_SLOTS)

    with kind.open(scenario, transmit) as rig:
        check_model_is_whole(rig.scenario)
        if rig.clock.real_time:
            check_sensing_fits(rig.settings)
        if (model := expected_model(rig.scenario, rig.air_model)) and model.is_fitted:
            notes.append("The expected model is fitted to the very trace that is played.")
        rig = replace(rig, scenario=rig.settings.scenario, notes=(*rig.notes, *notes))
        with with_sender(rig) if transmit else nullcontext(rig) as ready:
            yield ready
