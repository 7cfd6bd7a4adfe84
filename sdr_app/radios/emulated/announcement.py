"""Match a scenario to the air that a running emulator announces."""

from typing import NamedTuple

from emulator import AirConfig
from policy import GilbertElliott, SlotLayout, UnslottedChannel
from sdr_app.errors import ScenarioError
from sdr_app.plan.air import air_of_chains
from sdr_app.plan.channel_model import ChannelModel
from sdr_app.radios.emulated.air import settings_of
from sdr_app.scenario import Scenario
from sdr_app.scenario.air import AIR_KEYS
from sdr_app.scenario.settings import resolve


class Announced(NamedTuple):
    """A scenario that suits an emulator's air, that air's own model, and what the user is told."""

    scenario: Scenario
    model: ChannelModel | None = None
    notes: tuple[str, ...] = ()


def match_to_air(scenario: Scenario, air: AirConfig, own_rate: bool = False) -> Announced:
    """Take from the emulator what only it decides, and then what the scenario leaves open.

    A radio with its `own_rate` need not sample at the width of the emulator's channels.
    """
    notes = []
    decided = settings_of(air, scenario.emulator)
    if air.sensor_loss_db:  # Its length must not add sensors to this run.
        scenario = scenario.replace(sensors=scenario.sensor_count)
    if own_rate and scenario.sample_rate_hz:
        del decided["sample_rate_hz"]
    if ignored := [k for k, v in decided.items() if getattr(scenario, k) not in (None, v)]:
        notes.append(f"The running emulator decides {', '.join(ignored)}, so yours is not used.")
    if scenario.jammer and scenario.active_jammer != air.jammer:
        raise ScenarioError(
            f"The running emulator has {f'a {air.jammer}' if air.jammer else 'no'} jammer. "
            f"Start it with --jammer {scenario.jammer}, or leave that out here."
        )
    available = len(air.frequencies_hz)
    channels = scenario.stated_channels or available
    if channels > available:
        raise ScenarioError(
            f"The emulator has {available} channels, not {channels}. Lower --channels."
        )
    slots = scenario.slots or air.pass_slots or None
    scenario = scenario.replace(**decided, channels=channels, slots=slots, jammer=air.jammer)

    centres_hz = resolve(scenario).frequencies_hz
    stated_plan = (scenario.frequencies_hz, scenario.plan_spacing_hz, scenario.frequency_hz)
    if stated_plan == (None, None, None) and centres_hz != air.frequencies_hz[:channels]:
        scenario = scenario.replace(frequencies_hz=air.frequencies_hz)
        centres_hz = air.frequencies_hz[:channels]

    model = _model_at(centres_hz, air)
    if not (scenario.states_model or model.is_fitted):
        notes.append("The expected model is the one that the emulator announces.")
    announced = _cycles_at(centres_hz, air) or vars(air_of_chains(model.channels))
    return Announced(scenario.with_defaults(**announced), model, tuple(notes))


def _cycles_at(centres_hz: tuple[float, ...], air: AirConfig) -> dict[str, list[float]]:
    """Give the settings of traffic that the model only approximates, for these channels."""
    places = {round(hz): channel for channel, hz in enumerate(air.frequencies_hz)}
    chosen = [places[round(hz)] for hz in centres_hz]
    known = all(key in AIR_KEYS and len(values) == len(places) for key, values in air.cycles_from)
    if not known:
        raise ScenarioError("The emulator plays a kind of traffic that is unknown here. Upgrade.")
    return {key: [values[channel] for channel in chosen] for key, values in air.cycles_from}


def _model_at(centres_hz: tuple[float, ...], air: AirConfig) -> ChannelModel:
    chains = list(map(GilbertElliott, air.p01, air.p11))
    if air.mean_idle_ms:
        layout = SlotLayout(round(1000 * air.slot_s, 9))
        means_ms = zip(air.mean_idle_ms, air.mean_busy_ms, strict=True)
        chains = [UnslottedChannel.of(idle, busy, layout) for idle, busy in means_ms]
    by_hz = dict(zip(map(round, air.frequencies_hz), chains, strict=True))
    if unknown := [hz for hz in centres_hz if round(hz) not in by_hz]:
        raise ScenarioError(
            f"The emulator has no channel at {unknown[0]:,.0f} Hz. Give both ends the same "
            "scenario, or leave the frequencies out to take the emulator's."
        )
    channels = tuple(by_hz[round(hz)] for hz in centres_hz)
    return ChannelModel(channels, "trace" if air.trace_slots else "stated", air.pass_slots or None)
