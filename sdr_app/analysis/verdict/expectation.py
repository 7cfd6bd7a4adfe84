"""Give a run its model and its prediction, or find why it can have none."""

from dataclasses import replace

from policy import ModelError
from sdr_app.analysis.verdict.evidence import Evidence
from sdr_app.analysis.verdict.prediction import predict
from sdr_app.analysis.verdict.run_model import model_for
from sdr_app.plan.coverage import coverage
from sensing.findings import Finding

NO_SLOTS = Finding("no_slots", "The run logged no slots.")
NO_CALIBRATION = Finding("no_calibration", "The folder holds no calibration to predict from.")
UNKNOWN_ERRORS = Finding(
    "unknown_error_rates",
    "Theory needs the error rates of {detector}, and only ground truth shows its misses.",
    "Run it on the emulator, or give `truth`.",
    "truth",
)
HIDDEN_JAMMER = Finding(
    "hidden_jammer",
    "The air has a {jammer} jammer, which this run's theory does not cover.",
    "To be judged against it, give `jammer` {jammer} to a run on a lock-step emulator.",
    "jammer",
)
UNHEARD_JAMMER = Finding(
    "unheard_jammer",
    "Theory does not cover this run. It takes the jammer to be heard whenever it is on, and the "
    "detector called {unheard_share:.0%} of the jammed slots idle.",
    "The jammer is noise, so only a detector that measures power hears it, and only if it is "
    "strong enough. The measured figures stand.",
    "detector",
)
BIASED_PATH = Finding(
    "no_model",
    "No model can be fitted to a run that moves on success among returning users.",
    "Give `mean_idle_ms` and `mean_busy_ms`, which `sdr-app survey --overhead-ms` measures.",
    "mean_idle_ms",
)
TOO_SHORT_TO_FIT = Finding(
    "no_model", "The run is too short to fit a model to.", "Give `p01` and `p11`.", "p01"
)
NOT_COVERED = Finding("not_covered", "Theory does not cover this run: {reason}.")
NO_PREDICTION = Finding("no_prediction", "{error}")


def with_expectation(run: Evidence, import_policy: bool) -> Evidence:
    """Add the model, fitted to the run's own log if the plan has none, and the prediction."""
    run = replace(run, model=model_for(run))
    if why := _obstacle(run):
        return replace(run, why_no_prediction=why)
    assert run.model
    try:
        return replace(run, prediction=predict(run, run.model, import_policy))
    except ModelError as error:
        return replace(run, why_no_prediction=NO_PREDICTION.phrased(error=str(error)))


def _obstacle(run: Evidence) -> Finding | None:
    header, stats = run.header, run.stats
    if not stats.slots:
        return NO_SLOTS
    if not header.user_records:
        return NO_CALIBRATION
    if header.has_unknown_errors:
        return UNKNOWN_ERRORS.of(detector=header.other_detector)
    if run.hides_a_jammer:
        silent = " This run sent no packets for it to hear." * (not header.transmits)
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
