"""Check that each decision was made on samples from the right channel and the right slot."""

import math

from sdr_app.analysis.statistics.log import LONGEST_LAG, ErrorTable, LogStatistics
from sdr_app.analysis.verdict.check import JAMMED_LOG, always, check
from sdr_app.analysis.verdict.evidence import Evidence, Result, failure
from sensing.findings import Finding

_SIGMAS = 4
_TOLERANCE = 0.02  # A share of the decisions that come just after a hop or a change of state.
_MOST_REPEATS = 0.01
_IN_A_FLOWGRAPH = (
    "The Slot Source outputs only fresh samples, so check the blocks between it and the Energy "
    "Detector. One of those blocks may delay samples from one slot into the next, by more than "
    "the guard time that is discarded."
)
FROZEN = Finding(
    "frozen_samples",
    "The samples are frozen: {share:.0%} of captures have exactly the same power as an earlier "
    "capture. The radio or its driver is returning old buffers.",
    "Restart the radio, and check that each capture reads new samples.",
)
STALE = Finding(
    "stale_samples",
    "The detector seems to get stale samples, from a previous channel or slot: {share:.0%} of "
    "decisions just after {a_hop_or_a_change_of_state} are wrong.",
    "Make the radio discard the samples that it buffered before each retune.",
)


@check(place=30, rank=20, of_each_user=True, voids_run=always, spoils_log=always)
def fresh_samples(run: Evidence) -> Result:
    """Check for a tuner that does not lock, for repeated captures, and for stale samples."""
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
            return Result(
                "not_judged",
                "Stale samples cannot be detected, because the log has no powers and no ground "
                "truth.",
            )
        return Result(
            "not_judged",
            "The samples are not frozen (captures do not repeat). Without ground truth, samples "
            "left over from the previous channel cannot be ruled out.",
        )

    events = {"a hop": stats.after_hop, "a change between idle and busy": stats.after_change}
    culprits = [event for event, table in events.items() if _errs_after(table)]
    if not (culprits or any(_lags(stats, lag) for lag in range(1, LONGEST_LAG + 1))):
        return Result(
            "pass",
            "The samples are not frozen (captures do not repeat), and the detector's errors do not "
            "depend on the previous capture.",
        )
    event = culprits[0] if culprits else "a hop"
    wrong, right = (
        sum(count for key, count in events[event].items() if key[1:] == (True, is_wrong))
        for is_wrong in (True, False)
    )
    stale = STALE.of(share=wrong / max(wrong + right, 1)).phrased(a_hop_or_a_change_of_state=event)
    return failure(_for_this_radio(run, stale))


def _for_this_radio(run: Evidence, found: Finding) -> Finding:
    if run.header.in_flowgraph:
        return found.mended_by(_IN_A_FLOWGRAPH)
    return found.mended_by(*run.stale_remedy) if run.stale_remedy else found


def _lags(stats: LogStatistics, lag: int) -> bool:
    """Check whether the samples are `lag` captures old.

    This looks at the captures whose true state differs from the true state `lag` captures earlier.
    The samples are old if far more of those decisions match the earlier state than the present one.
    """
    right = wrong = 0
    for (history, sensed_idle), slots in stats.histories.items():
        now, then = history & 1, history >> lag & 1
        right += slots * (sensed_idle == now != then)
        wrong += slots * (sensed_idle == then != now)
    return wrong > 2 * right and wrong - right > _SIGMAS * math.sqrt(wrong + right)


def _errs_after(table: ErrorTable) -> bool:
    """Check whether the detector makes more errors just after an event than at other times.

    The event is a hop or a change between idle and busy, depending on the table that is given.

    This is the Mantel-Haenszel test, which compares decisions only within the same `Stratum`. So a
    badly calibrated channel is not mistaken for stale samples. Nor is a rise in the noise floor,
    although each of its false alarms causes a hop.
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
