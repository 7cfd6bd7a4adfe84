"""Make a `Plan` from a scenario, by filling in every default.

The code that runs the slots and computes the verdict reads only the plan, and not the scenario.
"""

from dataclasses import replace
from pathlib import Path

from policy import GilbertElliott, Setup, SlotLayout, correlation_of
from policy.feedback import Feedback
from policy.timed_slots import holds_whole_rows
from sdr_app.plan import ChannelPlan, Packets, Plan, RadioFacts
from sdr_app.plan.air import Air
from sdr_app.plan.channel_model import ChannelModel, Origin
from sdr_app.plan.detector import CalibrationLength, DetectorPlan
from sdr_app.plan.policy import PolicySettings
from sdr_app.scenario.air import check_model_is_whole, stated_air, trace_air
from sdr_app.scenario.detector import detector_of, error_rates_of
from sdr_app.scenario.layout import has_timed_rows, layout_of, room_to_sense_ms
from sdr_app.scenario.model import Scenario
from sdr_app.scenario.settings import Settings, resolve
from sdr_app.scenario.traffic import with_plan_of
from sdr_app.scenario.users import stays_of
from sdr_app.tables import Trace


def plan_of(scenario: Scenario, radio: RadioFacts) -> Plan:
    """Plan a run on a radio.

    >>> plan = plan_of(Scenario(slots=100), RadioFacts((868e6, 869e6), width_hz=1e6))
    >>> plan.channels.count, plan.slot.sense_ms, plan.slot.send_ms, plan.model
    (2, 1.024, 6.976, None)
    """
    settings = resolve(scenario, radio.real_time, radio.frequencies_hz)
    length = CalibrationLength(settings.calibration_slots, settings.end_calibration_early)
    detector = detector_of(settings.scenario, length, is_for_sending=radio.has_link)
    air = stated_air(settings.scenario, settings.channels)
    plan = _plan(settings, radio, _slot(settings, radio), air, detector)
    return replace(plan, fused_point=settings.operating_point) if plan.fusion.sensors > 1 else plan


def plan_without_radio(scenario: Scenario, trace: Trace | None = None) -> Plan:
    """Return the plan for theory or a simulation.

    It is the plan of a run on the built-in emulator, with the detector modelled by its two error
    rates. `trace` is the scenario's trace, as `with_trace` returns it.
    """
    if trace:
        columns = scenario.stated_channels or trace.idle.shape[1]
        scenario = with_plan_of(scenario.with_defaults(channels=columns), trace)
    else:
        scenario = scenario.with_default_model()
    check_model_is_whole(scenario)
    settings, radio = _as_if_opened(scenario)
    played = trace_air(settings.scenario, trace, settings.channels) if trace else None
    air = played or stated_air(settings.scenario, settings.channels)
    slot = _with_sensing_cut_short(scenario, air, _slot(settings, radio))
    if played and not scenario.slots:
        settings = replace(settings, slots=max(1, played.slots_held(slot)))
    return _plan(settings, radio, slot, air, error_rates_of(scenario, settings.samples))


def slot_without_radio(scenario: Scenario, air: Air) -> SlotLayout:
    """Return the sensing and transmit times of a slot, as theory and simulation use them.

    The result is the same as in `plan_without_radio`, but no trace has to be read.
    """
    return _with_sensing_cut_short(scenario, air, _slot(*_as_if_opened(scenario)))


def model_origin(
    scenario: Scenario, chains: tuple[GilbertElliott, ...], of_air: ChannelModel | None
) -> Origin:
    """Return where the scenario's channel model came from, such as a survey or a trace.

    `chains` is the scenario's model, and `of_air` is the model that the emulator or the trace
    supplied. If the two have the same p01 values or the same p11 values, the origin of `of_air` is
    returned. A fitted model therefore still counts as fitted when a run folder's scenario is run
    again.
    """
    if of_air and len(of_air.channels) == len(chains):
        pairs = list(zip(chains, of_air.channels, strict=True))
        if all(a.p01 == b.p01 for a, b in pairs) or all(a.p11 == b.p11 for a, b in pairs):
            return of_air.origin
    return "survey" if scenario.fitted_to else "stated"


