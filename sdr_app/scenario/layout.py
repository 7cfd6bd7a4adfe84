"""How a scenario's slot is spent: on its guards, on sensing and on sending."""

import math

from policy import SlotLayout
from sdr_app.errors import ScenarioError
from sdr_app.scenario import defaults
from sdr_app.scenario.keys import Keys

GUARD_SHARE = 0.1
"""Of a slot, left unused at each edge, where slotted primary users switch."""
LONGEST_GUARD_S = 0.002
BOTH_SEND_TIMES = "--send-ms and --overhead-ms both set the time of sending. Give only one."


def guard_s(slot_s: float) -> float:
    """Work out the time left unused at each edge of a slot."""
    return min(GUARD_SHARE * slot_s, LONGEST_GUARD_S)


def states_send_time(scenario: Keys) -> bool:
    """Tell whether the scenario says how long to send for, or leaves that to the slot."""
    return (scenario.send_ms, scenario.overhead_ms) != (None, None)


def counts_send_time(scenario: Keys) -> bool:
    """Tell whether its net throughput is of the time of sending alone, even on slotted air."""
    return states_send_time(scenario) or bool(scenario.traffic and scenario.row_ms)


def has_timed_rows(scenario: Keys) -> bool:
    """Tell whether its trace plays in a time of its own, and not a row to a slot."""
    if not (scenario.traffic and isinstance(scenario.row_ms, float)):
        return False
    return not math.isclose(scenario.row_ms, scenario.slot_ms or defaults.SLOT_MS, rel_tol=1e-6)


def layout_of(scenario: Keys, sense_ms: float | None = None) -> SlotLayout:
    """Lay the slot out, around sensing that takes `sense_ms`. See `check_layout` for its limits.

    >>> layout_of(Keys(mean_idle_ms=5, mean_busy_ms=1)).send_ms
    7.744
    """
    slot_ms, gap_ms = scenario.slot_ms or defaults.SLOT_MS, scenario.gap_ms or 0.0
    sense_ms = _assumed_sense_ms(scenario) if sense_ms is None else sense_ms
    if scenario.send_ms is not None:
        send_ms = scenario.send_ms
    elif scenario.overhead_ms:
        send_ms = slot_ms - scenario.overhead_ms
    else:
        send_ms = slot_ms - 2000 * guard_s(slot_ms / 1000) - sense_ms - gap_ms
    return SlotLayout(slot_ms, sense_ms, max(round(send_ms, 9), 0.0), gap_ms)


def check_layout(scenario: Keys, layout: SlotLayout) -> None:
    """Refuse times that do not fit in the slot, or that contradict each other."""
    if scenario.send_ms is not None and scenario.overhead_ms:
        whole_ms = scenario.send_ms + scenario.overhead_ms
        if not math.isclose(whole_ms, layout.slot_ms, rel_tol=1e-3):
            raise ScenarioError(BOTH_SEND_TIMES)
    if scenario.send_ms is None and (scenario.overhead_ms or 0) >= layout.slot_ms:
        raise ScenarioError(
            f"An overhead of {scenario.overhead_ms:g} ms leaves nothing of a slot of "
            f"{layout.slot_ms:g} ms. Raise --slot-ms."
        )
    if not layout.send_ms and (scenario.send_ms is None or layout.gap_ms):
        raise ScenarioError(
            f"Sensing for {layout.sense_ms:g} ms, any gap and the guards leave no time to send "
            f"in a slot of {layout.slot_ms:g} ms. Raise --slot-ms, or lower --samples or --gap-ms."
        )
    try:
        layout.check_fits()
    except ValueError as error:
        raise ScenarioError(
            f"{error} See --slot-ms, --send-ms, --overhead-ms and --samples."
        ) from None


def _assumed_sense_ms(scenario: Keys) -> float:
    """Take the time of the samples, for work that has no radio.

    On unslotted air, if nothing depends on their number, sensing gives way to what is stated.
    """
    rate_hz = scenario.sample_rate_hz or defaults.SAMPLE_RATE_HZ
    sense_ms = 1000 * (scenario.samples or defaults.SAMPLES) / rate_hz
    is_unslotted = scenario.mean_idle_ms or has_timed_rows(scenario)
    if scenario.samples or scenario.snr_db is not None or not is_unslotted:
        return sense_ms
    if has_timed_rows(scenario):
        sense_ms = min(sense_ms, float(scenario.row_ms or sense_ms))
    elif scenario.overhead_ms:
        return 0.0
    if scenario.send_ms is None:
        room_ms = scenario.overhead_ms or math.inf
    else:
        room_ms = (scenario.slot_ms or defaults.SLOT_MS) - scenario.send_ms
    return max(0.0, min(sense_ms, room_ms - (scenario.gap_ms or 0)))
