"""A rig on an emulator: one that is started for the run, or one that is already running."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from emulator import AirClient, emulator_process
from emulator.thread import emulator_thread
from policy.assumptions import independence_finding, markov_finding
from policy.estimation import Visits
from sdr_app.errors import ScenarioError
from sdr_app.mac.timing.clock import Clock, GridClock, SteppedClock
from sdr_app.plan.channel_model import ChannelModel
from sdr_app.plan.guard import guard_s
from sdr_app.radios.emulated.air import air_for, readings_of, rows_met
from sdr_app.radios.emulated.announcement import match_to_air
from sdr_app.radios.emulated.link import EmulatedTransmitter, open_listener
from sdr_app.radios.kind import Capability, RadioKind
from sdr_app.radios.rig import Rig
from sdr_app.runlog.header import TrafficDoubt
from sdr_app.scenario import Scenario, defaults
from sdr_app.scenario.air import trace_air
from sdr_app.scenario.planning import model_origin
from sdr_app.scenario.provenance import fingerprint_of_air
from sdr_app.scenario.settings import resolve
from sdr_app.scenario.traffic import with_plan_of, with_trace
from sdr_app.tables import Trace
from sdr_app.tables.picture import picture_of
from sensing.calibration.result import is_wide


@contextmanager
def _start(scenario: Scenario, transmit: bool) -> Iterator[Rig]:
    """Start an emulator of the scenario's band, and connect to it."""
    scenario, trace = with_trace(scenario)
    description = "the emulator"
    if not transmit:  # A packet may not fit in a slot at the width of the trace's channels.
        scenario = with_plan_of(scenario, trace)
    if scenario.traffic:
        path = Path(scenario.traffic).expanduser().absolute()
        scenario = scenario.replace(traffic=str(path))
        description += f" playing {path.name}"
    if scenario.pattern:
        description += " playing a switching pattern"
    if (section := scenario.emulator) and section.noise:
        path = Path(section.noise).expanduser().absolute()
        scenario = scenario.replace(emulator=section.model_copy(update={"noise": str(path)}))
        description += f" on the noise of {path.name}"
    air = air_for(scenario, trace)
    scenario = scenario.with_defaults(samples=resolve(scenario).samples)
    # In real time, waiting for Python's lock would make the emulator's replies late.
    serving = emulator_process if air.clock == "real-time" else emulator_thread
    with serving(air) as address, _connect(scenario, transmit, address) as rig:
        readings = readings_of(scenario, trace)
        ours = replace(
            rig, description=description, notes=(), receiver_radio=address, readings=readings
        )
        yield _playing(ours, trace) if trace else ours


def _playing(rig: Rig, trace: Trace) -> Rig:
    """Add what is known about the trace that the emulator plays to the open radio (`rig`).

    This includes the trace's notes, a model fitted to it, and two tests of the theory's
    assumptions: that each channel is Markov, and that the channels are independent.

    If the scenario's model was fitted to this trace, the scenario records that. The model then
    still counts as `fitted` when the scenario is run again.
    """
    scenario, plan = rig.scenario, rig.plan
    whole = trace_air(scenario, trace, plan.channels.count)
    played = rows_met(whole, scenario, plan.slot.slot_ms)
    states = played.at_slot_starts(plan.slot.slot_ms)
    visits = [Visits(np.arange(len(states)), column) for column in states.T]
    fits = [ChannelModel(part.fitted().chains(plan.slot), "trace") for part in (played, whole)]
    air_model = replace(
        fits[0],
        trace_slots=rig.air_model.trace_slots if rig.air_model else None,
        trace_findings={
            "Markov": markov_finding(visits),
            "independent": independence_finding(visits),
        },
        seen_idle_shares=tuple(states.mean(axis=0).tolist()),
    )
    if any(model_origin(scenario, plan.air.chains(plan.slot), fit) == "trace" for fit in fits):
        scenario = scenario.replace(fitted_to=fingerprint_of_air(scenario))
    return replace(
        rig,
        scenario=scenario,
        notes=trace.notes,
        air_model=air_model,
        traffic_doubt=_doubt_about(trace),
        traffic_picture=picture_of(trace, float(scenario.row_ms or plan.slot.slot_ms)),
    )


def _doubt_about(trace: Trace) -> TrafficDoubt | None:
    """Return the trace's warning, and the channels that it makes very uncertain.

    A channel is listed if the share of time that it is idle could lie in a wide range. Returns None
    if the trace has no warning, or no such channel.
    """
    fits = trace.calibration.channels if trace.calibration else ()
    shares = trace.idle.mean(axis=0).tolist()
    ranges = [fit.idle_share_range(share) for fit, share in zip(fits, shares, strict=False)]
    channels = [channel for channel, ends in enumerate(ranges) if is_wide(ends)]
    return (
        TrafficDoubt(warning=trace.warning, channels=channels)
        if channels and trace.warning
        else None
    )


@contextmanager
def _connect(scenario: Scenario, transmit: bool, address: str | None = None) -> Iterator[Rig]:
    """Connect to the emulator at `address`, by default the scenario's radio."""
    samples = scenario.samples or defaults.SAMPLES
    with closing(AirClient(address or scenario.radio, samples)) as client:
        air = client.config
        if air.on_radio:
            raise ScenarioError(
                f"The emulator at {client.address} serves no samples, only the ground truth for a "
                "real transmitter. Give this address to --truth, and give a Pluto as --radio."
            )
        announced, real_time = match_to_air(scenario, air), air.clock == "real-time"
        settings = resolve(announced.scenario, real_time)
        clock: Clock
        if real_time:
            clock = GridClock(air.slot_s, client.timebase())
        else:
            span_slots = air.pass_slots or settings.calibration_slots
            if air.impairments.has_step:  # Calibrate only on slots before the noise step.
                span_slots = min(span_slots, air.impairments.step_slot)
            clock = SteppedClock(client.seek, span_slots)
        if transmit and air.is_unslotted and not real_time:  # So that the burst follows at once.
            client.offset_s = guard_s(air.slot_s)
        yield Rig(
            settings.scenario,
            settings.frequencies_hz,
            client,
            clock,
            f"the emulator at {client.address}",
            truth=client,
            follow_floor=not air.jammer,  # Steady jamming looks like a noise floor step.
            notes=announced.notes,
            burst_radio=EmulatedTransmitter(client, settings.link) if transmit else None,
            air_model=announced.model,
            receiver_radio=None if settings.link.acks else client.address,
            is_truth_timed=air.is_unslotted,
            sense_from_s=client.offset_s,
        )


_CAPABILITIES = Capability.HOP | Capability.WIDEBAND | Capability.TRANSMIT | Capability.MEASURE
_CAPABILITIES |= Capability.SHARE
_REMEDY = "Raise `link.snr_db`"
OWN_EMULATOR = RadioKind(
    "emulator", _start, _CAPABILITIES | Capability.TRAFFIC, weak_link_remedy=_REMEDY
)
RUNNING_EMULATOR = RadioKind(
    "tcp://HOST:PORT", _connect, _CAPABILITIES, open_listener, weak_link_remedy=_REMEDY
)
