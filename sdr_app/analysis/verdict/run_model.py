"""The model that a run is judged against: the expected model, or a model fitted to the log."""

from dataclasses import replace
from statistics import fmean

from policy import SlotLayout, UnslottedChannel
from policy.assumptions import assess
from policy.timed_slots import between_row_edges
from policy.unslotted import SHORTEST_MEAN_MS, fit_unslotted, unslotted_among
from sdr_app.analysis.verdict.evidence import Evidence
from sdr_app.plan.channel_model import ChannelModel

_FEWEST_RETURNS = 0.01
"""The share of slots in which primary users must return, for an unslotted model to be fitted.

Only slots whose transmit time was observed are counted. At or below this share, a slotted model
fits just as well.
"""


def model_for(run: Evidence) -> ChannelModel | None:
    """Return the traffic model that the run is judged against.

    For unslotted traffic, the model gets the sensing time and transmit time that the run used.
    If no model was given, one is fitted to the log. Return None if that fit is not possible.
    """
    if not (expected := run.plan.model):
        return _fitted(run)
    if (unslotted := unslotted_among(expected.channels)) and (layout := layout_as_heard(run)):
        return replace(expected, channels=tuple(each.with_layout(layout) for each in unslotted))
    return expected


def layout_as_heard(run: Evidence) -> SlotLayout | None:
    """Return the slot's times, with the sensing time shortened to its effective length.

    A signal that covers only the very start or end of the sensing time is not detected, so those
    edges do not count.
    """
    layout, calibration = run.header.layout, run.header.calibration
    if layout and run.plan.aligned_row_ms:
        return between_row_edges(layout, run.plan.aligned_row_ms)
    if not (layout and calibration):
        return layout
    unheard_ms = layout.sense_ms * fmean(fit.unheard_share for fit in calibration.channels)
    return replace(
        layout, sense_ms=max(layout.sense_ms - 2 * unheard_ms, 0), gap_ms=layout.gap_ms + unheard_ms
    )


def _fitted(run: Evidence) -> ChannelModel | None:
    stats, layout = run.stats, layout_as_heard(run)
    # A run may never visit some channels, so a scan of all channels is preferred. But a log with
    # ground truth is better than a scan's decisions.
    scanned = None if run.header.has_truth else run.header.scanned_model
    chains = (scanned and scanned.channels) or assess(stats.visits).model()
    if not chains:
        return None
    if not (layout and stats.returns.total() > _FEWEST_RETURNS * stats.watched.total()):
        return ChannelModel(tuple(chains), "run")
    if run.moves_on_success:  # The visits then say little about how often a channel is idle.
        return None

    def unslotted(channel: int, layout: SlotLayout) -> UnslottedChannel:
        chain = chains[channel]
        watched, returns = stats.watched[channel], stats.returns[channel]
        if len(set(chains)) == 1 or not watched:
            watched, returns = stats.watched.total(), stats.returns.total()
        share = chain.idle_share if chain.memory < 1 else 0.5
        survival = 1 - max(returns, 0.5) / watched
        return fit_unslotted(share, survival, layout.gap_ms + layout.send_ms, layout)

    fitted = [unslotted(channel, layout) for channel in range(len(chains))]
    if any(each.mean_busy_ms <= SHORTEST_MEAN_MS for each in fitted):
        # Primary users that returned at random this often would be detected in more blocks than
        # these were. So fit again, with sensing treated as instantaneous.
        at_an_instant = replace(layout, sense_ms=0)
        fitted = [unslotted(channel, at_an_instant) for channel in range(len(chains))]
    return ChannelModel(tuple(fitted), "run")
