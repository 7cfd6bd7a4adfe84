"""What the log shows to be wrong. Each test gives sentences only on strong evidence."""

import math
from collections import defaultdict
from collections.abc import Iterator

from policy import Transitions, assess
from sdr_app.analysis.statistics.log import LONGEST_LAG, LogStatistics, Outcome
from sdr_app.analysis.verdict.prediction import EXCUSED_LOSS, EXCUSED_PACKET_LOSS
from sdr_app.scenario.channel_model import ChannelModel
from sensing import Calibration

_SIGMAS = 4
_MODEL_CHI_SQUARED = 18.4  # With 2 degrees of freedom, exceeded once in 10,000.


def stale_samples(stats: LogStatistics, floor_stepped: bool) -> Iterator[str]:
    """Look for decisions that were made on the samples of an earlier capture.

    A working radio's errors depend neither on earlier slots nor on having just hopped. But until
    a step in the floor is followed, every slot is a false alarm and so a hop.
    """
    lags = any(_lags(stats, lag) for lag in range(1, LONGEST_LAG + 1))
    if lags or (not floor_stepped and _errs_after_hops(stats)):
        wrong = sum(stats.count(hopped=True, true_idle=t, sensed_idle=not t) for t in (False, True))
        yield (
            "The radio seems to return stale samples, from a previous channel or slot: "
            f"{wrong / max(stats.count(hopped=True), 1):.0%} of decisions just after a hop are "
            "wrong. Discard what it buffered before each retune."
        )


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


def _errs_after_hops(stats: LogStatistics) -> bool:
    """Test whether errors are more common just after a hop.

    It is the Mantel-Haenszel test, so that one badly calibrated channel cannot pass for this.
    """
    excess = variance = 0.0
    for channel, idle in {(o.channel, o.true_idle) for o in stats.outcomes}:
        if idle is None:
            continue
        (hop_wrong, hop_right), (stay_wrong, stay_right) = (
            [stats.outcomes[Outcome(channel, hopped, idle, said)] for said in (not idle, idle)]
            for hopped in (True, False)
        )
        hops, stays = hop_wrong + hop_right, stay_wrong + stay_right
        rate = (hop_wrong + stay_wrong) / (hops + stays)
        excess += hop_wrong - hops * rate
        variance += rate * (1 - rate) * hops * stays / max(hops + stays - 1, 1)
    return excess > max(_SIGMAS * math.sqrt(variance), 5, 0.02 * stats.count(hopped=True))


def detector_rates(stats: LogStatistics, calibration: Calibration) -> Iterator[str]:
    """Compare the measured false alarms and misses with those that calibration expected."""
    moved = "The noise level or the gain may have moved since calibration."
    weaker = "Some primary users are weaker than calibration could see; raise --samples."
    for name, true_idle, expected, error, hint in (
        ("False alarms", True, calibration.pfa, calibration.pfa_error, moved),
        ("Missed detections", False, calibration.pmd, calibration.pmd_error, weaker),
    ):
        wrong, slots = stats.errors(true_idle)
        if not slots:
            continue
        measured = wrong / slots
        larger = max(measured, expected)
        spread = math.hypot(math.sqrt(larger * (1 - min(measured, expected)) / slots), error)
        if abs(measured - expected) > max(_SIGMAS * spread, 0.003):
            yield (
                f"{name} came at {measured:.2%}, where calibration expected {expected:.2%}. "
                f"{hint if measured > expected else moved}"
            )


def wrong_model(stats: LogStatistics, model: ChannelModel, has_truth: bool) -> Iterator[str]:
    """Test each expected model against the one that fits the log best, by likelihood ratio."""
    misfits = []
    alike = defaultdict(list)
    for expected, visits in zip(model.channels, stats.visits, strict=True):
        alike[expected].append(visits)
    for expected, channels in alike.items():
        counts = Transitions(channels)
        if counts.pairs >= 50:
            fit = counts.fit()
            evidence = 2 * (fit.log_likelihood - counts.log_likelihood(expected))
            apart = max(abs(fit.model.p01 - expected.p01), abs(fit.model.p11 - expected.p11))
            # Without truth, the detector's own errors move the fit a little.
            if evidence > _MODEL_CHI_SQUARED and (has_truth or apart > 0.03):
                misfits.append((evidence, expected, fit.model))
    advice = "Correct --p01 and --p11."
    if model.is_fitted:
        advice = "The model is of the whole trace, and the rows that were played differ from it."
    for _, expected, fitted in sorted(misfits, key=lambda misfit: -misfit[0])[:3]:
        where = "" if len(alike) == 1 else f" of channel {model.channels.index(expected)}"
        turned = fitted.memory * expected.memory < 0 and abs(fitted.memory) > 0.05
        yield (
            f"The expected model{where} (p01 {expected.p01:g}, p11 {expected.p11:g}) is not what "
            f"the air did: this run's {'ground truth fits' if has_truth else 'decisions fit'} "
            f"p01 {fitted.p01:.3f}, p11 {fitted.p11:.3f}"
            f"{', a correlation of the other sign' if turned else ''}. {advice}"
        )


def failed_assumptions(stats: LogStatistics, identical: bool) -> Iterator[str]:
    """Test that the channels are Markov and independent, and `identical` if the model says so."""
    found = assess(stats.visits)
    findings = {"Markov": found.markov, "independent": found.independent}
    for name, finding in (findings | ({"identical": found.identical} if identical else {})).items():
        if finding.holds is False:
            yield f"The channels are not {name}. {finding.evidence}"


def lost_packets(stats: LogStatistics) -> Iterator[str]:
    """Look for a link that lost too many packets, or took too long to come up."""
    packets = stats.packets
    if packets.sent and not packets.delivered:
        yield (
            "No packet was delivered. Check that the receiver has the same scenario, and what it "
            "says of the levels."
        )
    elif (loss := packets.loss(collided=False) or 0) > EXCUSED_PACKET_LOSS:
        yield (
            f"{loss:.0%} of the packets sent on idle channels got no acknowledgement in time. "
            "Check the levels and the receiver's count of damaged packets, or raise --slot-ms."
        )
    elif (slots := packets.first_delivery_slot) > EXCUSED_LOSS * stats.slots:
        yield f"The receiver took {slots:,} slots to find the sender. Run for longer."


def lost_slots(stats: LogStatistics) -> str:
    """Say how many slots were lost, and why."""
    statuses = ", ".join(f"{slots:,} {status}" for status, slots in stats.lost.most_common())
    advice = " Raise --slot-ms, or lighten the machine's load." if stats.lost["late"] else ""
    return f"{stats.lost.total() / stats.slots:.0%} of slots were lost ({statuses}).{advice}"
