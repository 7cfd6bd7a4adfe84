"""Explain in words what happened in a slot, and why the policy chose its channel."""

from collections.abc import Sequence

from sdr_app.plan import Plan
from sdr_app.runlog.slot_reader import SlotRecord

_MOST_ROWS = 6
_LOST = {
    "late": "the radio did not finish its work in time",
    "blank": "its samples were all zeros",
    "clipped": "the signal overloaded the receiver (clipping)",
    "radio_error": "the radio had failed",
    "recalibrating": "it was used to check the noise floor",
}


def outcome_of(record: SlotRecord) -> str:
    """Return the outcome of one row of the log, such as "collision" or "busy".

    The page draws a different symbol for each outcome.
    """
    if record.collided:
        return "collision"
    if record.status != "ok":
        return "lost"
    if not record.sensed_idle:
        return "busy"
    return "earned" if record.rewarded else "undelivered"


def explain(plan: Plan, rows: Sequence[SlotRecord], slot: int) -> list[str]:
    """Explain one slot in words, with a line for each channel that a secondary user sensed.

    `rows` must also include the log rows of the previous slot, which explain the policy's choice.
    """
    before = {row.user: row for row in rows if row.slot == slot - 1}
    lines = []
    for row in [row for row in rows if row.slot == slot][:_MOST_ROWS]:
        who = f"User {row.user}: " * plan.has_users
        lines.append(f"{who}{_choice(plan, before.get(row.user), row)} {_what_happened(row)}")
    return lines or ["No secondary user is active in this slot."]


def _choice(plan: Plan, last: SlotRecord | None, row: SlotRecord) -> str:
    rule, here = plan.policy.fixed_rule, f"channel {row.channel}"
    if not last or plan.sensed > 1:
        return f"The policy chose {here}."
    if last.status != "ok" or row.status == "recalibrating":
        return f"The radio is on {here}."
    stayed, on_success = last.channel == row.channel, plan.feedback.move_on == "success"
    was_good = last.rewarded if on_success else last.sensed_idle
    seen = f"was sensed {'idle' if was_good else 'busy'}"
    if on_success:
        seen = "had a success" if was_good else "had no success"
    if plan.channels.count == 1:
        return "There is only one channel, so the radio stayed on it."
    # A link may also move because of a late acknowledgement.
    if not rule or stayed != (was_good == (rule == "positive")):
        went = "stayed on it" if stayed else f"moved to {here}"
        return f"Channel {last.channel} {seen} in the last slot, and the policy {went}."
    if rule == "positive":
        went = "stayed on it" if stayed else f"moved on to {here}, the next in its circular order"
        return f"Channel {last.channel} {seen} in the last slot, so round robin {went}."
    went = (
        "stayed on it" if stayed else f"left it for {here}, which is now the most likely to be idle"
    )
    return (
        f"Channel {last.channel} {seen} in the last slot. These channels tend to change state "
        f"from one slot to the next, so round robin {went}."
    )


def _what_happened(row: SlotRecord) -> str:
    if row.status != "ok":
        return f"This slot was lost, because {_LOST[row.status]}."
    state = "idle" if row.sensed_idle else "busy"
    sensed = f"In this slot the channel is sensed {state}"
    if row.margin_db is not None:
        side = "above" if row.margin_db > 0 else "below"
        sensed += f", {abs(row.margin_db):.1f} dB {side} the threshold"
    if row.collided:
        cause = (
            "its primary user returned during the slot"
            if row.true_idle is not False
            else "it really is busy"
        )
        survived = " The packet was still delivered." * bool(row.delivered)
        return f"{sensed}, but {cause}: a collision.{survived}"
    if row.jammed and not row.sensed_idle:
        return f"{sensed}, because the jammer is on it."
    if not row.sensed_idle:
        return f"{sensed}, but it really is idle: a false alarm." if row.true_idle else f"{sensed}."
    if row.rewarded:
        return f"{sensed}, and the slot counts towards the throughput."
    met = (
        "another secondary user's packet"
        if row.other_senders
        else "the jammer"
        if row.jammed
        else None
    )
    fate = f"collided with {met}" if met else "was not delivered in time"
    return f"{sensed}, but the packet {fate}."
