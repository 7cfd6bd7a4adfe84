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

    Packets are lost at the rate `packet_loss` on an idle channel, and `collision_loss` on a busy
    one. A slot that earns no acknowledgement moves the radio on, just as a busy one does.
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
