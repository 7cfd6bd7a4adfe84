"""Print the results of simulations and sweeps in the terminal."""

import json
from collections.abc import Iterator
from dataclasses import asdict

from sdr_app.analysis.regret import Regret
from sdr_app.analysis.simulation import SimulationJob
from sdr_app.analysis.simulation_summary import SimulationSummary
from sdr_app.analysis.sweep_result import SweepResult
from sdr_app.reports.interference_text import interference_rows, limit_warning, matters
from sdr_app.reports.messages import warn
from sdr_app.reports.rows import Row
from sdr_app.reports.run_text import (
    COLLISIONS,
    GENIE,
    LAGRANGIAN,
    counted,
    experiment_in_words,
    jammed_row,
    left_out_rows,
    retune_row,
    sending_rows,
    user_rows,
)
from sdr_app.reports.sweep_text import best_point, differences_table, method, pairing, sweep_table
from sdr_app.reports.terminal import say, show_readings, show_rows, show_table, show_warning
from sdr_app.scenario.layout import send_time_matters, shapes_the_slot


def show_simulation(job: SimulationJob, result: SimulationSummary) -> None:
    """Print a simulation's throughput, with the theoretical throughput and upper bounds."""
    scenario, plan = job.scenario, job.plan
    detector = f", pfa {result.pfa:.3g}, pmd {result.pmd:.3g}" if result.pfa or result.pmd else ""
    played = scenario.traffic or (scenario.pattern and "a switching pattern")
    air = f" of {played}" if played else ""
    size = f"{counted(result.replicas, 'replica')} of {counted(result.slots, 'slot')}{air}"
    show_warning(limit_warning(vars(result)))
    say(experiment_in_words(plan) + detector, f"{size}, seed {result.seed}", "")
    interval = f"99% confidence interval {result.low:.4f} to {result.high:.4f}"
    rows = [
        Row("Throughput", f"{result.throughput:.4f}", interval),
        *left_out_rows(job.left_out),
        Row("Collisions", f"{result.collisions:.4f}", COLLISIONS),
    ]
    if result.theory is not None:
        rows.insert(
            -1, Row("Exact theory", f"{result.theory:.4f}", "the throughput in the long run")
        )
    if result.user_throughputs:
        rows += user_rows(
            result.user_throughputs,
            result.user_collisions,
            result.fairness,
            result.worst_user_share,
            result.centralized_myopic,
        )
    if result.jammed is not None:
        alone = f"{result.throughput_without_jammer:.4f}"
        rows += [jammed_row(result.jammed), Row("Without the jammer", alone, "on the same traffic")]
    if scenario.rates:
        rows.append(Row("Weighted by rate", f"{result.weighted_throughput:.4f}"))
    is_timed = send_time_matters(scenario, plan) or shapes_the_slot(scenario) or scenario.slot_ms
    if is_timed:
        rows += sending_rows(plan, result.sensed_idle_share, result.net_throughput)
    if is_timed or matters(vars(result)):
        rows += interference_rows(vars(result))
    if result.retune_share is not None:
        rows.append(retune_row(result.retune_share))
    if result.regret:
        rows += _regret_rows(result.regret)
    if result.genie_bound is not None:
        rows.append(Row("Genie bound", f"{result.genie_bound:.4f}", GENIE))
        rows.append(Row("Lagrangian bound", f"{result.lagrangian_bound:.4f}", LAGRANGIAN))
    show_rows(rows)


def _regret_rows(regret: Regret) -> Iterator[Row]:
    for label, curve, baseline in (
        ("Regret", regret.against_myopic, "the myopic policy that knows the model"),
        ("Regret against fixed", regret.against_fixed, "the best fixed channel"),
    ):
        if curve:
            remark = f"fewer successes in total than {baseline}"
            if curve.low and curve.high:
                remark += (
                    f"; 99% confidence interval {curve.low[-1]:z,.1f} to {curve.high[-1]:z,.1f}"
                )
            yield Row(label, f"{curve.mean[-1]:z,.1f}", remark)


def show_sweep(result: SweepResult, as_json: bool) -> None:
    """Print a sweep's table and its best point."""
    show_readings(result.readings, as_json)
    for note in result.notes:
        warn(note)
    if as_json:
        print(json.dumps(asdict(result), indent=2, default=str))
        return
    say(method(result), "")
    show_table(sweep_table(result))
    if result.differences:
        say("", pairing(result))
        show_table(differences_table(result))
    resumed = (
        f" ({result.resumed} of its points were finished before the sweep was resumed)"
        if result.resumed
        else ""
    )
    say("", best_point(result), f"Folder: {result.folder}{resumed}")
