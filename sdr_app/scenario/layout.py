"""How a scenario's slot is divided into guard times, sensing time and transmit time."""

import math

from policy import SlotLayout
from sdr_app.errors import ScenarioError
from sdr_app.plan import Plan
from sdr_app.plan.guard import guard_s
from sdr_app.scenario import defaults
from sdr_app.scenario.keys import Keys

BOTH_SEND_TIMES = "--send-ms and --overhead-ms both set the transmit time. Give only one of them."
_FEWEST_SAMPLES = 4


def slot_ms_of(scenario: Keys) -> float:
    """Return the scenario's slot length in ms, or the default length."""
    return scenario.slot_ms or defaults.SLOT_MS


def states_send_time(scenario: Keys) -> bool:
    """Check whether the scenario sets the transmit time, with `send_ms` or `overhead_ms`."""
    return (scenario.send_ms, scenario.overhead_ms) != (None, None)


def shapes_the_slot(scenario: Keys) -> bool:
    """Check whether the scenario sets the transmit time, the gap or the guard time."""
    return states_send_time(scenario) or bool(scenario.gap_ms) or scenario.guard_ms is not None


def has_timed_rows(scenario: Keys) -> bool:
    """Check whether the rows of the scenario's trace have a duration different from a slot."""
    if not (scenario.traffic and isinstance(scenario.row_ms, float)):
        return False
    return not math.isclose(scenario.row_ms, slot_ms_of(scenario), rel_tol=1e-6)


def usual_samples(scenario: Keys, width_hz: float) -> int:
    """Return the default number of samples per decision, for channels of this width.

    The default is normally 1,024. It can be smaller if the scenario replays a table whose rows have
    a duration (`row_ms`). Sensing then takes about as long as 1,024 samples take at 4 MS/s. It must
    also end within one row of the table, and leave room for the transmit time, if that is given.

    >>> usual_samples(Keys(traffic="levels.csv", row_ms=1), width_hz=200e3)
    64
    """
    if not (scenario.traffic and isinstance(scenario.row_ms, float)) or scenario.snr_db is not None:
        return defaults.SAMPLES
    in_usual_time = defaults.SAMPLES * min(width_hz / defaults.SAMPLE_RATE_HZ, 1)
    fitting = min(scenario.row_ms, room_to_sense_ms(scenario)) * width_hz / 1000
    samples = min(max(in_usual_time, defaults.FEWEST_GOOD_SAMPLES), fitting)
    return max(_FEWEST_SAMPLES, math.floor(samples + 1e-6))


def room_to_sense_ms(scenario: Keys) -> float:
    """Return the longest sensing time that fits in a slot beside the transmit time and gap, in ms.

    The result is infinite if the scenario does not set the transmit time.
    """
    if scenario.send_ms is None:
        room_ms = scenario.overhead_ms or math.inf
    else:
        room_ms = slot_ms_of(scenario) - scenario.send_ms
    return max(0.0, room_ms - (scenario.gap_ms or 0))


def layout_of(scenario: Keys, sense_ms: float) -> SlotLayout:
    """Divide a slot into sensing time, gap and transmit time, given the sensing time `sense_ms`.

    The times are not checked here. `check_layout` checks that they fit in the slot.

    >>> layout_of(Keys(), sense_ms=0.256).send_ms
    7.744
    """
    slot_ms, gap_ms = slot_ms_of(scenario), scenario.gap_ms or 0.0
    guard_ms = 1000 * guard_s(slot_ms / 1000) if scenario.guard_ms is None else scenario.guard_ms
    if scenario.send_ms is not None:
        send_ms = scenario.send_ms
    elif scenario.overhead_ms:
        send_ms = slot_ms - scenario.overhead_ms
    else:
        send_ms = slot_ms - 2 * guard_ms - sense_ms - gap_ms
    return SlotLayout(slot_ms, sense_ms, max(round(send_ms, 9), 0.0), gap_ms)


def send_time_matters(scenario: Keys, plan: Plan) -> bool:
    """Check whether the transmit time is given, or affects whether a slot succeeds."""
    is_stated = states_send_time(scenario) or bool(scenario.traffic and scenario.row_ms)
    return is_stated or not plan.air.keeps_to_slots


def check_slot(scenario: Keys, plan: Plan) -> None:
    """Raise an error if the sensing time and the transmit time do not fit in a slot.

    The transmit time is checked only if it was given, or if it affects whether a slot succeeds.
    """
    if send_time_matters(scenario, plan):
        check_layout(scenario, plan.slot)
    elif plan.slot.send_from_ms > plan.slot.slot_ms * (1 + 1e-9):
        raise ScenarioError(
            f"Sensing takes {plan.slot.send_from_ms:g} ms, including any gap, which is longer "
            f"than a slot ({plan.slot.slot_ms:g} ms). Raise --slot-ms or lower --samples."
        )


def check_layout(scenario: Keys, layout: SlotLayout) -> None:
    """Refuse times that do not fit in the slot, or that contradict each other."""
    if scenario.send_ms is not None and scenario.overhead_ms:
        whole_ms = scenario.send_ms + scenario.overhead_ms
        if not math.isclose(whole_ms, layout.slot_ms, rel_tol=1e-3):
            raise ScenarioError(BOTH_SEND_TIMES)
    if scenario.send_ms is None and (scenario.overhead_ms or 0) >= layout.slot_ms:
        where = (
            " on the emulator that --truth names, because that emulator sets the slot length"
            * bool(scenario.truth)
        )
        raise ScenarioError(
            f"An overhead of {scenario.overhead_ms:g} ms leaves no transmit time in a slot of "
            f"{layout.slot_ms:g} ms. Raise --slot-ms{where}."
        )
    if not layout.send_ms and scenario.send_ms is not None and layout.gap_ms:
        raise ScenarioError(
            f"--gap-ms sets a gap of {layout.gap_ms:g} ms before transmitting, but --send-ms is 0, "
            "so nothing is transmitted. Remove --gap-ms, or raise --send-ms."
        )
    if not layout.send_ms and scenario.send_ms is None:
        raise ScenarioError(
            f"A slot of {layout.slot_ms:g} ms has no time left to transmit, after "
            f"{layout.sense_ms:g} ms of sensing, any gap and the guard times. Raise --slot-ms, or "
            "lower --samples or --gap-ms."
        )
    try:
        layout.check_fits()
    except ValueError as error:
        raise ScenarioError(
            f"{error} Change --slot-ms, --send-ms, --overhead-ms or --samples."
        ) from None
