"""The model that a run is judged against: the one that it expects, or one fitted to its log."""

from dataclasses import replace
from statistics import fmean

from policy import SlotLayout, UnslottedChannel
from policy.assumptions import assess
from policy.timed_slots import between_row_edges
from policy.unslotted import SHORTEST_MEAN_MS, fit_unslotted, unslotted_among
from sdr_app.analysis.verdict.evidence import Evidence
from sdr_app.plan.channel_model import ChannelModel

_FEWEST_RETURNS = 0.01
"""Of the slots that are watched. With fewer, the slotted model is as near as any."""


def model_for(run: Evidence) -> ChannelModel | None:
    """Find the model, as the run's own slots meet it. None if the log is too poor to fit one."""
    if not (expected := run.plan.model):
        return _fitted(run)
    if (unslotted := unslotted_among(expected.channels)) and (layout := layout_as_heard(run)):
        return replace(expected, channels=tuple(each.with_layout(layout) for each in unslotted))
    return expected


def layout_as_heard(run: Evidence) -> SlotLayout | None:
    """Shorten sensing as it in effect is: a signal at only the very end of a block is unheard."""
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
    # A path may never show some channels. Ground truth on it is better than a scan's decisions.
    scanned = None if run.header.has_truth else run.header.scanned_model
    chains = (scanned and scanned.channels) or assess(stats.visits).model()
    if not chains:
        return None
    if not (layout and stats.returns.total() > _FEWEST_RETURNS * stats.watched.total()):
        return ChannelModel(tuple(chains), "run")
    if run.moves_on_success:  # Its visits then say little of how often a channel is idle.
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
        # Users who came at random this often would be heard in more blocks than these are.
        at_an_instant = replace(layout, sense_ms=0)
        fitted = [unslotted(channel, at_an_instant) for channel in range(len(chains))]
    return ChannelModel(tuple(fitted), "run")
