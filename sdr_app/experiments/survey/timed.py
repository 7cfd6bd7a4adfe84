"""Choose a slot length for a band that was measured in time steps shorter than a slot.

The band's idle/busy states are then divided into slots of that length.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from policy import GilbertElliott, SlotLayout
from policy.assumptions import FEWEST_PAIRS, assess
from policy.assumptions import Finding as Tested
from policy.estimation import Visits
from policy.theory import SlotPlan
from policy.timed_slots import TimedSlots
from sdr_app.analysis.planning import FineBand, best_of, replay_slot_lengths
from sdr_app.errors import ScenarioError
from sdr_app.experiments.survey.observations import MOST_VISITS, Observations
from sdr_app.plan.air.trace import fit_rows
from sdr_app.scenario import Scenario, defaults
from sdr_app.scenario.layout import check_layout, layout_of, slot_ms_of
from sdr_app.scenario.spelling import worded
from sensing.findings import Finding

_FEWEST_ROWS_A_SLOT = 5  # With fewer, the best slot depends more on the rows than on the band.
OVER_THE_LIMIT = Finding(
    "no_slot_holds_the_limit",
    "No slot length is recommended, because none meets the limit on interference. The results "
    "are for the slot length that comes closest to the limit. On average, a secondary user with "
    "that slot length interferes with {interference:.2%} of the airtime of the worst-affected "
    "primary user.",
    setting="max_interference",
)
LIMIT_NOT_SURE = Finding(
    "limit_not_sure",
    "The recommended slot length meets the interference limit of {limit:.2%} only on average. "
    "Depending on when the slots begin, the secondary user may interfere with up to "
    "{interference:.2%} of one primary user's airtime.",
    "Survey for longer, or give a lower `max_interference`.",
    "max_interference",
)
NO_SLOT_FITS = Finding(
    "no_slot_fits",
    "No slot length is recommended, because the measurement is too short. To test a slot length, "
    "the survey needs a measurement that lasts for at least 50 such slots.",
    "",
    "slots",
)
ROUGH_PLAN = Finding(
    "rough_plan",
    "Each channel was measured for only {slots} slots of the recommended length. So that slot "
    "length is only a rough estimate, and the assumptions of the model were not tested.",
    "Survey for longer. On a live radio, raise `slots`.",
    "slots",
)


@dataclass(frozen=True)
class TimedBand:
    """A band that was measured in short time steps, and then divided into slots of one length."""

    fine: FineBand
    layout: SlotLayout
    slots: TimedSlots
    slot_lengths: list[SlotPlan] = field(default_factory=list)
    is_planned: bool = False

    def model(self, are_identical: bool) -> list[GilbertElliott]:
        """Fit a model with exponentially distributed idle and busy times to each channel.

        If `are_identical` is true, one model is fitted to all the channels together.
        """
        fine, channels = self.fine, self.fine.idle.shape[1]
        rows = fine.idle.T.reshape(-1, 1) if are_identical else fine.idle
        fitted = fit_rows(rows, fine.row_ms, self.layout, fine.smear_ms)
        return fitted * channels if are_identical else fitted

    def identical_between_slots(self) -> Tested:
        """Test whether the channels are identical, using a time step shorter than a slot.

        This is for surveys that have too few slots for the usual test.
        """
        rows = self.fine.idle[:: max(1, len(self.fine.idle) // (4 * FEWEST_PAIRS))]
        return assess([Visits(np.arange(len(rows)), states) for states in rows.T]).identical


def check_times(scenario: Scenario, sense_ms: float) -> None:
    """Raise an error if the sensing time, gap, transmit time and overhead do not fit together.

    A live survey calls this before it starts its long measurement, so that it fails early.
    """
    busy_ms = sense_ms + (scenario.gap_ms or 0)
    if scenario.overhead_ms and busy_ms > scenario.overhead_ms * (1 + 1e-9):
        raise ScenarioError(
            f"Sensing takes {busy_ms:g} ms (including --gap-ms, if given). That time is part of "
            f"the overhead, but the overhead is only {scenario.overhead_ms:g} ms. Raise "
            "--overhead-ms, or lower --samples."
        )
    if scenario.send_ms is not None or not scenario.overhead_ms:
        check_layout(scenario, layout_of(scenario, sense_ms))


def at_slots(seen: Observations, fine: FineBand) -> tuple[Observations, TimedBand]:
    """Choose the slot length, and return the idle/busy states that such slots would sense.

    If the overhead per slot is given, many slot lengths are tried and the best is chosen. Otherwise
    the given or default slot length is used.
    """
    scenario, notes, warning = seen.scenario, list[str](), None
    check_times(scenario, fine.sense_ms)
    fine = replace(fine, empty_channels=_empty_channels(seen, fine))
    tried = _slot_lengths(seen, fine)
    if best := best_of(tried, scenario.max_interference):
        if scenario.slot_ms not in (None, best.slot_ms):
            notes.append(
                f"The results are for the recommended slot of {best.slot_ms:.4g} ms, and not for "
                f"the slot of {scenario.slot_ms:g} ms that was set."
            )
        if best.slot_ms < _FEWEST_ROWS_A_SLOT * fine.row_ms:
            notes.append(
                f"The band was measured in steps of {fine.row_ms:g} ms, and the recommended slot "
                "is only a few steps long. A transmission that begins and ends within one step "
                "may be missed, so a real radio may achieve a lower throughput."
            )
        if best.slot_ms == tried[-1].slot_ms:
            notes.append(
                "The recommended slot is the longest that this survey could try, so a longer "
                "slot may be better. Survey for longer to find out."
            )
        stated_ms, scenario = scenario.overhead_ms or 0, _with_slot(scenario, best)
        if (overhead_ms := scenario.overhead_ms or 0) > stated_ms + 1e-3:
            notes.append(
                f"The recommended slot has an overhead of {overhead_ms:.3g} ms instead of the "
                f"given {stated_ms:g} ms. This radio needs {fine.least_overhead_ms:.2g} ms to hop "
                f"and sense, and {fine.fetch_share:.2g} ms to transfer each millisecond of "
                "samples."
            )
    elif tried:
        least = min(tried, key=lambda plan: plan.worst_interference or 0)
        scenario = _with_slot(scenario, least)
        warning = OVER_THE_LIMIT.of(interference=least.worst_interference)
    elif scenario.overhead_ms:
        warning = NO_SLOT_FITS
        if scenario.overhead_ms >= slot_ms_of(scenario):
            scenario = scenario.replace(slot_ms=2 * scenario.overhead_ms)
    scenario = scenario.with_defaults(slot_ms=defaults.SLOT_MS)

    layout = layout_of(scenario, fine.sense_ms)
    check_layout(scenario, layout)
    count = min(fine.slots_held(layout), MOST_VISITS // fine.idle.shape[1])
    count = count if best else min(count, scenario.slots or count)
    if not (count or seen.cut_short_by):
        raise ScenarioError(
            f"The source has only {len(fine.idle):,} rows of {fine.row_ms:g} ms, which is less "
            f"than one slot of {layout.slot_ms:g} ms. Lower --slot-ms, or correct --row-ms."
        )
    if best and count <= FEWEST_PAIRS:
        warning = ROUGH_PLAN.of(slots=count)
    slots = fine.slots(layout, layout.slot_ms * np.arange(count))
    visits = [Visits(np.arange(count), states) for states in slots["idle"].T]
    seen = replace(
        seen,
        scenario=scenario,
        slots=count,
        channels=visits,
        notes=(*seen.notes, *notes),
        warning=" ".join(filter(None, (seen.warning, worded(warning) if warning else None)))
        or None,
        findings=(*seen.findings, *filter(None, [warning])),
    )
    return seen, TimedBand(fine, layout, slots, tried, is_planned=best is not None)


def _empty_channels(seen: Observations, fine: FineBand) -> frozenset[int]:
    """Find the channels that seem to have no primary user.

    On such a channel, calibration detected no signal, and busy decisions are so rare that they may
    all be false alarms.
    """
    fits = seen.calibration.channels if seen.calibration else ()
    return frozenset(
        channel
        for channel, (fit, share) in enumerate(zip(fits, fine.idle_shares, strict=False))
        if fit.snr_db is None and 1 - share <= 2 * max(fit.pfa or 0, defaults.SURVEY_PFA)
    )


def _with_slot(scenario: Scenario, plan: SlotPlan) -> Scenario:
    overhead_ms = round(plan.slot_ms - plan.send_ms, 6)
    return scenario.replace(slot_ms=plan.slot_ms, send_ms=plan.send_ms, overhead_ms=overhead_ms)


def _slot_lengths(seen: Observations, fine: FineBand) -> list[SlotPlan]:
    if not (overhead_ms := seen.scenario.overhead_ms):
        return []
    plan = seen.plan
    return replay_slot_lengths(
        fine, overhead_ms, plan.slot.gap_ms, plan.policy.setup, plan.max_interference
    )
