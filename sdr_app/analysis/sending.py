"""The results that depend on a run's transmit time: net throughput and interference."""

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
    """Check whether the run can count its collisions with primary users.

    It can if it had ground truth, or if the radio listened through the transmit time.
    """
    return header.has_truth or header.send_basis is not None


def sending_figures(plan: Plan, header: Header, stats: LogStatistics) -> dict[str, Any]:
    """Compute a run's net throughput, interference and related fields of `Summary`.

    The result maps each field's name to its value. A field that cannot be computed is left out.
    """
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

    `overlaps` comes from `ChannelOverlaps.per_slot`. `used` lists the channels that were ever
    sensed idle. Without ground truth, the power that calibration treated as a channel's noise floor
    may really be a constant signal. If such a channel was used, its interference is left unknown.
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
    """Convert the time of overlap with primary users from seconds to shares of the transmit time.

    If the log only counts collisions, each already stands for a whole transmit time, and `overlaps`
    is returned unchanged.
    """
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
