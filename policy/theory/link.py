"""Round robin that follows acknowledgements, as a link's two ends must."""

from collections.abc import Sequence
from dataclasses import replace

from policy.model import PERFECT, Correlation, GilbertElliott, SensingErrors
from policy.theory.prediction import Prediction, predict_run


def acknowledgement_errors(
    errors: SensingErrors, packet_loss: float, collision_loss: float
) -> SensingErrors:
    """Work out the errors of an acknowledgement, taken as a detector of idle slots.

        pfa' = 1 - (1 - pfa) (1 - packet_loss),    pmd' = pmd (1 - collision_loss)

    So a miss that earns none moves the radio on, just as a busy slot does.
    """
    pfa = 1 - (1 - errors.pfa) * (1 - packet_loss)
    return SensingErrors(pfa, errors.pmd * (1 - collision_loss))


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
    one. Round robin then follows a detector with `acknowledgement_errors`.
    """
    acks = acknowledgement_errors(errors, packet_loss, collision_loss)
    delivered = predict_run(
        channels,
        acks,
        correlation,
        slots=slots,
        uncertainty=SensingErrors(uncertainty.pfa, uncertainty.pmd * (1 - collision_loss)),
        lost_slots=lost_slots,
        gaps=gaps,
        basis="sensed",
    )
    # With a share h of slots on an idle channel: throughput = h (1 - pfa') + (kept - h) pmd'.
    kept = 1 - lost_slots / slots
    idle = (delivered.throughput - kept * acks.pmd) / max(1 - acks.pfa - acks.pmd, 1e-9)
    return replace(delivered, collisions=min(max(0.0, kept - idle), kept) * errors.pmd)
