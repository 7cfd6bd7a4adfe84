"""Run every check, and combine the results into the verdict.

A run `agrees` only if the throughput check passes and no check fails. One fault often fails several
checks: stale samples also cause false alarms, a model that does not fit, and a low throughput. So
the reasons list causes before their effects, and the first reason is the one to act on.
"""

from collections.abc import Callable
from dataclasses import replace

from policy import correlation_of
from sdr_app.analysis.verdict import baselines
from sdr_app.analysis.verdict.check import Check
from sdr_app.analysis.verdict.checks import all_checks
from sdr_app.analysis.verdict.checks.experiment import completed
from sdr_app.analysis.verdict.checks.model import assumptions
from sdr_app.analysis.verdict.checks.throughput import throughput
from sdr_app.analysis.verdict.evidence import Evidence, Result
from sdr_app.analysis.verdict.expectation import with_expectation
from sdr_app.analysis.verdict.gap import divide_gap
from sdr_app.analysis.verdict.result import (
    CheckSummary,
    FindingSummary,
    TheorySummary,
    Verdict,
    finding_summary,
)
from sdr_app.plan.coverage import coverage
from sensing.findings import Finding

_Results = dict[Check, Result]
_Wording = Callable[[Finding], str]
_CLOSER_LOOK = 0.2  # The share of the usual tolerances that a second, stricter pass uses.
_WIDE_INTERVAL = 0.2
SELF_FITTED = Finding(
    "self_fitted_model",
    "The model was fitted to the same {origin} that it is tested on, so agreement with theory is "
    "only weak evidence.",
    "For a real test, take the model from other data, such as an earlier `sdr-app survey` of the "
    "same band.",
)
UNEXPLAINED = Finding(
    "unexplained",
    "The throughput differs from the prediction, and no check found a cause.",
    "About one run in 100 falls outside the prediction's confidence interval by chance, so run it "
    "again with another `seed`. If that run also disagrees, use `sdr-app survey`, which tests "
    "theory's assumptions about the band more closely.",
    "seed",
)
_SURVEY_MAY_ERR = (
    "The model comes from a survey, and the prediction's confidence interval does not include "
    "that survey's measurement error. The band may also have changed since the survey. Survey "
    "again, with more `slots`."
)
WIDE_PREDICTION = Finding(
    "wide_prediction",
    "The prediction's confidence interval is wide, from {low:.2f} to {high:.2f}, because the "
    "throughput of one run depends on the random starting phase of each channel's traffic. So "
    "agreement with theory is only weak evidence that the traffic is as the scenario specifies.",
)
TRACE_REPEATED = Finding(
    "trace_repeated",
    "The trace has only {trace_slots:,} slots, and was played more than once. Repeats add no "
    "information, so the prediction's confidence interval and the tests of the model are based on "
    "one pass through the trace.",
    "For a narrower confidence interval, use a longer trace.",
)
SIMULATED = Finding("simulated_prediction", "The prediction is from simulation, because {reason}.")
WRONG_RULE = Finding(
    "wrong_rule",
    "Round robin's {rule} rule does not suit these channels: its predicted throughput is lower "
    "than that of choosing channels at random.",
    "Use `correlation` {right_rule}.",
    "correlation",
)
_UNTRUSTED_LOG = Result(
    "not_judged",
    "Another check found a fault in the radio, so the log does not show the real traffic.",
)
_UNKNOWN_ERRORS = Result(
    "not_judged",
    "Without ground truth, this detector's errors cannot be distinguished from the traffic.",
)


def judge(
    run: Evidence, word: _Wording, import_policy: bool
) -> tuple[TheorySummary, list[FindingSummary]]:
    """Check a run and compare it with theory. Return the verdict and the findings behind it."""
    run = with_expectation(run, import_policy)
    results = _run_checks(run)
    if _failed(results) == [throughput]:
        # Only the throughput failed. Look for its cause again, with smaller tolerances.
        results = _run_checks(replace(run, tolerance_share=_CLOSER_LOOK))
    causes = _causes(results, run)
    is_unexplained = results[throughput].status == "fail" and causes in ([], [completed])
    remarks = [*[_unexplained(run)] * is_unexplained, *_remarks(run)]

    texts = {check: _in_words(result, word) for check, result in results.items()}
    outcome = texts[throughput]
    if results[throughput].status == "pass" and _failed(results):
        outcome += " But another check failed, so the run does not count as agreeing with theory."
    theory = TheorySummary(
        verdict=_verdict(results, run),
        describes_band=_describes_band(results, run),
        measurement_faults=[check.name for check in _measurement_faults(results, run)],
        reasons=[*(texts[check] for check in causes), outcome, *map(word, remarks)],
        checks=[
            CheckSummary(name=check.name, status=result.status, evidence=texts[check])
            for check, result in results.items()
        ],
    )
    findings = [
        finding_summary(finding, word, check.name, results[check].user)
        for check in (*causes, throughput)
        for finding in results[check].findings
    ]
    findings += [finding_summary(remark, word) for remark in remarks]
    return theory.model_copy(update=_figures(results, run)), findings


