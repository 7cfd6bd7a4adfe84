"""Did the link lose as many packets as the scenario expects?"""

from sdr_app.analysis.verdict.evidence import Evidence, Result
from sdr_app.analysis.verdict.prediction import EXCUSED_LOSS

_TOLERANCE = 0.02
_RELATIVE_TOLERANCE = 0.25  # Of the expected loss, where that is more.


def link(run: Evidence) -> Result:
    """Compare the share of packets lost on idle channels with `link.expected_loss`."""
    packets = run.stats.packets
    if not packets.sent:
        return Result("not_judged", "No packets were sent.")
    if not packets.delivered:
        return Result(
            "fail",
            "No packet was delivered. Check that the receiver has the same scenario, and what it "
            "says of the levels.",
        )
    lost, sent = counts = packets.losses(collided=False)
    expected = _expected_loss(run)
    where = "on idle channels" if run.header.has_truth else "in time"
    found = (
        f"{lost / max(sent, 1):.1%} of the {sent:,} packets sent {where} got no acknowledgement, "
        f"where {expected:.1%} was expected."
    )
    if sent and run.departs(counts, expected, max(_TOLERANCE, _RELATIVE_TOLERANCE * expected)):
        if lost / sent < expected:
            return Result("fail", f"{found} Lower link.expected_loss.")
        return Result("fail", f"{found} {_remedy(run)} Or state the loss in link.expected_loss.")
    slots, missed = packets.first_delivery_slot, packets.lost_in_search
    if slots > EXCUSED_LOSS * run.stats.slots and missed > EXCUSED_LOSS * packets.sent:
        return Result(
            "fail",
            f"The receiver took {slots:,} slots to find the sender, and missed {missed:,} of its "
            f"{packets.sent:,} packets in that time. Raise --slots.",
        )
    return Result("pass", found)


def _expected_loss(run: Evidence) -> float:
    """Without ground truth, the packets that hit a primary user are among the lost too."""
    stated, prediction = run.settings.link.expected_loss or 0.0, run.prediction
    if run.header.has_truth or not prediction:
        return stated
    sent_share = run.stats.packets.sent / run.stats.slots
    return 1 - (1 - stated) * (1 - min(prediction.collisions / sent_share, 1))


def _remedy(run: Evidence) -> str:
    scenario = run.settings.scenario
    is_emulated = scenario.radio == "emulator" or scenario.radio.startswith("tcp://")
    level = "Raise link.snr_db" if is_emulated else "Check --tx-gain-db and the receiver's levels"
    is_real_time = run.stats.left_s.quantile(0.5) is not None
    late = "; or raise --slot-ms, if the receiver does count the packets" * is_real_time
    return f"{level}{late}."
