"""The verdict: run every check, and say what they add up to.

A run `agrees` only if its throughput passes and no check fails. One fault often fails several
checks: stale samples also give false alarms, a misfit model and a low throughput. So the reasons
are in the order of cause and effect, and the first is the one to act on.
"""

from dataclasses import replace

from policy import ModelError, correlation_of
from policy.assumptions import assess
from policy.theory import Prediction, genie_bound, lagrangian_bound
from sdr_app.analysis.statistics.log import LogStatistics
from sdr_app.analysis.summary import Check, TheorySummary, Verdict
from sdr_app.analysis.verdict.advice import in_users_terms
from sdr_app.analysis.verdict.checks import detector, experiment, freshness, link, model, throughput
from sdr_app.analysis.verdict.evidence import Evidence, Result
from sdr_app.analysis.verdict.gap import divide_gap
from sdr_app.analysis.verdict.prediction import for_one_pass, predict
from sdr_app.runlog import Header
from sdr_app.runlog.header import FITTED_NOTE
from sdr_app.scenario.channel_model import ChannelModel, expected_model
from sdr_app.scenario.settings import Settings

CHECKS = {
    "completed": experiment.completed,
    "calibration": experiment.calibration,
    "fresh_samples": freshness.fresh_samples,
    "false_alarms": detector.false_alarms,
    "misses": detector.misses,
    "model": model.parameters,
    "assumptions": model.assumptions,
    "lost_slots": experiment.lost_slots,
    "link": link.link,
    "throughput": throughput.throughput,
}
_SOUNDNESS = ("completed", "fresh_samples", "calibration")
"""If one of these fails, the run was no fair test of theory."""
_CAUSES_FIRST = (
    *_SOUNDNESS,
    "lost_slots",
    "false_alarms",
    "misses",
    "link",
    "assumptions",
    "model",
)
_CLOSER_LOOK = 0.2  # Of the usual tolerances.

SELF_FITTED = (
    "The model was fitted to this very {}, which makes agreement weak evidence. For a real test, "
    "take the model from other data, such as an earlier `sdr-app survey` of the same band."
)
_UNEXPLAINED = (
    "No cause stands out. One healthy run in 100 falls outside, so run it again; if that "
    "disagrees too, `sdr-app survey` tests the band's assumptions more closely."
)
_UNTRUSTED_LOG = Result("not_judged", "The radio's faults hide what the air did.")
_JAMMED_LOG = Result("not_judged", "This log does not tell the jammer's doing from the rest.")


def judge(
    settings: Settings, header: Header, stats: LogStatistics, import_policy: bool
) -> TheorySummary:
    """Check a run, compare it with theory, and give the verdict with its reasons.

    If the scenario has no model, one is fitted to the run's own log.
    """
    run = _gather(settings, header, stats, import_policy)
    results = _run_checks(run)
    if _failed(results) == {"throughput"}:
        # Something has moved the throughput, so a small departure may matter after all.
        results = _run_checks(replace(run, tolerance_share=_CLOSER_LOOK))
    return with_figures(conclude(results, run, _remarks(run)), _figures(run))


def with_figures(theory: TheorySummary, figures: dict[str, object]) -> TheorySummary:
    """Add a prediction's figures. The bounds hold only where theory's assumptions do."""
    if any(check.name == "assumptions" and check.status == "fail" for check in theory.checks):
        figures = figures | {"genie_bound": None, "lagrangian_bound": None}
    return theory.model_copy(update=figures)


def conclude(results: dict[str, Result], run: Evidence, remarks: list[str]) -> TheorySummary:
    """Add up the checks to a verdict, with its reasons and then the `remarks`."""
    header = run.header
    return TheorySummary(
        verdict=_verdict(results, header),
        reasons=[in_users_terms(text, header) for text in _reasons(results, run) + remarks],
        checks=[
            Check(name=name, status=status, evidence=in_users_terms(evidence, header))
            for name, (status, evidence) in results.items()
        ],
    )


