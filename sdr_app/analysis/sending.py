"""What a run's time of sending comes to: the data that it carries, and the harm that it does."""

from policy import figures
from sdr_app.analysis.statistics.log import LogStatistics
from sdr_app.plan import Plan
from sdr_app.runlog.header import Header


def knows_collisions(header: Header) -> bool:
    """Tell whether the log says which slots that were sensed idle would have collided."""
    return header.has_truth or header.send_basis is not None


def sending_figures(plan: Plan, header: Header, stats: LogStatistics) -> dict[str, float | None]:
    """Give those of a `Summary`'s figures that rest on the slot's layout, where they are known."""
    layout, rates = header.layout, plan.policy.setup.rates
    if not stats.slots:
        return {}
    found: dict[str, float | None] = {
        "sensed_idle_share": stats.count(sensed_idle=True) / stats.slots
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
        overlap = 1000 * stats.overlap_s / layout.send_ms if header.send_basis else stats.collisions
        found["interference"] = figures.interference(overlap / stats.slots, layout, idle_shares)
    return found


def _idle_shares(header: Header) -> list[float]:
    """Take them from the best source: the whole recording, the air's own model, or calibration."""
    if header.idle_shares:
        return header.idle_shares
    if header.air_model:
        return header.air_model.idle_shares
    return [fit.idle_share for fit in header.calibration.channels] if header.calibration else []
