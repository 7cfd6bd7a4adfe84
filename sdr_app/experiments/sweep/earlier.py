"""A sweep that an earlier release began is finished by that release's rule, to form one curve.

Unless the time of sending was stated or watched, its net throughput did not allow for a slot's
guards. It allowed for sensing only in a simulation with a stated slot.
"""

from dataclasses import replace

from sdr_app.analysis.simulation import SimulationJob
from sdr_app.analysis.simulation_summary import SimulationSummary
from sdr_app.experiments.sweep.runs import RunJob, RunResult
from sdr_app.scenario import defaults
from sdr_app.scenario.layout import send_time_matters, states_send_time

NOTE = (
    "An earlier release began this sweep, and its net throughput counts more of each slot than a "
    "run's does. To compare it with other results, run it again in a new folder."
)


def has_another_net(job: SimulationJob | RunJob, result: SimulationSummary | RunResult) -> bool:
    """Tell whether the earlier rule gives this point another net throughput."""
    if isinstance(job, SimulationJob):
        return not send_time_matters(job.scenario, job.plan)
    was_watched = isinstance(result, RunResult) and result.basis == "listened"
    is_timed = job.scenario.is_unslotted or bool(job.scenario.traffic and job.scenario.row_ms)
    return not (was_watched or is_timed or states_send_time(job.scenario))


def as_run_earlier(job: RunJob) -> RunJob:
    """On a table, a run took the usual number of samples however narrow its channels were."""
    if not job.scenario.traffic:
        return job
    return replace(job, scenario=job.scenario.with_defaults(samples=defaults.SAMPLES))


def as_counted_earlier(
    job: SimulationJob | RunJob, result: SimulationSummary | RunResult
) -> SimulationSummary | RunResult:
    """Give a new point the net throughput that the earlier release would have."""
    if isinstance(result, RunResult):
        if has_another_net(job, result):
            whole = result.weighted_throughput or result.throughput
            result = replace(result, data_share=1.0, net_throughput=whole)
        return replace(result, weighted_throughput=None)  # The earlier points have none to rank by.
    if not has_another_net(job, result):
        return result
    assert isinstance(job, SimulationJob)
    slot = job.plan.slot
    share = 1 - slot.send_from_ms / slot.slot_ms if job.scenario.slot_ms else 1.0
    net = result.weighted_throughput * share
    return replace(result, data_share=share, net_throughput=net, interference=None)