def _as_if_opened(scenario: Scenario) -> tuple[Settings, RadioFacts]:
    """Fill in the scenario's defaults, and work out its `RadioFacts` without opening the radio.

    If the scenario was stored by a run or a survey of a recording, its sample rate is that of the
    whole recording. It is then divided by the number of channels, to get the width of one channel.
    """
    is_of_a_recording = Path(scenario.radio).is_absolute() and scenario.frequency_hz is not None
    if not (is_of_a_recording and scenario.sample_rate_hz and scenario.channels):
        settings = resolve(scenario)
        return settings, RadioFacts(settings.frequencies_hz, tells_success=True)
    width_hz = scenario.sample_rate_hz / (scenario.picked_from or scenario.channels)
    return resolve(scenario, frequencies_hz=()), RadioFacts((), width_hz, tells_success=True)


def _with_sensing_cut_short(stated: Scenario, air: Air, slot: SlotLayout) -> SlotLayout:
    """Shorten the sensing time if it does not fit in the slot beside the transmit time.

    This is done only for unslotted traffic, and only if neither `samples` nor `snr_db` is given, so
    that no result depends on the number of samples. Only theory and simulation shorten the sensing
    time. A run refuses such a slot.
    """
    room_ms = room_to_sense_ms(stated)
    may_be_cut = not (air.keeps_to_slots or stated.samples or stated.snr_db is not None)
    return replace(slot, sense_ms=room_ms) if may_be_cut and room_ms < slot.sense_ms else slot


def _width_hz(settings: Settings, radio: RadioFacts) -> float:
    return radio.width_hz or settings.sample_rate_hz


def _slot(settings: Settings, radio: RadioFacts) -> SlotLayout:
    return layout_of(settings.scenario, 1000 * settings.samples / _width_hz(settings, radio))


def _plan(
    settings: Settings, radio: RadioFacts, slot: SlotLayout, air: Air, detector: DetectorPlan
) -> Plan:
    settled, link = settings.scenario, settings.link
    chains, feedback = air.chains(slot), _feedback(settled, radio)
    return Plan(
        air=air,
        model_origin=model_origin(settled, chains, radio.air_model),
        channels=ChannelPlan(settings.channels, radio.frequencies_hz, _width_hz(settings, radio)),
        slot=slot,
        aligned_row_ms=None if radio.has_link else _aligned_row_ms(settled, slot),
        spare_time_setting="overhead_ms" if settled.overhead_ms else "slot_ms",
        only_senses=settled.send_ms == 0,
        slots=settings.slots,
        samples=settings.samples,
        detector=detector,
        policy=_policy(settled, settings.channels, chains, feedback),
        feedback=feedback,
        stays=tuple(stays_of(settled, settings.slots)),
        has_users=settled.has_users,
        jammer=settled.active_jammer,
        packets=Packets(link.payload_bytes, link.payload, link.expected_loss or 0.0),
        max_interference=settled.max_interference,
        seed=settings.seed,
        fusion=settled.sensor_fusion,
    )


def _aligned_row_ms(scenario: Scenario, slot: SlotLayout) -> float | None:
    is_real_time = scenario.emulator and scenario.emulator.clock == "real-time"
    if is_real_time or not has_timed_rows(scenario):
        return None
    row_ms = float(scenario.row_ms or 0)
    return row_ms if holds_whole_rows(slot, row_ms) else None


def _feedback(scenario: Scenario, radio: RadioFacts) -> Feedback:
    """Return which result the policy is given after each slot: sensing or success.

    If packets are transmitted to a receiver, the policy is always told whether the packet was
    acknowledged. The transmitter and the receiver must hop in the same way, and the acknowledgement
    is the only result that both of them know.
    """
    if radio.has_link:
        return Feedback("success", acknowledges=True)
    on_success = scenario.move_on == "success" and radio.tells_success
    return Feedback("success" if on_success else "sensing", acknowledges=scenario.is_shared)


def _policy(
    settled: Scenario, channels: int, chains: tuple[GilbertElliott, ...], feedback: Feedback
) -> PolicySettings:
    rule = None if settled.correlation == "auto" else settled.correlation
    setup = Setup(
        channels,
        sensed=settled.sensed_channels,
        model=chains or None,
        rates=settled.rates and settled.per_channel(settled.rates),
        correlation=correlation_of(chains) if chains and not settled.correlation else rule,
        belief=settled.initial_belief and settled.per_channel(settled.initial_belief),
        move_on=feedback.move_on,
    )
    arguments = settled.policy_args or {}
    return PolicySettings(settled.policy, settled.has_own_policy, setup, settled.seed, arguments)
