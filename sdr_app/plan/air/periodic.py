"""Primary users that transmit a burst at regular intervals, as beacons and radars do."""

from dataclasses import dataclass
from typing import Any

from policy import GilbertElliott, SlotLayout
from policy.cycles import Cycles
from policy.slot_states import ModelOrTrace
from sdr_app.errors import ScenarioError
from sdr_app.plan.air.exponential import ExponentialAir


@dataclass(frozen=True)
class PeriodicAir:
    """Traffic that is busy for `busy_ms` in every `period_ms`.

    Each channel starts at a random point in its period.
    """

    period_ms: tuple[float, ...]
    busy_ms: tuple[float, ...]

    keeps_to_slots = False
    beyond_theory = "periodic traffic is not Markov"

    def __post_init__(self) -> None:
        if min(self._idle_ms) <= 0:
            raise ScenarioError(
                "A burst must be shorter than its period. Lower --busy-ms, or raise --period-ms."
            )

    def chains(self, slot: SlotLayout) -> tuple[GilbertElliott, ...]:
        return self._with_the_same_means.chains(slot)

    def for_simulator(self, slot: SlotLayout, slots: int) -> ModelOrTrace:
        return Cycles(self._cycles_ms, slot)

    def for_emulator(self) -> dict[str, Any]:
        return self._with_the_same_means.for_emulator() | {"cycles_ms": self._cycles_ms}

    def in_words(self, channel: int) -> str:
        return f"busy for {self.busy_ms[channel]:g} ms in every {self.period_ms[channel]:g} ms"

    @property
    def _idle_ms(self) -> tuple[float, ...]:
        return tuple(
            period - busy for period, busy in zip(self.period_ms, self.busy_ms, strict=True)
        )

    @property
    def _cycles_ms(self) -> tuple[tuple[float, float], ...]:
        return tuple(zip(self.busy_ms, self._idle_ms, strict=True))

    @property
    def _with_the_same_means(self) -> ExponentialAir:
        return ExponentialAir(self._idle_ms, self.busy_ms)
