"""Was each decision made on samples of its own channel and its own slot?"""

import math

from sdr_app.analysis.statistics.log import LONGEST_LAG, ErrorTable, LogStatistics
from sdr_app.analysis.verdict.check import JAMMED_LOG, always, check
from sdr_app.analysis.verdict.evidence import Evidence, Result, failure
from sensing.findings import Finding

_SIGMAS = 4
_TOLERANCE = 0.02  # Of the decisions just after a hop, or a change.
_MOST_REPEATS = 0.01
_IN_A_FLOWGRAPH = (
    "The Slot Source gives only fresh ones, so look at the blocks between it and the Energy "
    "Detector: one may carry a slot into the next in a way that the guard does not cure."
)
FROZEN = Finding(
    "frozen_samples",
    "The samples are frozen: {share:.0%} of captures have exactly the power of an earlier one. The "
    "source is handing back old buffers.",
    "Restart it, and check that each capture reads new samples.",
)
STALE = Finding(
    "stale_samples",
    "The detector seems to get stale samples, from a previous channel or slot: {share:.0%} of "
    "decisions just after {event} are wrong.",
    "Have the radio discard what it buffered before each retune.",
)


@check(place=30, rank=20, of_each_user=True, voids_run=always, spoils_log=always)
def fresh_samples(run: Evidence) -> Result:
    """Look for a deaf tuner, captures that repeat, and decisions that follow an earlier truth."""
    stats = run.stats
    retunes = run.header.retunes
    if retunes and retunes.show_no_lock and (unlocked := retunes.finding()):
        return failure(unlocked)
    if (repeated := stats.powers.repeats.count()) > _MOST_REPEATS * stats.powers.captures:
        return failure(_for_this_radio(run, FROZEN.of(share=repeated / stats.powers.captures)))
    if run.hides_a_jammer or run.misses_the_jammer:
        return JAMMED_LOG
    if not stats.histories:
        if not stats.powers.captures:
            return Result("not_judged", "The log has no powers and no ground truth.")
        return Result("not_judged", "No capture is frozen, but only ground truth shows late ones.")

    events = {"a hop": stats.after_hop, "a capture in the other state": stats.after_change}
    culprits = [event for event, table in events.items() if _errs_after(table)]
    if not (culprits or any(_lags(stats, lag) for lag in range(1, LONGEST_LAG + 1))):
        return Result("pass", "No capture is frozen, and errors do not depend on the one before.")
    event = culprits[0] if culprits else "a hop"
    wrong, right = (
        sum(count for key, count in events[event].items() if key[1:] == (True, is_wrong))
        for is_wrong in (True, False)
    )
    stale = STALE.of(share=wrong / max(wrong + right, 1)).phrased(event=event)
    return failure(_for_this_radio(run, stale))


def _for_this_radio(run: Evidence, found: Finding) -> Finding:
    if run.header.in_flowgraph:
        return found.mended_by(_IN_A_FLOWGRAPH)
    return found.mended_by(*run.stale_remedy) if run.stale_remedy else found


def _lags(stats: LogStatistics, lag: int) -> bool:
    """Test whether decisions follow the truth of `lag` captures ago, more than their own.

    Where the two truths differ, even a blind detector is right half the time.
    """
    right = wrong = 0
    for (history, sensed_idle), slots in stats.histories.items():
        now, then = history & 1, history >> lag & 1
        right += slots * (sensed_idle == now != then)
        wrong += slots * (sensed_idle == then != now)
    return wrong > 2 * right and wrong - right > _SIGMAS * math.sqrt(wrong + right)


def _errs_after(table: ErrorTable) -> bool:
    """Test whether errors are more common just after the table's event than at other times.

    It is the Mantel-Haenszel test, which compares like with like. So neither one badly calibrated
    channel can pass for this, nor a rise in the floor, whose false alarms are also all hops.
    """
    excess = variance = events = 0.0
    for stratum in {key[0] for key in table}:
        wrong_after, wrong_elsewhere = table[stratum, True, True], table[stratum, False, True]
        after = wrong_after + table[stratum, True, False]
        elsewhere = wrong_elsewhere + table[stratum, False, False]
        rate = (wrong_after + wrong_elsewhere) / (after + elsewhere)
        excess += wrong_after - after * rate
        variance += rate * (1 - rate) * after * elsewhere / max(after + elsewhere - 1, 1)
        events += after
    return excess > max(_SIGMAS * math.sqrt(variance), 5, _TOLERANCE * events)
