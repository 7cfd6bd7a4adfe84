"""Text and result rows that are used for runs, simulations and theory alike."""

from collections.abc import Iterator, Sequence

from policy.theory import SlotPlan
from sdr_app.analysis.summary import Summary
from sdr_app.plan import Plan
from sdr_app.reports.rows import Row

_USERS_SHOWN = 8
GENIE = (
    "no policy can achieve a higher mean throughput, even if it is told every channel's previous "
    "state"
)
LAGRANGIAN = "another upper bound for any policy, which is often tighter"
RANDOM_CHOICE = "what choosing channels at random would achieve"
COLLISIONS = "slots in which the radio would transmit on top of a primary user"
SLOTTED = ", if the primary users switched only between slots"
_RULES = {
    "positive": "stay while idle",
    "negative": "stay while busy",
    None: "learning whether to stay while idle or while busy",
}

Table = list[list[str]]
"""A table as lists of cells. The first list is the header."""


def counted(count: int, noun: str) -> str:
    """Write a count with its noun, such as "1 slot" or "2,000 slots"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def channels_in_words(plan: Plan) -> str:
    """Describe the number of channels, and their traffic if it is the same on all of them."""
    words = counted(plan.channels.count, "channel")
    traffic, *others = {plan.air.in_words(channel) for channel in range(plan.channels.count)}
    if others:
        return f"{words} (unequal)"
    return f"{words} ({traffic})" if traffic else words


def experiment_in_words(plan: Plan) -> str:
    """Describe which policy runs on which channels, with any users, sensors and jammer."""
    arguments = ", ".join(f"{name}={value}" for name, value in plan.policy.arguments.items())
    policy = f"Policy {plan.policy.name}" + f"({arguments})" * bool(arguments)
    if plan.policy.name == "round-robin":
        policy = f"Round robin ({_RULES[plan.policy.setup.correlation]})"
    some = f"{plan.sensed} of " if plan.sensed > 1 else ""
    users = f", for each of {len(plan.stays)} users" if len(plan.stays) > 1 else ""
    sensors = f", with {plan.fusion.in_words()}" * (plan.fusion.sensors > 1)
    jammer = f", against a {plan.jammer} jammer" if plan.jammer else ""
    # A link's policy always observes successes, so there it is not worth a mention.
    is_a_link = plan.feedback.acknowledges and not plan.is_shared
    observes_success = plan.feedback.move_on == "success" and not is_a_link
    moving = ", counting a failed slot as busy" * observes_success
    return f"{policy} on {some}{channels_in_words(plan)}{users}{sensors}{jammer}{moving}"


def headline(summary: Summary) -> list[str]:
    """Describe in two lines what was run, for how long, and on which radio."""
    scenario = summary.scenario
    # A run that carries data lasts until the data is delivered, and so has no planned length.
    planned = "" if summary.data else f" of {scenario.slots:,}"
    ending = "" if summary.ending == "completed" else f"{planned} ({summary.ending})"
    seed = "" if scenario.seed is None else f", seed {scenario.seed}"
    return [
        experiment_in_words(summary.plan),
        f"{counted(summary.slots, 'slot')}{ending} from {summary.radio}{seed}",
    ]


def user_rows(
    throughputs: Sequence[float | None],
    collisions: float | None,
    fairness: float | None,
    worst_share: float | None,
    centralized: float | None,
) -> Iterator[Row]:
    """List the results of several secondary users, in a run or a simulation."""
    for user, throughput in enumerate(throughputs[:_USERS_SHOWN]):
        remark = "each user's throughput, over the slots in which it was active" * (user == 0)
        yield Row(f"User {user}", figure(throughput, ".4f"), remark)
    if len(throughputs) > _USERS_SHOWN:
        yield Row("Other users", "", f"--json lists all {len(throughputs)} users")
    remark = "packets per slot that collided with another secondary user's packet"
    yield Row("User collisions", figure(collisions, ".4f"), remark)
    if fairness is not None:
        worst = (
            "Jain's index, which is 1 if all users do equally well; the worst user gets "
            f"{worst_share:.0%} of the mean throughput"
        )
        yield Row("Fairness", f"{fairness:.4f}", worst)
    if centralized is not None:
        remark = "what one controller for all the users would achieve, without a jammer"
        yield Row("Centralized myopic", f"{centralized:.4f}", remark)


def sending_rows(
    plan: Plan,
    sensed_idle: float | None,
    net: float | None,
    form: str = ".4f",
) -> Iterator[Row]:
    """List the share of slots that were sensed idle, and the net throughput."""
    layout = plan.slot
    sending = f"{layout.send_ms:.4g} ms of each {layout.slot_ms:.4g} ms slot"
    net_of = "share of all time that carries data"
    net_of += ", summed over the channels" * (plan.sensed * len(plan.stays) > 1)
    net_of += ", weighted by each channel's data rate" * bool(plan.policy.setup.rates)
    sensed = f"share of slots that looked idle during their {layout.sense_ms:.3g} ms of sensing"
    for label, value, remark in (
        ("Sensed idle", sensed_idle, sensed),
        ("Net throughput", net, f"{net_of}, transmitting for {sending}"),
    ):
        if value is not None:
            yield Row(label, format(value, form), remark)


def plan_in_words(plan: SlotPlan) -> str:
    """Describe the best slot, with its net throughput and its interference."""
    harm = (
        f"Over the whole band, our transmissions overlap {plan.interference:.2%} of the primary "
        "users' airtime."
    )
    if plan.worst_interference:
        harm = (
            f"The worst-hit primary user, on channel {plan.worst_channel}, has "
            f"{plan.worst_interference:.2%} of its airtime overlapped. The mean over the band is "
            f"{plan.interference:.2%}."
        )
    return (
        f"Best slot: {plan.slot_ms:.4g} ms, transmitting for {plan.send_ms:.4g} ms. "
        f"With the policy {plan.policy}, {plan.net_throughput:.1%} of all time then carries data. "
        f"{harm}"
    )


def left_out_rows(settings: Sequence[str]) -> list[Row]:
    """Make a row that names the settings that were ignored when the throughput was computed."""
    remark = f"{', '.join(settings)}: ignored in the throughput above, as the note explains"
    return [Row("Left out", "", remark)] if settings else []


def retune_row(share: float) -> Row:
    """Make the row that shows how often the radio changes its channel."""
    return Row("Retunes", f"{share:.4f}", "share of slots in which the radio changed its channel")


def jammed_row(jammed: float) -> Row:
    """Make the row that shows how often a jammer succeeded."""
    remark = "times per slot that the jammer blocked an idle channel which a user had chosen"
    return Row("Jammed", f"{jammed:.4f}", remark)


def figure(value: float | None, form: str) -> str:
    """Format a number. None gives an empty cell."""
    return "" if value is None else format(value, form)


def without_empty_columns(table: Table) -> Table:
    """Remove the columns that have nothing under their header."""
    kept = [column for column in zip(*table, strict=True) if any(column[1:])]
    return [list(row) for row in zip(*kept, strict=True)]
