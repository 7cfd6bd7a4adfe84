"""The verdict on a run of several users, or of one against a jammer.

It has the same checks as any run. Those of a radio are made for each user, and fail if they do for
any. Those of the air are made on all that the users saw. The prediction is the slot-level
simulator's, which shares no code with the emulator's jammers or with the modem.
"""

from collections.abc import Callable
from dataclasses import replace
from statistics import fmean

from policy import ModelError, SensingErrors
from policy.shared_band import PacketLoss
from policy.simulator import BATCHES
from policy.theory import Prediction
from policy.theory.several_users import bounds_for, centralized_myopic, predict_users
from sdr_app.analysis.statistics.shared_log import SharedStatistics
from sdr_app.analysis.summary import TheorySummary
from sdr_app.analysis.verdict.evidence import Evidence, Result
from sdr_app.analysis.verdict.judge import (
    CHECKS,
    SELF_FITTED,
    conclude,
    predicted_figures,
    with_figures,
)
from sdr_app.analysis.verdict.prediction import EXCUSED_LOSS, for_one_pass, simulated
from sdr_app.runlog import Header
from sdr_app.scenario.channel_model import ChannelModel, expected_model
from sdr_app.scenario.settings import Settings
from sdr_app.scenario.users import stays_of

_OF_EACH_USER = ("calibration", "fresh_samples", "false_alarms", "misses", "lost_slots")
_LOSS_TOLERANCE = 0.02
_SIMULATED = "No exact theory covers a shared band, so the prediction is from simulation."


def judge_shared(
    settings: Settings, header: Header, stats: SharedStatistics, import_policy: bool
) -> TheorySummary:
    """Check the run, compare it with the simulator, and give the verdict with its reasons."""
    model = expected_model(settings.scenario, header.air_model)
    run = Evidence(settings, header, stats, model, None, "The run logged too few slots.")
    if model and header.calibration and stats.slots >= BATCHES:
        try:
            prediction = simulated(
                lambda: _predict(settings, model, stats),
                settings.policy,
                header,
                stats.slots,
                import_policy,
            )
            run = replace(run, prediction=for_one_pass(prediction, settings, header, stats))
        except ModelError as error:
            run = replace(run, why_no_prediction=str(error))

    each_user = [
        replace(run, header=own_header, stats=own)
        for own_header, own in zip(stats.user_headers, stats.users, strict=True)
    ]
    results = {
        name: _worst(check, each_user) if name in _OF_EACH_USER else check(run)
        for name, check in (CHECKS | {"link": lambda run: _link(run, stats)}).items()
    }
    if not (model and run.prediction):
        return conclude(results, run, [])
    remarks = [SELF_FITTED.format(model.origin)] * model.is_fitted + [_SIMULATED]
    bounds = bounds_for(model.channels, settings.policy.setup, _stays(settings, stats), stats.slots)
    figures = predicted_figures(model, run.prediction)
    figures["genie_bound"], figures["lagrangian_bound"] = bounds
    return with_figures(conclude(results, run, remarks), figures)


def centralized_reference(settings: Settings, stats: SharedStatistics) -> float | None:
    """Simulate what one controller of all the users would have earned with their detectors."""
    setup = settings.policy.setup_with(_errors(stats)[0])
    is_markov = not stats.user_headers[0].trace_slots
    if not (settings.scenario.has_users and is_markov and setup.model and stats.slots >= BATCHES):
        return None
    stays = _stays(settings, stats)
    return centralized_myopic(setup, setup.model, stays, slots=stats.slots, replicas=32, seed=0)


def _stays(settings: Settings, stats: SharedStatistics) -> list[range]:
    """List the users' slots, as far as the run got."""
    planned = stays_of(settings.scenario, settings.slots)
    return [range(s.start, min(s.stop, stats.slots)) for s in planned if s.start < stats.slots]


def _errors(stats: SharedStatistics) -> tuple[SensingErrors, SensingErrors]:
    """Average the users' calibrated error rates. Returns them, and their standard errors."""
    found = [header.calibration for header in stats.user_headers if header.calibration]
    pfa, pmd, pfa_error, pmd_error = (
        fmean([getattr(each, name) for each in found] or [0])
        for name in ("pfa", "pmd", "pfa_error", "pmd_error")
    )
    return SensingErrors(pfa, pmd), SensingErrors(pfa_error, pmd_error)


def _predict(settings: Settings, model: ChannelModel, stats: SharedStatistics) -> Prediction:
    """Whether a packet survives a primary user depends on levels, so that is taken from the run."""
    (errors, uncertainty), (lost, sent) = _errors(stats), stats.loss("primary")
    return predict_users(
        settings.policy.factory(),
        settings.policy.setup_with(errors),
        model.channels,
        _stays(settings, stats),
        slots=stats.slots,
        jammer=settings.scenario.active_jammer,
        loss=PacketLoss(settings.link.expected_loss or 0.0, lost / sent if sent else 1.0),
        uncertainty=uncertainty,
        kept_share=1 - min(stats.lost.total() / stats.user_slots, EXCUSED_LOSS),
    )


def _worst(check: Callable[[Evidence], Result], each_user: list[Evidence]) -> Result:
    """Give the first user's failure, or else the first pass."""
    results = [check(own) for own in each_user]
    user = min(
        range(len(results)), key=lambda u: ("fail", "pass", "not_judged").index(results[u][0])
    )
    status, evidence = results[user]
    if len(results) == 1 or status == "not_judged":
        return results[user]
    whose = f"User {user}" if status == "fail" else f"No user fails this. For user {user}"
    return Result(status, f"{whose}: {evidence}")


def _link(run: Evidence, stats: SharedStatistics) -> Result:
    """Check that packets got through where the simulator says so, and nowhere else."""
    for met, remedy in (("user", ""), ("jammer", " Raise emulator.jammer_db.")):
        lost, sent = stats.loss(met)
        if sent and run.departs((lost, sent), 1.0, _LOSS_TOLERANCE):
            return Result(
                "fail",
                f"{1 - lost / sent:.1%} of the {sent:,} packets that met a {met} were delivered, "
                f"and the simulator loses them all.{remedy}",
            )
    lost, sent = stats.loss("nothing")
    if not sent:
        return Result("not_judged", "No packet had a channel to itself.")
    expected = run.settings.link.expected_loss or 0.0
    found = (
        f"{lost / sent:.1%} of the {sent:,} packets that had a channel to themselves were lost, "
        f"where {expected:.1%} was expected."
    )
    if run.departs((lost, sent), expected, max(_LOSS_TOLERANCE, expected / 4)):
        return Result("fail", f"{found} Change link.snr_db, or link.expected_loss.")
    return Result("pass", found)
