"""Did the link lose as many packets as the scenario expects?"""

from sdr_app.analysis.statistics.packets import Obstacle
from sdr_app.analysis.verdict.check import JAMMED_LOG, check
from sdr_app.analysis.verdict.evidence import Evidence, Result
from sdr_app.analysis.verdict.prediction import EXCUSED_LOSS
from sdr_app.radios.registry import built_in_kind

_TOLERANCE = 0.02
_RELATIVE_TOLERANCE = 0.25  # Of the expected loss, where that is more.


@check(place=90, rank=70)
def link(run: Evidence) -> Result:
    """Check that packets got through where the prediction says so, and nowhere else."""
    packets = run.stats.packets
    if run.hides_a_jammer:
        return JAMMED_LOG
    if not packets.sent:
        return Result("not_judged", "No packets were sent.")
    if packets.is_searching:
        return Result(
            "fail",
            "No packet was delivered. Check that the receiver has the same scenario, and what it "
            "says of the levels.",
        )
    return _survivors(run) or _unexpected_loss(run) or _slow_search(run) or _as_expected(run)


def _survivors(run: Evidence) -> Result | None:
    """Find packets that were delivered although a jammer or another user was in their way."""
    remedies: dict[Obstacle, str] = {"jammer": " Raise emulator.jammer_db.", "user": ""}
    for met, remedy in remedies.items():
        lost, sent = counts = run.stats.packets.losses(met)
        if sent and run.departs(counts, 1.0, _TOLERANCE):
            return Result(
                "fail",
                f"{1 - lost / sent:.1%} of the {sent:,} packets that met a {met} were delivered, "
                f"and the simulator loses them all.{remedy}",
            )
    return None


def _unexpected_loss(run: Evidence) -> Result | None:
    lost, sent = counts = run.stats.packets.losses("nothing")
    expected = _expected_loss(run)
    tolerance = max(_TOLERANCE, _RELATIVE_TOLERANCE * expected)
    if not (sent and run.departs(counts, expected, tolerance)):
        return None
    found = _loss_in_words(run)
    if lost / sent < expected:
        return Result("fail", f"{found} Lower link.expected_loss.")
    return Result("fail", f"{found} {_remedy(run)} Or state the loss in link.expected_loss.")


def _slow_search(run: Evidence) -> Result | None:
    packets = run.stats.packets
    slots, missed = packets.search_slots, packets.lost_in_search
    if slots <= EXCUSED_LOSS * run.stats.slots or missed <= EXCUSED_LOSS * packets.sent:
        return None
    return Result(
        "fail",
        f"The receiver took {slots:,} slots to find the sender, and missed {missed:,} of its "
        f"{packets.sent:,} packets in that time. Raise --slots.",
    )


def _as_expected(run: Evidence) -> Result:
    if run.stats.packets.loss("nothing") is None:
        return Result("not_judged", "No packet had a channel to itself.")
    return Result("pass", _loss_in_words(run))


def _loss_in_words(run: Evidence) -> str:
    lost, sent = run.stats.packets.losses("nothing")
    where = "on idle channels" if run.header.has_truth else "in time"
    fate = f"sent {where} got no acknowledgement"
    if run.header.has_access_point:
        fate = "that had a channel to themselves were lost"
    expected = f"where {_expected_loss(run):.1%} was expected"
    return f"{lost / sent:.1%} of the {sent:,} packets {fate}, {expected}."


def _expected_loss(run: Evidence) -> float:
    """Without ground truth, the packets that hit a primary user are among the lost too."""
    stated, prediction = run.settings.link.expected_loss or 0.0, run.prediction
    if run.header.has_truth or not prediction:
        return stated
    sent_share = run.stats.packets.sent / run.stats.slots
    return 1 - (1 - stated) * (1 - min(prediction.collisions / sent_share, 1))


def _remedy(run: Evidence) -> str:
    kind = built_in_kind(run.settings.scenario.radio)
    level = (kind and kind.weak_link_remedy) or "Check the levels at both ends"
    is_real_time = run.stats.left_s.quantile(0.5) is not None
    late = "; or raise --slot-ms, if the receiver does count the packets" * is_real_time
    return f"{level}{late}."
