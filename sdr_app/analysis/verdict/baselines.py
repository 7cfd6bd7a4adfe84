"""The figures beside a run's throughput: what random choice would earn, and the upper limits.

Both are about channels that the run may never have visited. So they come from the source, where
that shows every channel. Where only the run's path is known, that must have seen them all.
"""

from statistics import fmean

from policy.assumptions import FEWEST_PAIRS
from policy.theory import Prediction
from policy.theory.several_users import bounds_for
from sdr_app.analysis.verdict.evidence import Evidence
from sdr_app.analysis.verdict.prediction import calibrated_errors
from sdr_app.plan.channel_model import ChannelModel


def random_choice(run: Evidence, model: ChannelModel, prediction: Prediction) -> float | None:
    """Give what a radio would earn that drew its channels by lot, if that can be known."""
    header = run.header
    seen = header.scanned_model or header.air_model
    # What a packet or a returning user would cost, only the model knows.
    is_only_sensing = not (header.transmits or header.send_basis)
    if seen and seen.seen_idle_shares and is_only_sensing:
        heard_idle = 1 if header.scanned_model else 1 - calibrated_errors(header)[0].pfa
        return run.plan.policy.setup.sensed * fmean(seen.seen_idle_shares) * heard_idle
    return prediction.random_choice if _covers_every_channel(run, model) else None


def bounds(
    run: Evidence, model: ChannelModel, prediction: Prediction
) -> tuple[float, float] | None:
    """Give the genie and Lagrangian bounds, unless the run shows that they are not of its air.

    They limit the mean, so a run may pass a stated model's by as much as chance allows.
    """
    scanned = run.header.scanned_model
    of_band = scanned if scanned and scanned.channels else model
    if not model.keeps_to_slots or not _covers_every_channel(run, of_band):
        return None
    setup, stats = run.plan.policy.setup, run.stats
    limits = bounds_for(of_band.channels, setup, run.counted.stays, stats.slots)
    earned = (stats.worth(setup.rates) if setup.rates else stats.rewards) / stats.slots
    luck = (prediction.high - prediction.throughput) * max(setup.rates or [1])
    return limits if earned <= min(limits) + (0 if of_band.is_fitted else luck) else None


def _covers_every_channel(run: Evidence, model: ChannelModel) -> bool:
    """A fit to a path gives a channel that was hardly visited the model of the others."""
    scanned = run.header.scanned_model
    if model.origin != "run" or (scanned and scanned.channels == model.channels):
        return True
    is_from_scan = scanned and scanned.channels and not run.header.has_truth
    return bool(is_from_scan) or all(len(each.slots) > FEWEST_PAIRS for each in run.stats.visits)