def _in_words(result: Result, word: _Wording) -> str:
    text = " ".join(filter(None, [result.evidence, *map(word, result.findings)]))
    if result.user is None:
        return text
    whose = "User" if result.status == "fail" else "No user fails this check. For user"
    return f"{whose} {result.user}: {text}"


def _run_checks(run: Evidence) -> _Results:
    results = {check: check.judge(run) for check in all_checks() if check.applies(run)}
    if any(check.spoils_log(run) for check in _failed(results)):
        results |= {check: _UNTRUSTED_LOG for check in results if check.trusts_log}
    elif run.header.has_unknown_errors:
        results |= {check: _UNKNOWN_ERRORS for check in results if check.trusts_log}
    return results


def _failed(results: _Results) -> list[Check]:
    """List the checks that failed, causes before their effects."""
    failed = [check for check, result in results.items() if result.status == "fail"]
    return sorted(failed, key=lambda check: check.rank)


def _verdict(results: _Results, run: Evidence) -> Verdict:
    failed = _failed(results)
    was_fair = not any(check.voids_run(run) for check in failed)
    if throughput in failed or (failed and was_fair):
        return "disagrees"
    return "agrees" if results[throughput].status == "pass" and not failed else "not_applicable"


def _measurement_faults(results: _Results, run: Evidence) -> list[Check]:
    return [
        check
        for check in _failed(results)
        if check is not throughput and (check.voids_run(run) or not check.is_about_the_band)
    ]


def _describes_band(results: _Results, run: Evidence) -> bool | None:
    """Decide whether theory describes the band. Return None if the run cannot show this.

    A run with a faulty radio cannot, because a fault can make any band look unlike the model.
    """
    if _measurement_faults(results, run):
        return None
    if any(check.is_about_the_band for check in _failed(results)):
        return False
    return True if _verdict(results, run) == "agrees" else None


def _causes(results: _Results, run: Evidence) -> list[Check]:
    """List the failed checks that may explain the throughput, the most likely first."""
    failed = _failed(results)
    causes = [c for c in failed if c is not throughput and c.follows_from not in failed]
    if run.header.ending == "interrupted":  # Stopping a run early causes no other fault.
        causes.sort(key=lambda check: check is completed)
    return causes


def _unexplained(run: Evidence) -> Finding:
    if run.plan.air.beyond_theory and not run.header.air_model:  # The traffic was never tested.
        key = next(iter(vars(run.plan.air)))
        return UNEXPLAINED.mended_by(
            f"The real traffic may differ from the scenario's: check `{key}`.", key
        )
    if run.model and run.model.origin == "survey":
        return UNEXPLAINED.mended_by(_SURVEY_MAY_ERR, "slots")
    return UNEXPLAINED


def _remarks(run: Evidence) -> list[Finding]:
    """List what a reader should know about the prediction, whatever the verdict is."""
    if not (run.model and run.prediction):
        return []
    remarks = [SELF_FITTED.of(origin=run.model.origin)] * run.model.is_fitted
    policy, right_rule = run.plan.policy, correlation_of(run.model.channels)
    if (trace_slots := run.header.trace_slots) and trace_slots < run.stats.slots:
        remarks.append(TRACE_REPEATED.of(trace_slots=trace_slots))
    if reason := coverage(run.plan).reason:
        remarks.append(SIMULATED.phrased(reason=reason))
    low, high = run.prediction.low, run.prediction.high
    if run.plan.air.beyond_theory and high - low > _WIDE_INTERVAL:
        remarks.append(WIDE_PREDICTION.of(low=low, high=high))
    rule = policy.setup.correlation if policy.name == "round-robin" else None
    if rule not in (None, right_rule) and run.prediction.throughput < run.prediction.random_choice:
        remarks.append(WRONG_RULE.of(rule=rule, right_rule=right_rule))
    return remarks


def _figures(results: _Results, run: Evidence) -> dict[str, object]:
    """Return the fields of `TheorySummary` that need a prediction, if there is a prediction."""
    model, prediction = run.model, run.prediction
    if not (model and prediction):
        return {}
    figures: dict[str, object] = {
        "coverage": coverage(run.plan).method,
        "model_source": "fitted" if model.is_fitted else "stated",
        "ideal": prediction.ideal,
        "predicted": prediction.throughput,
        "low": prediction.low,
        "high": prediction.high,
        "random_choice": baselines.random_choice(run, model, prediction),
        "collisions": prediction.collisions,
        "method": prediction.method,
    }
    # The bounds are valid only for channels that meet theory's assumptions.
    if results[assumptions].status != "fail" and (
        limits := baselines.bounds(run, model, prediction)
    ):
        figures["genie_bound"], figures["lagrangian_bound"] = limits
    # With several users, one user's loss may be another's gain, so the gap is not divided.
    if not run.header.has_access_point:
        figures["gap"] = divide_gap(run, model, prediction)
    return figures
