"""Check that the traffic matches the model: its p01 and p11, and theory's assumptions."""

from collections import defaultdict

from policy import GilbertElliott, Transitions, assess
from policy.assumptions import ERROR_RATE as SURVEY_ERROR_RATE
from policy.assumptions import Finding as Tested
from policy.assumptions import independence_finding, markov_finding
from policy.forecast import misfit
from sdr_app.analysis.verdict.check import JAMMED_LOG, check
from sdr_app.analysis.verdict.evidence import ERROR_RATE, Evidence, Remedy, Result, failure
from sensing.findings import Finding

_TOLERANCE = 0.05  # The tolerated error in the probability that a slot is idle.
_FEWEST_PAIRS = 50
_ROUNDING = 1e-6
_NO_MODEL = Result("not_judged", "No model was given, and no model could be fitted to this run.")
_NOT_EXPONENTIAL = Tested(
    False,
    "The idle and busy times do not seem to be exponentially distributed. No such model explains "
    "both how often primary users return during a slot, and how the state changes from one slot "
    "to the next.",
)
_BIASED = Result(
    "not_judged",
    "The policy chose channels by whether each slot succeeded, so the log is a biased sample of "
    "the channels' states.",
)
MISFIT = Finding(
    "model_misfit",
    "The expected model{of_which_channel} (p01 {p01:.4g}, p11 {p11:.4g}) does not match the "
    "traffic. A fit to this run's {ground_truth_or_decisions} gives p01 {fitted_p01:.3f}, p11 "
    "{fitted_p11:.3f}{note_if_correlation_is_opposite}.",
    "Correct the model in the scenario, or measure it with `sdr-app survey`.",
)
NOT_AS_ANNOUNCED = Finding(
    "model_misfit",
    "The traffic in the scenario differs from the traffic that the emulator says it is playing.",
    "Give the run the same traffic settings as the emulator.",
)
BROKEN = Finding(
    "broken_assumption",
    "The channels are not {assumption}. {test_result}",
    "The prediction relies on that assumption, so trust the measured throughput over theory.",
)


def _why_untestable(run: Evidence) -> Result | None:
    if run.hides_a_jammer:
        return JAMMED_LOG
    if reason := run.plan.air.beyond_theory:
        return Result(
            "not_judged", f"The prediction does not use a Markov model, because {reason}."
        )
    return _BIASED if run.model and run.path_is_biased else None


@check(place=60, rank=90, trusts_log=True, is_about_the_band=True)
def model(run: Evidence) -> Result:
    """Check that channels were idle as often as the model predicts.

    The observations are grouped by the channel's state when it was last sensed, and by how long ago
    that was. Each group is compared with the model separately.
    """
    if run.plan.air.beyond_theory and _differs_from_the_announced(run):
        return failure(NOT_AS_ANNOUNCED.mended_by(*_remedy(run)))
    if untestable := _why_untestable(run):
        return untestable
    if not (model := run.model):
        return _NO_MODEL
    if model.origin == "run":
        return Result(
            "not_judged", "p01 and p11 were fitted to this run, so this run cannot test them."
        )
    findings = run.header.air_model and run.header.air_model.trace_findings
    if findings and findings["independent"].holds is False:
        return Result(
            "not_judged",
            "The model cannot be tested. The channels are not independent, so the slots that the "
            "policy chose are a biased sample of the traffic.",
        )
    if sum(map(len, run.forecasts)) < _FEWEST_PAIRS:
        return Result("not_judged", "The run is too short to test the model.")
    if not (channels := _misfit_channels(run)):
        if model.is_fitted:
            return Result(
                "not_judged",
                "p01 and p11 were fitted to the data that this run played, so this run cannot test "
                "them.",
            )
        return Result("pass", "Channels were idle as often as p01 and p11 predict.")

    expected = model.channels[channels[0]].as_sensed()
    fitted = Transitions([run.stats.visits[channel] for channel in channels]).fit().model
    where = "" if len(channels) == len(model.channels) else f" of channel {channels[0]}"
    source = "ground truth" if run.header.has_truth else "decisions"
    is_turned = fitted.memory * expected.memory < 0 and abs(fitted.memory) > 0.05
    turned = ", which is a correlation of the opposite sign" if is_turned else ""
    found = MISFIT.of(channels=channels).phrased(
        of_which_channel=where,
        ground_truth_or_decisions=source,
        note_if_correlation_is_opposite=turned,
    )
    found = found.of(p01=expected.p01, p11=expected.p11)
    return failure(found.of(fitted_p01=fitted.p01, fitted_p11=fitted.p11).mended_by(*_remedy(run)))


