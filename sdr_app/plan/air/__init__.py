"""Models of the primary users' traffic. To add one, write a module here and list it in `KINDS`."""

from collections.abc import Sequence
from dataclasses import fields

from policy import GilbertElliott
from policy.unslotted import unslotted_among
from sdr_app.plan.air.exponential import ExponentialAir
from sdr_app.plan.air.markov import MarkovAir
from sdr_app.plan.air.periodic import PeriodicAir
from sdr_app.plan.air.protocol import Air
from sdr_app.plan.air.unknown import UnknownAir

__all__ = ["KEYS", "KINDS", "Air", "ExponentialAir", "MarkovAir", "UnknownAir", "air_of_chains"]

KINDS = (
    MarkovAir,
    ExponentialAir,
    PeriodicAir,
)
"""The traffic models that a scenario can specify.

Each field of a model is a scenario setting, with one value for each channel.
"""

KEYS = {kind: tuple(field.name for field in fields(kind)) for kind in KINDS}


def air_of_chains(chains: Sequence[GilbertElliott]) -> MarkovAir | ExponentialAir:
    """Convert fitted channel models into a traffic model: Markov if slotted, else exponential."""
    if unslotted := unslotted_among(chains):
        return ExponentialAir(
            tuple(channel.mean_idle_ms for channel in unslotted),
            tuple(channel.mean_busy_ms for channel in unslotted),
        )
    return MarkovAir(tuple(each.p01 for each in chains), tuple(each.p11 for each in chains))
