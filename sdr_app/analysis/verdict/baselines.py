"""The baselines for a run's throughput: random choice of channels, and the upper bounds.

Both depend on channels that the run may never have visited. So they are computed from the source of
the samples, if that shows every channel. If only the run's own log is known, the run must have
visited every channel often enough.
"""

from statistics import fmean

from policy.assumptions import FEWEST_PAIRS
from policy.theory import Prediction
from policy.theory.several_users import bounds_for
from sdr_app.analysis.verdict.evidence import Evidence
from sdr_app.analysis.verdict.prediction import calibrated_errors
from sdr_app.plan.channel_model import ChannelModel


def random_choice(run: Evidence, model: ChannelModel, prediction: Prediction) -> float | None:
    """Return the throughput of choosing channels at random, or None if it cannot be known."""
    header = run.header
    seen = header.scanned_model or header.air_model
    # Only the model gives the cost of lost packets, and of primary users that return.
    is_only_sensing = not (header.transmits or header.send_basis)
    if seen and seen.seen_idle_shares and is_only_sensing:
        sensed_idle = 1 if header.scanned_model else 1 - calibrated_errors(header)[0].pfa
        return run.plan.policy.setup.sensed * fmean(seen.seen_idle_shares) * sensed_idle
    return prediction.random_choice if _covers_every_channel(run, model) else None


def bounds(
    run: Evidence, model: ChannelModel, prediction: Prediction
) -> tuple[float, float] | None:
    """Return the genie and Lagrangian upper bounds, or None if they are not valid for this run.

    The bounds apply to the mean throughput, so one run may exceed them a little by chance. A larger
    excess shows that the bounds are not valid. If the model was fitted to this run, no excess is
    tolerated.
    """
    scanned = run.header.scanned_model
    of_band = scanned if scanned and scanned.channels else model
    if not model.keeps_to_slots or not _covers_every_channel(run, of_band):
        return None
    setup, stats = run.plan.policy.setup, run.stats
    limits = bounds_for(of_band.channels, setup, run.counted.stays, stats.slots)
    achieved = (stats.worth(setup.rates) if setup.rates else stats.rewards) / stats.slots
    luck = (prediction.high - prediction.throughput) * max(setup.rates or [1])
    return limits if achieved <= min(limits) + (0 if of_band.is_fitted else luck) else None


def _covers_every_channel(run: Evidence, model: ChannelModel) -> bool:
    """Check whether the model is based on enough data from every channel.

    It may not be if it was fitted to a run's log. A channel that the run rarely sensed is then
    given the model of the other channels.
    """
    scanned = run.header.scanned_model
    if model.origin != "run" or (scanned and scanned.channels == model.channels):
        return True
    is_from_scan = scanned and scanned.channels and not run.header.has_truth
    return bool(is_from_scan) or all(len(each.slots) > FEWEST_PAIRS for each in run.stats.visits)
