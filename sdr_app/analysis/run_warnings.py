"""The warnings about a run. They apply whatever the verdict is."""

from collections.abc import Mapping
from typing import Any

from sdr_app.analysis.interference_limit import limit_finding
from sdr_app.analysis.sensor_findings import sensor_warnings
from sdr_app.analysis.statistics.users import RunStatistics
from sdr_app.plan import Plan
from sdr_app.runlog import Header
from sensing.calibration.result import is_wide
from sensing.findings import Finding
from sensing.floor_steps import MOST_STEPS_TOLD

SET_UP = Finding("radio_set_up", "{warning}")
MANY_STEPS = Finding(
    "many_floor_steps",
    "The noise floor stepped {steps:,} times during the run.",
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
DROPPED = Finding(
    "dropped_datagrams",
    "{datagrams:,} datagrams were dropped, because they arrived faster than the link could carry "
    "them.",
    "Send the datagrams more slowly.",
)


def warnings_of(
    plan: Plan, header: Header, counted: RunStatistics, sending: Mapping[str, Any]
) -> list[tuple[int | None, Finding]]:
    """List each warning with its secondary user, or with None if it applies to all users."""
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
    if of_the_limit := limit_finding(sending):
        of_run.append(of_the_limit)
    return [*((None, each) for each in common), *own, *((None, each) for each in of_run)]


def warnings_of_one_radio(header: Header) -> list[Finding]:
    """List the warnings that need only the header, and so are known during a run."""
    found = [header.retunes.finding() if header.retunes else None]
    found.append(SET_UP.phrased(warning=header.setup_warning) if header.setup_warning else None)
    found += header.any_calibration.findings() if header.any_calibration else []
    found += [step.finding() for step in header.floor_steps[:MOST_STEPS_TOLD]]
    if len(header.floor_steps) > MOST_STEPS_TOLD:
        found.append(MANY_STEPS.of(steps=len(header.floor_steps)))
    return list(filter(None, found))
