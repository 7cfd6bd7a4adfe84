"""The warnings about a run. They apply whatever the verdict is."""

from collections.abc import Mapping
from typing import Any

from sdr_app.analysis.interference_limit import limit_finding
from sdr_app.analysis.sensor_findings import sensor_warnings
from sdr_app.analysis.statistics.users import RunStatistics
from sdr_app.plan import Plan
from sdr_app.plan.detector import EnergyPlan
from sdr_app.runlog import Header
from sensing.calibration.result import is_wide
from sensing.findings import Finding
from sensing.floor_steps import MOST_STEPS_TOLD

_PMD_TOLERANCE = 1.25
SET_UP = Finding("radio_set_up", "{what_is_wrong_with_the_radio_set_up}")
MANY_STEPS = Finding(
    "many_floor_steps",
    "The noise floor changed suddenly {steps:,} times during the run.",
    "Use manual gain, not AGC.",
)
MISSING_SLOTS = Finding(
    "missing_slots",
    "The log has {slots:,} of the run's {planned:,} slots.",
    "Restore the original slots.csv, or run the scenario again.",
)
CLIPPED = Finding(
    "clipping_converter",
    "{slots:,} slots were lost because the radio's analogue-to-digital converter was clipping.",
    "Lower the gain.",
    "gain_db",
)
PMD_NOT_MET = Finding(
    "pmd_not_met",
    "`pmd` asks for {asked:.1%} missed detections, but calibration expects {expected:.1%}. The "
    "threshold is set for a steady signal with an SNR of `weakest_snr_db`. The primary users' "
    "signals are weaker than that, or they fade.",
    "Lower `weakest_snr_db`, or use more sensors.",
    "weakest_snr_db",
)
DROPPED = Finding(
    "dropped_datagrams",
    "{datagrams:,} datagrams were dropped, because they arrived faster than the link could carry "
    "them.",
    "Send the datagrams more slowly.",
)


def warnings_of(
    plan: Plan, header: Header, counted: RunStatistics, sending: Mapping[str, Any]
) -> list[tuple[int | None, Finding]]:
    """List a run's warnings, as pairs of a secondary user's number and a warning.

    The number is None if the warning applies to the whole run.
    """
    stats = counted.total
    of_each = [warnings_of_one_radio(own) for own in header.of_each_user(len(counted.users))]
    common = [found for found in of_each[0] if all(found in own for own in of_each)]
    own = [
        (user, each) for user, found in enumerate(of_each) for each in found if each not in common
    ]
    of_run = sensor_warnings(header, stats.sensors)
    if header.ending == "completed" and stats.slots != plan.slots:
        of_run.append(MISSING_SLOTS.of(slots=stats.slots, planned=plan.slots))
    if header.data and header.data.dropped_datagrams:
        of_run.append(DROPPED.of(datagrams=header.data.dropped_datagrams))
    if clipped := stats.lost["clipped"]:
        of_run.append(CLIPPED.of(slots=clipped))
    if header.calibration and is_wide(stats.throughput_range()):
        doubted = sorted(stats.doubted.maybe_busy | stats.doubted.maybe_idle)
        is_explained = header.traffic_doubt or header.calibration.first_finding()
        was_recalibrated = any(step.new_margin_db is not None for step in header.floor_steps)
        if not (is_explained or was_recalibrated) and (
            cause := header.calibration.wide_range(doubted)
        ):
            of_run.append(cause)
    of_run += _unmet_pmd(plan, header)
    if of_the_limit := limit_finding(sending):
        of_run.append(of_the_limit)
    return [*((None, each) for each in common), *own, *((None, each) for each in of_run)]


def _unmet_pmd(plan: Plan, header: Header) -> list[Finding]:
    """Warn if calibration expects clearly more missed detections than the `pmd` setting allows."""
    own_point = plan.detector.point if isinstance(plan.detector, EnergyPlan) else None
    point, found = plan.fused_point or own_point, header.any_calibration
    if not (point and point.pmd and found and found.pmd):
        return []
    is_unmet = found.pmd - 3 * found.pmd_error > _PMD_TOLERANCE * point.pmd
    return [PMD_NOT_MET.of(asked=point.pmd, expected=found.pmd)] * is_unmet


def warnings_of_one_radio(header: Header) -> list[Finding]:
    """List the warnings about one radio's tuner, set-up, calibration and noise floor.

    They come from the run's header and not from its log, so they can be shown during the run.
    """
    found = [header.retunes.finding() if header.retunes else None]
    found.append(
        SET_UP.phrased(what_is_wrong_with_the_radio_set_up=header.setup_warning)
        if header.setup_warning
        else None
    )
    found += header.any_calibration.findings() if header.any_calibration else []
    found += [step.finding() for step in header.floor_steps[:MOST_STEPS_TOLD]]
    if len(header.floor_steps) > MOST_STEPS_TOLD:
        found.append(MANY_STEPS.of(steps=len(header.floor_steps)))
    return list(filter(None, found))
