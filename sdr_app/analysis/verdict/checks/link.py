"""Check that the link lost about as many packets as the scenario expects."""

from sdr_app.analysis.statistics.packets import Obstacle
from sdr_app.analysis.verdict.check import JAMMED_LOG, check
from sdr_app.analysis.verdict.evidence import Evidence, Remedy, Result, failure
from sdr_app.analysis.verdict.prediction import search_is_excused
from sensing.findings import Finding

_TOLERANCE = 0.02
_RELATIVE_TOLERANCE = 0.25  # A share of the expected loss. The larger tolerance applies.
_LATE_SHARE = 0.1  # Late acknowledgements are blamed if they exceed this share of the lost packets.
NOTHING_DELIVERED = Finding(
    "nothing_delivered",
    "No packet was delivered.",
    "Check that the receiver uses the same scenario as the sender, and read the signal levels that "
    "the receiver reports.",
)
LATE_ACKS = Finding(
    "late_acks",
    "The acknowledgements of {late:,} of the {sent:,} packets came after their slot had ended.",
    "Raise `slot_ms`, or reduce the load on both computers.",
    "slot_ms",
)
SURVIVORS = Finding(
    "surviving_packets",
    "{share:.1%} of the {sent:,} packets that collided with {other_transmitter} were delivered, "
    "but the prediction assumes that all such packets are lost.",
    "Trust the measured throughput over the prediction.",
)
PACKET_LOSS = Finding(
    "packet_loss",
    "{share:.1%} of the {sent:,} packets that were sent {when_or_where} got no "
    "acknowledgement. The expected packet loss was {expected:.1%}.",
    "Check the signal levels at both ends, or set link.expected_loss to the link's real loss.",
)
SLOW_SEARCH = Finding(
    "slow_search",
    "The receiver took {slots:,} slots to find the sender, and missed {missed:,} of its {sent:,} "
    "packets in that time.",
    "Raise `slots`, so that the search is a smaller part of the run.",
    "slots",
)


@check(place=90, rank=70)
def link(run: Evidence) -> Result:
    """Check that packets were delivered and lost as often as the prediction assumes."""
    packets = run.stats.packets
    if run.hides_a_jammer:
        return JAMMED_LOG
    if not packets.sent:
        return Result("not_judged", "No packets were sent.")
    if late := _late_acks(run):
        return late
    if packets.is_searching:
        return failure(NOTHING_DELIVERED)
    return _survivors(run) or _unexpected_loss(run) or _slow_search(run) or _as_expected(run)


def _late_acks(run: Evidence) -> Result | None:
    """Fail the check if many packets were lost because their acknowledgements came late.

    One late acknowledgement also loses the next packet or two, because the sender and the receiver
    are then on different channels.
    """
    late, sent = run.header.late_acks or 0, run.stats.packets.sent
    is_lossy = run.stats.packets.is_searching or _unexpected_loss(run)
    if not (is_lossy and late > _LATE_SHARE * (sent - run.stats.packets.delivered)):
        return None
    return failure(LATE_ACKS.of(late=late, sent=sent))


def _survivors(run: Evidence) -> Result | None:
    """Fail the check if packets survived collisions with a jammer or another secondary user."""
    kinds: dict[Obstacle, Finding] = {
        "jammer": SURVIVORS.mended_by("Raise emulator.jammer_db.", "emulator.jammer_db"),
        "user": SURVIVORS,
    }
    for met, kind in kinds.items():
        lost, sent = counts = run.stats.packets.losses(met)
        if sent and run.departs(counts, 1.0, _TOLERANCE):
            found = kind.of(share=1 - lost / sent, sent=sent, met=met)
            other = "a jammer" if met == "jammer" else "another secondary user"
            return failure(found.phrased(other_transmitter=other))
    return None


def _unexpected_loss(run: Evidence) -> Result | None:
    lost, sent = counts = run.stats.packets.losses("nothing")
    expected = _expected_loss(run)
    tolerance = max(_TOLERANCE, _RELATIVE_TOLERANCE * expected)
    if not (sent and run.departs(counts, expected, tolerance)):
        return None
    if lost / sent < expected:
        return failure(_loss(run).mended_by("Lower link.expected_loss.", "link.expected_loss"))
    level, setting = run.weak_link_remedy or Remedy("Check the signal levels at both ends")
    remedy = f"{level}. If this loss is normal for your link, set link.expected_loss to it."
    return failure(_loss(run).mended_by(remedy, setting or "link.expected_loss"))


def _slow_search(run: Evidence) -> Result | None:
    packets = run.stats.packets
    slots, missed = packets.search_slots, packets.lost_in_search
    if search_is_excused(run):
        return None
    return failure(SLOW_SEARCH.of(slots=slots, missed=missed, sent=packets.sent))


def _as_expected(run: Evidence) -> Result:
    if run.stats.packets.loss("nothing") is None:
        return Result(
            "not_judged",
            "No packet was sent in time on an otherwise empty channel, so the link's own loss is "
            "unknown.",
        )
    return Result("pass", _loss(run).mended_by("").in_words())


def _loss(run: Evidence) -> Finding:
    lost, sent = run.stats.packets.losses("nothing")
    where = "on idle channels" if run.header.has_truth else "in time"
    if run.header.has_access_point:
        where = "on an otherwise empty channel"
    found = PACKET_LOSS.of(share=lost / sent, sent=sent, expected=_expected_loss(run))
    return found.phrased(when_or_where=where)


def _expected_loss(run: Evidence) -> float:
    """Return the expected share of lost packets.

    Without ground truth, this includes the packets that collide with a primary user.
    """
    stated, prediction = run.plan.packets.expected_loss, run.prediction
    if run.header.has_truth or not prediction:
        return stated
    sent_share = run.stats.packets.sent / run.stats.slots
    return 1 - (1 - stated) * (1 - min(prediction.collisions / sent_share, 1))
