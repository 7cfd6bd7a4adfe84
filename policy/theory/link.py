"""Theory for round robin that observes acknowledgements, as both ends of a link must do."""

from collections.abc import Sequence

from policy.band import PacketLoss
from policy.model import PERFECT, Correlation, GilbertElliott, SensingErrors
from policy.theory.prediction import Prediction, predict_run


def predict_link(
    channels: Sequence[GilbertElliott],
    errors: SensingErrors,
    correlation: Correlation,
    *,
    slots: int,
    packet_loss: float = 0.0,
    collision_loss: float = 1.0,
    uncertainty: SensingErrors = PERFECT,
    lost_slots: int = 0,
    gaps: int = 0,
) -> Prediction:
    """Predict the share of slots in which a link delivers a packet, in one run.

    The result includes the range in which 99% of runs fall. The link uses round robin, and treats a
    slot without an acknowledgement as a busy slot.

    Args:
        channels: A model for each channel.
        errors: The detector's probabilities of false alarm and of missed detection.
        correlation: The rule that round robin followed, "positive" or "negative".
        slots: The length of the run, lost slots included.
        packet_loss: The share of packets that are lost on an idle channel.
        collision_loss: The share of packets that are lost on a busy channel.
        uncertainty: The standard errors of the two probabilities in `errors`.
        lost_slots: How many of the slots were lost.
        gaps: The number of separate groups of consecutive lost slots.
    """
    return predict_run(
        channels,
        errors,
        correlation,
        slots=slots,
        uncertainty=uncertainty,
        lost_slots=lost_slots,
        gaps=gaps,
        move_on="success",
        loss=PacketLoss(packet_loss, collision_loss),
    )
