"""Round robin that follows acknowledgements, as a link's two ends must."""

from collections.abc import Sequence
from dataclasses import replace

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
    one. The acknowledgement then acts as a detector with errors of its own,

        pfa' = 1 - (1 - pfa) (1 - packet_loss),    pmd' = pmd (1 - collision_loss),

    so a miss that earns none moves the radio on, just as a busy slot does.
    """
    survival = 1 - collision_loss
    acks = SensingErrors(1 - (1 - errors.pfa) * (1 - packet_loss), errors.pmd * survival)
    delivered = predict_run(
        channels,
        acks,
        correlation,
        slots=slots,
        uncertainty=SensingErrors(uncertainty.pfa, uncertainty.pmd * survival),
        lost_slots=lost_slots,
        gaps=gaps,
        basis="sensed",
    )
    # With a share h of slots on an idle channel: throughput = h (1 - pfa') + (kept - h) pmd'.
    kept = 1 - lost_slots / slots
    idle = (delivered.throughput - kept * acks.pmd) / max(1 - acks.pfa - acks.pmd, 1e-9)
    return replace(delivered, collisions=min(max(0.0, kept - idle), kept) * errors.pmd)
