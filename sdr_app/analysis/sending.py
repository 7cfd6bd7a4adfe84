"""The figures that depend on a run's transmit time: net throughput and interference."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

from policy import figures
from policy.interference import ChannelInterference
from policy.protocol import Floats
from sdr_app.analysis.statistics.log import LogStatistics
from sdr_app.plan import Plan
from sdr_app.runlog.header import Header


def knows_collisions(header: Header) -> bool:
    """Check whether the log shows which slots that were sensed idle would have collided."""
    return header.has_truth or header.send_basis is not None


def sending_figures(plan: Plan, header: Header, stats: LogStatistics) -> dict[str, Any]:
    """Return the fields of `Summary` that depend on the slot's layout, if they are known."""
    layout, rates = header.layout, plan.policy.setup.rates
    if not stats.slots:
        return {}
    found: dict[str, Any] = {
        "sensed_idle_share": stats.count(sensed_idle=True) / stats.slots,
        "max_interference": plan.max_interference,
    }
    if not layout:
        return found
    listened_ms = layout.send_ms if header.send_basis == "listened" else 0
    found["heard_share"] = min((layout.sense_ms + listened_ms) / layout.slot_ms, 1)
    if not layout.send_ms:
        return found
    if knows_collisions(header) or header.transmits:
        earned = stats.worth(rates) if rates else stats.rewards
        found["net_throughput"] = figures.net_throughput(earned / stats.slots, layout)
    if knows_collisions(header) and (idle_shares := _idle_shares(header)):
        overlaps = stats.overlaps.per_slot(stats.slots)
        overlap = float(_as_shares_of_sending(overlaps, header).mean(axis=0).sum())
        found["interference"] = figures.interference(overlap, layout, idle_shares)
        used = {outcome.channel for outcome in stats.outcomes if outcome.sensed_idle}
        if harm := harm_by_channel(header, overlaps, used):
            found |= harm.as_all_figures(plan.max_interference)
    return found


def harm_by_channel(
    header: Header, overlaps: Floats, used: Collection[int]
) -> ChannelInterference | None:
    """Compute the interference to each primary user. Return None if the run cannot show it.

    `overlaps` comes from `ChannelOverlaps.per_slot`. Without ground truth, a channel's interference
    is left unknown if the channel is in `used` and its noise floor may really be a signal.
    """
    layout, idle_shares = header.layout, _idle_shares(header)
    if not (layout and layout.send_ms and knows_collisions(header) and idle_shares):
        return None
    overlaps = _as_shares_of_sending(overlaps, header)
    harm = ChannelInterference.of(overlaps, layout, idle_shares)
    if header.has_truth or not header.calibration:
        return harm
    shares = (
        None if channel in used and fit.is_unknown else share
        for channel, (fit, share) in enumerate(
            zip(header.calibration.channels, harm.shares, strict=True)
        )
    )
    return replace(harm, shares=tuple(shares))


def _as_shares_of_sending(overlaps: Floats, header: Header) -> Floats:
    """Convert overlaps to shares of the transmit time, if the log has them in seconds."""
    return overlaps * (1000 / header.layout.send_ms if header.send_basis and header.layout else 1)


def _idle_shares(header: Header) -> list[float]:
    """Return each channel's idle share, from the best source that there is.

    In order, the sources are the whole recording, the emulator's model, and calibration.
    """
    if header.idle_shares:
        return header.idle_shares
    if header.air_model:
        return header.air_model.idle_shares
    return [fit.idle_share for fit in header.calibration.channels] if header.calibration else []
