"""Finish a sweep that an earlier release began, with that release's formula for net throughput.

Old and new points then form one consistent curve. The earlier release subtracted less overhead from
each slot. It subtracted the guard times only if the transmit time was given, or if the radio
listened through the transmit time. It subtracted the sensing time only in a simulation with a given
slot length.
"""

from dataclasses import replace

from sdr_app.analysis.simulation import SimulationJob
from sdr_app.analysis.simulation_summary import SimulationSummary
from sdr_app.experiments.sweep.runs import RunJob, RunResult
from sdr_app.scenario import defaults
from sdr_app.scenario.layout import send_time_matters, states_send_time

NOTE = (
    "An earlier release of sdr-app began this sweep, and that release subtracted less overhead "
    "from each slot. The sweep's net throughput is therefore higher than a run would report. To "
    "compare it with other results, run the sweep again in a new folder."
)


def has_another_net(job: SimulationJob | RunJob, result: SimulationSummary | RunResult) -> bool:
    """Check whether the earlier release would compute a different net throughput for this point."""
    if isinstance(job, SimulationJob):
        return not send_time_matters(job.scenario, job.plan)
    was_watched = isinstance(result, RunResult) and result.basis == "listened"
    is_timed = job.scenario.is_unslotted or bool(job.scenario.traffic and job.scenario.row_ms)
    return not (was_watched or is_timed or states_send_time(job.scenario))


def as_run_earlier(job: RunJob) -> RunJob:
    """Return the job as the earlier release would have run it.

    With a table of traffic, that release used the default number of samples for any channel width.
    """
    if not job.scenario.traffic:
        return job
    return replace(job, scenario=job.scenario.with_defaults(samples=defaults.SAMPLES))


def as_counted_earlier(
    job: SimulationJob | RunJob, result: SimulationSummary | RunResult
) -> SimulationSummary | RunResult:
    """Return a new point's result with the net throughput as the earlier release computed it."""
    if isinstance(result, RunResult):
        if has_another_net(job, result):
            whole = result.weighted_throughput or result.throughput
            result = replace(result, data_share=1.0, net_throughput=whole)
        return replace(result, weighted_throughput=None)  # The earlier points lack this value.
    if not has_another_net(job, result):
        return result
    assert isinstance(job, SimulationJob)
    slot = job.plan.slot
    share = 1 - slot.send_from_ms / slot.slot_ms if job.scenario.slot_ms else 1.0
    net = result.weighted_throughput * share
    return replace(result, data_share=share, net_throughput=net, interference=None)
