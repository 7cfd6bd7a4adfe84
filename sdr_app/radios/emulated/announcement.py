"""Adapt a scenario to the configuration that a running emulator announces."""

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
    """A scenario adapted to an emulator, the emulator's channel model, and notes for the user."""

    scenario: Scenario
    model: ChannelModel | None = None
    notes: tuple[str, ...] = ()


def match_to_air(scenario: Scenario, air: AirConfig, own_rate: bool = False) -> Announced:
    """Adapt a scenario to the configuration (`air`) of a running emulator.

    Settings that the emulator decides, such as the slot length, replace the scenario's values. The
    emulator's channels and traffic model are used where the scenario sets none. If `own_rate` is
    true, the scenario keeps its sample rate, even if the emulator's channels have a different
    width.
    """
    notes = []
    decided = settings_of(air, scenario.emulator)
    if len(air.sensor_loss_db) != len(scenario.sensor_loss_db or ()):
        # The length of the emulator's list must not change this run's number of sensors.
        scenario = scenario.replace(sensors=scenario.sensor_count)
    if own_rate and scenario.sample_rate_hz:
        del decided["sample_rate_hz"]
    if ignored := [k for k, v in decided.items() if getattr(scenario, k) not in (None, v)]:
        notes.append(
            "The running emulator decides these settings, so the values that you gave are not "
            f"used: {', '.join(ignored)}."
        )
    if scenario.jammer and scenario.active_jammer != air.jammer:
        raise ScenarioError(
            f"The running emulator has {f'a {air.jammer}' if air.jammer else 'no'} jammer. "
            f"Start it with --jammer {scenario.jammer}, or remove --jammer from this command."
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
        notes.append(
            "The scenario gives no traffic model, so the expected model is the one that the "
            "emulator announces."
        )
    announced = _cycles_at(centres_hz, air) or vars(air_of_chains(model.channels))
    return Announced(scenario.with_defaults(**announced), model, tuple(notes))


def _cycles_at(centres_hz: tuple[float, ...], air: AirConfig) -> dict[str, list[float]]:
    """Return the emulator's traffic settings for the channels at `centres_hz`.

    The result is empty unless the emulator plays a kind of traffic that a Markov model can only
    approximate.
    """
    places = {round(hz): channel for channel, hz in enumerate(air.frequencies_hz)}
    chosen = [places[round(hz)] for hz in centres_hz]
    known = all(key in AIR_KEYS and len(values) == len(places) for key, values in air.cycles_from)
    if not known:
        raise ScenarioError(
            "The emulator plays a kind of traffic that this version of sdr-app does not know. "
            "Upgrade sdr-app."
        )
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
            f"The emulator has no channel at {unknown[0]:,.0f} Hz. Give the emulator and this "
            "command the same scenario, or remove the frequency settings here to use the "
            "emulator's channels."
        )
    channels = tuple(by_hz[round(hz)] for hz in centres_hz)
    return ChannelModel(channels, "trace" if air.trace_slots else "stated", air.pass_slots or None)
