"""How theory answers for a plan: exactly, by simulation, or not at all."""

from dataclasses import dataclass
from typing import Literal

from sdr_app.plan.plan import Plan


@dataclass(frozen=True)
class Coverage:
    """The way to a plan's throughput."""

    method: Literal["exact", "simulated", "not_covered"]
    """`exact` is round robin's chain, which is only estimated for very many channels."""
    reason: str = ""
    """Why it is not exact, as a clause."""


def coverage(plan: Plan) -> Coverage:
    """Say how the plan's throughput can be predicted. The first row that applies decides."""
    air, policy = plan.air, plan.policy
    limits = (
        (
            plan.is_shared and not air.keeps_to_slots,
            Coverage("not_covered", "several users and jammers need slotted primary users"),
        ),
        (
            air.beyond_theory and plan.feedback.acknowledges and not plan.is_shared,
            Coverage("not_covered", f"a link needs exact theory, and {air.beyond_theory}"),
        ),
        (air.beyond_theory, Coverage("simulated", air.beyond_theory or "")),
        (plan.is_shared, Coverage("simulated", "no exact theory covers a shared band")),
        (not policy.fixed_rule, Coverage("simulated", "no exact theory covers this policy")),
    )
    return next((found for applies, found in limits if applies), Coverage("exact"))
