"""Add a model and a prediction to a run's evidence, or the reason why there is no prediction."""

from dataclasses import replace

from policy import ModelError
from sdr_app.analysis.verdict.evidence import Evidence
from sdr_app.analysis.verdict.prediction import predict
from sdr_app.analysis.verdict.run_model import model_for
from sdr_app.plan.coverage import coverage
from sensing.findings import Finding

NO_SLOTS = Finding(
    "no_slots", "The run logged no slots.", "Run it again, and let it continue past calibration."
)
NO_CALIBRATION = Finding(
    "no_calibration",
    "There is no prediction, because the run folder contains no calibration.",
    "Restore the folder's run.json, or run the scenario again.",
)
UNKNOWN_ERRORS = Finding(
    "unknown_error_rates",
    "There is no prediction, because theory needs the error rates of the detector {detector}. Its "
    "missed detections can be counted only with ground truth.",
    "Run on the emulator, or give `truth`.",
    "truth",
)
HIDDEN_JAMMER = Finding(
    "hidden_jammer",
    "The band has a {jammer} jammer, and the prediction for this run cannot include it.",
    "To compare a jammed run with theory, give `jammer` {jammer} to a run on a lock-step emulator.",
    "jammer",
)
_NOTHING_TO_FOLLOW = (
    " Note that this run transmitted no packets, so a jammer that follows packets left it alone."
)
UNHEARD_JAMMER = Finding(
    "unheard_jammer",
    "Theory does not cover this run. Theory assumes that the jammer is always detected, but the "
    "detector decided that {unheard_share:.0%} of the jammed slots were idle.",
    "The jammer transmits noise. To detect it, use a detector that measures power, and make sure "
    "that the jammer is strong enough. The measured results are still valid.",
    "detector",
)
BIASED_PATH = Finding(
    "no_model",
    "No model can be fitted to this run. Its policy chose channels by whether each slot succeeded, "
    "and primary users returned during slots, so the log is a biased sample of the traffic.",
    "Give `mean_idle_ms` and `mean_busy_ms`, which `sdr-app survey --overhead-ms` measures.",
    "mean_idle_ms",
)
TOO_SHORT_TO_FIT = Finding(
    "no_model",
    "No model was given, and the run is too short to fit a model to.",
    "Give `p01` and `p11`, or raise `slots`.",
    "p01",
)
NOT_COVERED = Finding(
    "not_covered",
    "Theory does not cover this run: {reason}.",
    "To get a prediction, use slotted traffic that is given by `p01` and `p11`.",
)
NO_PREDICTION = Finding("no_prediction", "{why_there_is_no_prediction}")


def with_expectation(run: Evidence, import_policy: bool) -> Evidence:
    """Add the model and the prediction. If the plan has no model, fit one to the run's log."""
    run = replace(run, model=model_for(run))
    if why := _obstacle(run):
        return replace(run, why_no_prediction=why)
    assert run.model
    try:
        return replace(run, prediction=predict(run, run.model, import_policy))
    except ModelError as error:
        return replace(
            run, why_no_prediction=NO_PREDICTION.phrased(why_there_is_no_prediction=str(error))
        )


def _obstacle(run: Evidence) -> Finding | None:
    header, stats = run.header, run.stats
    if not stats.slots:
        return NO_SLOTS
    if not header.user_records:
        return NO_CALIBRATION
    if header.has_unknown_errors:
        return UNKNOWN_ERRORS.of(detector=header.other_detector)
    if run.hides_a_jammer:
        silent = _NOTHING_TO_FOLLOW * (not header.transmits)
        found = HIDDEN_JAMMER.mended_by(HIDDEN_JAMMER.remedy + silent, HIDDEN_JAMMER.setting)
        return found.of(jammer=run.plan.jammer)
    if run.misses_the_jammer:
        return UNHEARD_JAMMER.of(unheard_share=stats.unheard_jamming / stats.audible_jamming)
    if (covered := coverage(run.plan)).method == "not_covered":
        return NOT_COVERED.phrased(reason=covered.reason)
    if run.model:
        return None
    if not stats.returns.total():
        return TOO_SHORT_TO_FIT
    if run.moves_on_success:
        return BIASED_PATH
    return TOO_SHORT_TO_FIT.mended_by("Give `mean_idle_ms` and `mean_busy_ms`.", "mean_idle_ms")
