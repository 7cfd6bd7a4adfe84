"""Make a scenario that contains only some of a survey's channels, for any kind of source."""

from collections.abc import Sequence

from sdr_app.radios.kind import Capability
from sdr_app.radios.registry import kind_of
from sdr_app.scenario import Scenario
from sdr_app.scenario.catalogue import SETTINGS
from sdr_app.scenario.radio_name import is_own_emulator


def of_channels(scenario: Scenario, kept: Sequence[int]) -> dict[str, object]:
    """Return each setting that has one value for each channel, reduced to the `kept` channels."""
    lists = {k: getattr(scenario, k) for k, each in SETTINGS.items() if each.one_each == "channel"}
    return {
        key: [values[channel] for channel in kept]
        for key, values in lists.items()
        if values and len(values) > 1
    }


def narrowed(
    scenario: Scenario, kept: Sequence[int], frequencies_hz: Sequence[float] | None
) -> Scenario | None:
    """Return the scenario with only the `kept` channels, or None if no channel can be removed.

    These need the full list of channels: an emulator in a separate process, a Pluto in loopback,
    traffic that follows a switching pattern, and the noise reference of a radio that hops.
    """
    capabilities = kind_of(scenario.radio).capabilities
    is_tuned, is_ours = Capability.HOP in capabilities, is_own_emulator(scenario.radio)
    is_served = not is_ours and is_tuned and (Capability.SHARE in capabilities or scenario.truth)
    is_looped_back = scenario.pluto and scenario.pluto.loopback
    if is_served or is_looped_back or scenario.pattern or (is_tuned and scenario.noise_reference):
        return None
    changes = of_channels(scenario, kept) | {"channels": len(kept)}
    if scenario.traffic or not is_tuned:
        earlier = scenario.picks or range(scenario.channels or 0)
        changes["picks"] = [earlier[channel] for channel in kept]
        changes["picked_from"] = scenario.picked_from if scenario.picks else scenario.channels
        frequencies_hz = scenario.frequencies_hz
    if is_tuned and frequencies_hz:
        changes["frequencies_hz"] = [frequencies_hz[channel] for channel in kept]
        changes["frequency_hz"] = None
        if scenario.plan_spacing_hz:
            changes["spacing_hz"] = None
    return scenario.replace(**changes)
