"""Did the link lose as many packets as the scenario expects?"""

from sdr_app.analysis.statistics.packets import Obstacle
from sdr_app.analysis.verdict.check import JAMMED_LOG, check
from sdr_app.analysis.verdict.evidence import Evidence, Remedy, Result, failure
from sdr_app.analysis.verdict.prediction import search_is_excused
from sensing.findings import Finding

_TOLERANCE = 0.02
_RELATIVE_TOLERANCE = 0.25  # Of the expected loss, where that is more.
_LATE_SHARE = 0.1  # Of the packets that were not delivered in time.
NOTHING_DELIVERED = Finding(
    "nothing_delivered",
    "No packet was delivered.",
    "Check that the receiver has the same scenario, and what it says of the levels.",
)
LATE_ACKS = Finding(
    "late_acks",
    "The acknowledgements of {late:,} of the {sent:,} packets came after their slot had ended.",
    "Raise `slot_ms`, or lighten the load on both computers.",
    "slot_ms",
)
SURVIVORS = Finding(
    "surviving_packets",
    "{share:.1%} of the {sent:,} packets that met a {met} were delivered, and the simulator loses "
    "them all.",
)
PACKET_LOSS = Finding(
    "packet_loss", "{share:.1%} of the {sent:,} packets {fate}, where {expected:.1%} was expected."
)
SLOW_SEARCH = Finding(
    "slow_search",
    "The receiver took {slots:,} slots to find the sender, and missed {missed:,} of its {sent:,} "
    "packets in that time.",
    "Raise `slots`.",
    "slots",
)


@check(place=90, rank=70)
def link(run: Evidence) -> Result:
    """Check that packets got through where the prediction says so, and nowhere else."""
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
    """Blame the slot if the receiver answered many packets too late.

    One late answer also loses the next packet or two, which are sent where it is not listening.
    """
    late, sent = run.header.late_acks or 0, run.stats.packets.sent
    is_lossy = run.stats.packets.is_searching or _unexpected_loss(run)
    if not (is_lossy and late > _LATE_SHARE * (sent - run.stats.packets.delivered)):
        return None
    return failure(LATE_ACKS.of(late=late, sent=sent))


def _survivors(run: Evidence) -> Result | None:
    """Find packets that were delivered although a jammer or another user was in their way."""
    kinds: dict[Obstacle, Finding] = {
        "jammer": SURVIVORS.mended_by("Raise emulator.jammer_db.", "emulator.jammer_db"),
        "user": SURVIVORS,
    }
    for met, kind in kinds.items():
        lost, sent = counts = run.stats.packets.losses(met)
        if sent and run.departs(counts, 1.0, _TOLERANCE):
            return failure(kind.of(share=1 - lost / sent, sent=sent, met=met))
    return None


def _unexpected_loss(run: Evidence) -> Result | None:
    lost, sent = counts = run.stats.packets.losses("nothing")
    expected = _expected_loss(run)
    tolerance = max(_TOLERANCE, _RELATIVE_TOLERANCE * expected)
    if not (sent and run.departs(counts, expected, tolerance)):
        return None
    if lost / sent < expected:
        return failure(_loss(run).mended_by("Lower link.expected_loss.", "link.expected_loss"))
    level, setting = run.weak_link_remedy or Remedy("Check the levels at both ends")
    remedy = f"{level}. Or state the loss in link.expected_loss."
    return failure(_loss(run).mended_by(remedy, setting or "link.expected_loss"))


def _slow_search(run: Evidence) -> Result | None:
    packets = run.stats.packets
    slots, missed = packets.search_slots, packets.lost_in_search
    if search_is_excused(run):
        return None
    return failure(SLOW_SEARCH.of(slots=slots, missed=missed, sent=packets.sent))


def _as_expected(run: Evidence) -> Result:
    if run.stats.packets.loss("nothing") is None:
        return Result("not_judged", "No packet had a channel to itself.")
    return Result("pass", _loss(run).in_words())


def _loss(run: Evidence) -> Finding:
    lost, sent = run.stats.packets.losses("nothing")
    where = "on idle channels" if run.header.has_truth else "in time"
    fate = f"sent {where} got no acknowledgement"
    if run.header.has_access_point:
        fate = "that had a channel to themselves were lost"
    found = PACKET_LOSS.of(share=lost / sent, sent=sent, expected=_expected_loss(run))
    return found.phrased(fate=fate)


def _expected_loss(run: Evidence) -> float:
    """Without ground truth, the packets that hit a primary user are among the lost too."""
    stated, prediction = run.plan.packets.expected_loss, run.prediction
    if run.header.has_truth or not prediction:
        return stated
    sent_share = run.stats.packets.sent / run.stats.slots
    return 1 - (1 - stated) * (1 - min(prediction.collisions / sent_share, 1))