def _gather(
    settings: Settings, header: Header, stats: LogStatistics, import_policy: bool
) -> Evidence:
    """Find the model and the prediction, or the reason why there is none."""
    expected = expected_model(settings.scenario, header.air_model)
    if expected and not header.air_model and FITTED_NOTE in header.notes:
        expected = replace(expected, origin="trace")
    if not expected and (fitted := assess(stats.visits).model()):
        expected = ChannelModel(tuple(fitted), "run")
    run = Evidence(settings, header, stats, expected, prediction=None)
    if not stats.slots:
        why = "The run logged no slots."
    elif not header.calibration:
        why = "The folder holds no calibration to predict from."
    elif jammer := settings.scenario.active_jammer:
        why = (
            f"The air has a {jammer} jammer, which this run's theory does not cover. To be judged "
            f"against it, give --jammer {jammer} to a run on a lock-step emulator."
        )
        why += " This run sent no packets for it to hear." * (not header.transmits)
    elif not expected:
        why = "The run is too short to fit a model to. Give --p01 and --p11."
    else:
        try:
            found = predict(settings, expected, header.calibration, header, stats, import_policy)
            return replace(run, prediction=for_one_pass(found, settings, header, stats))
        except ModelError as error:
            why = str(error)
    return replace(run, why_no_prediction=why)


def _run_checks(run: Evidence) -> dict[str, Result]:
    results = {name: check(run) for name, check in CHECKS.items()}
    # Stale samples steer the policy by channels that the log does not show. And without ground
    # truth, the log is only as good as the detector.
    spoilers = {"fresh_samples"} | (set() if run.header.has_truth else {"false_alarms", "misses"})
    if _failed(results) & spoilers:
        results["model"] = results["assumptions"] = _UNTRUSTED_LOG
    if run.settings.scenario.active_jammer:
        results["model"] = results["assumptions"] = results["link"] = _JAMMED_LOG
    return results


def _failed(results: dict[str, Result]) -> set[str]:
    return {name for name, result in results.items() if result.status == "fail"}


def _verdict(results: dict[str, Result], header: Header) -> Verdict:
    failed = _failed(results)
    unfair = {*_SOUNDNESS, "lost_slots"} if header.is_replay else _SOUNDNESS
    if "throughput" in failed or (failed and failed.isdisjoint(unfair)):
        return "disagrees"
    return "agrees" if results["throughput"].status == "pass" and not failed else "not_applicable"


def _reasons(results: dict[str, Result], run: Evidence) -> list[str]:
    """List what failed, causes before their effects, and then what the throughput did."""
    failed = _failed(results)
    names = [name for name in _CAUSES_FIRST if name in failed]
    if run.header.ending == "interrupted":  # The user's own doing explains nothing else.
        names = [*names[1:], "completed"]
    if "fresh_samples" in failed:
        names = [name for name in names if name not in ("false_alarms", "misses")]
    status, outcome = results["throughput"]
    if status == "pass" and failed:
        outcome += " That alone is not enough."
    unexplained = status == "fail" and failed <= {"throughput", "completed"}
    return [*(results[name].evidence for name in names), outcome, *[_UNEXPLAINED] * unexplained]


def _remarks(run: Evidence) -> list[str]:
    """List what a reader should know of the prediction, whatever the verdict."""
    if not (run.model and run.prediction):
        return []
    remarks = [SELF_FITTED.format(run.model.origin)] * run.model.is_fitted
    policy, right_rule = run.settings.policy, correlation_of(run.model.channels)
    if (trace_slots := run.header.trace_slots) and trace_slots < run.stats.slots:
        remarks.append(
            f"The trace has {trace_slots:,} slots, and was played more than once. "
            "The interval and the tests of the model are those of one pass."
        )
    if not policy.fixed_rule:
        remarks.append("No exact theory covers this policy, so the prediction is from simulation.")
    rule = policy.setup.correlation if policy.name == "round-robin" else None
    if rule not in (None, right_rule) and run.prediction.throughput < run.prediction.random_choice:
        remarks.append(
            f"The {rule} rule does not suit these channels, and earns less than "
            f"random choice. Use --correlation {right_rule}."
        )
    return remarks


def _figures(run: Evidence) -> dict[str, object]:
    """Give the rest of the `TheorySummary`, if there is a prediction."""
    if not (run.model and (prediction := run.prediction)):
        return {}
    channels, setup = run.model.channels, run.settings.policy.setup
    return predicted_figures(run.model, prediction) | {
        "genie_bound": genie_bound(channels, setup.sensed, setup.rates),
        "lagrangian_bound": lagrangian_bound(channels, setup.sensed, setup.rates),
        "gap": divide_gap(run, run.model, prediction),
    }


def predicted_figures(model: ChannelModel, prediction: Prediction) -> dict[str, object]:
    """Give the fields of a `TheorySummary` that a prediction fills."""
    return {
        "model_source": "fitted" if model.is_fitted else "stated",
        "ideal": prediction.ideal,
        "predicted": prediction.throughput,
        "low": prediction.low,
        "high": prediction.high,
        "random_choice": prediction.random_choice,
        "collisions": prediction.collisions,
        "method": prediction.method,
    }
