"""Round robin that follows acknowledgements, as a link's two ends must."""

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
    """Predict the share of slots in which a packet is delivered, as `predict_run` does rewards.

    A slot that earns no acknowledgement moves the radio on, just as a busy one does.

    Args:
        channels: A model for each channel.
        errors: The detector's probabilities of false alarm and of missed detection.
        correlation: The rule that round robin followed, "positive" or "negative".
        slots: The length of the run, lost slots included.
        packet_loss: The share of packets that are lost on an idle channel.
        collision_loss: The same on a busy one.
        uncertainty: The standard errors of `errors`.
        lost_slots: How many of the slots were lost.
        gaps: In how many unbroken stretches they were lost.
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