def _differs_from_the_announced(run: Evidence) -> bool:
    if not (run.plan.model and (announced := run.header.air_model)):
        return False
    pairs = zip(run.plan.model.channels, announced.channels, strict=False)
    return any(abs(a.p01 - b.p01) + abs(a.p11 - b.p11) > _ROUNDING for a, b in pairs)


def _misfit_channels(run: Evidence) -> list[int]:
    """Find channels that do not fit their model. Return an empty list if all fit.

    Channels that share a model are tested together first, and then one by one.
    """
    alike: defaultdict[GilbertElliott, list[int]] = defaultdict(list)
    for channel, expected in enumerate(run.model.channels if run.model else ()):
        alike[expected].append(channel)
    alone = [[channel] for group in alike.values() if len(group) > 1 for channel in group]

    tolerance, calibration = _TOLERANCE * run.tolerance_share, run.header.calibration
    # The forecasts depend on calibration's error rates, which are uncertain.
    if calibration and not run.header.has_truth:
        tolerance += 3 * max(fit.pfa_error + fit.pmd_error for fit in calibration.channels)
    for groups in (list(alike.values()), alone):
        for group in groups:
            visits = [run.stats.visits[channel] for channel in group]
            forecasts = [run.forecasts[channel] for channel in group]
            if misfit(visits, forecasts, ERROR_RATE / len(groups), tolerance):
                return group
    return []


def _remedy(run: Evidence) -> Remedy:
    if run.model and run.model.is_fitted:
        return Remedy(
            "Either the model was edited after it was fitted, or this run played different rows "
            "from those that the model was fitted to."
        )
    keys = list(vars(run.plan.air))
    names = " and ".join(f"`{key}`" for key in keys)
    words = f"Correct {names}, or measure the traffic with `sdr-app survey`."
    if not run.header.has_truth:
        words += (
            " Without ground truth, a faulty radio can cause the same result, so also test the "
            "radio with `sdr-app doctor`."
        )
    return Remedy(words, keys[0])


@check(place=70, rank=80, trusts_log=True, is_about_the_band=True)
def assumptions(run: Evidence) -> Result:
    """Check that the channels are Markov and independent, and identical if the model says so."""
    if untestable := _why_untestable(run):
        return untestable
    if not (model := run.model):
        return _NO_MODEL
    visits, of_air = run.stats.visits, run.header.air_model
    # A fitted model predicts about the right throughput for any traffic. These tests are then the
    # only real evidence, so they are made stricter.
    error_rate = SURVEY_ERROR_RATE if model.is_fitted else 5 * ERROR_RATE
    findings = {
        "Markov": markov_finding(visits, error_rate, run.forecasts),
        "independent": independence_finding(visits, error_rate),
    }
    if of_air and of_air.trace_findings:  # A trace shows all channels, unlike the log.
        findings |= {
            name: finding
            for name, finding in of_air.trace_findings.items()
            if findings[name].holds is not False and finding.holds is not None
        }
    if model.origin != "run" and len(set(model.channels)) == 1 and _misfit_channels(run):
        findings["identical"] = assess(visits).identical

    if model.origin == "run" and not model.keeps_to_slots and _misfit_channels(run):
        findings["exponential"] = _NOT_EXPONENTIAL

    broken = [
        BROKEN.of(assumption=name).phrased(test_result=finding.evidence)
        for name, finding in findings.items()
        if finding.holds is False
    ]
    if broken:
        # The remedy is the same for all of them, so it is given only once.
        return failure(*(each.mended_by("") for each in broken[:-1]), broken[-1])
    if not (held := [name for name, finding in findings.items() if finding.holds]):
        return Result("not_judged", findings["Markov"].evidence)
    is_partly_seen = len(model.channels) > 1 and not (of_air and of_air.trace_findings)
    limit = (
        " A run senses only the channels that it chooses, so it is a weak test of independence. A "
        "survey is a stronger test."
    ) * is_partly_seen
    return Result("pass", f"The channels seem to be {' and '.join(held)}.{limit}")
