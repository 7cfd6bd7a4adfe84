"""Every setting, with its type and limits. docs/scenario.md is the reference."""

from typing import Annotated, Any, Literal, Self, TypeVar

import yaml
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from emulator import Clock, Waveform
from emulator.wire import MAX_SAMPLES
from policy import Correlation, GilbertElliott, correlation_of
from sdr_app.errors import ScenarioError
from sdr_app.scenario.problems import explain
from sdr_app.scenario.quantities import (
    DECIBELS,
    HERTZ,
    LISTED,
    MICROSECONDS,
    MILLISECONDS,
    SECONDS,
    SHARE,
    WHOLE,
    WORD,
)

MAX_CHANNELS = 4096

_T = TypeVar("_T")

Probability = Annotated[float, Field(ge=0, le=1), SHARE]
PerChannel = Annotated[
    tuple[Probability, ...], Field(min_length=1, max_length=MAX_CHANNELS), LISTED
]
Frequency = Annotated[float, Field(ge=-1e12, le=1e12), HERTZ]
Rate = Annotated[float, Field(ge=1, le=1e11), HERTZ]
Level = Annotated[float, Field(ge=-100, le=100), DECIBELS]
Microseconds = Annotated[float, Field(ge=0, le=50_000), MICROSECONDS]
Slots = Annotated[int, Field(ge=1, le=10**12), WHOLE]


class _Settings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class EmulatorSection(_Settings):
    clock: Annotated[Clock, WORD] = "lock-step"
    waveform: Annotated[Waveform, WORD] = "gaussian"
    noise_dbfs: Annotated[float, Field(ge=-120, le=20), DECIBELS] = -40.0
    dc_spike_db: Level | None = None
    noise_correlation: Annotated[float, Field(ge=0, le=0.999), SHARE] = 0.0
    drift_db: Annotated[float, Field(ge=0, le=30), DECIBELS] = 0.0
    drift_period_slots: Slots = 100_000
    fading: bool = False
    clipping: bool = False


class PlutoSection(_Settings):
    gain_db: Annotated[int, Field(ge=-10, le=73), DECIBELS] = 40
    settle_us: Microseconds = 128.0
    lo_offset_hz: Annotated[float, Field(ge=-3e7, le=3e7), HERTZ] | None = None
    fastlock: bool = False
    timeout_s: Annotated[float, Field(ge=0.01, le=60), SECONDS] = 0.5
    patience_s: Annotated[float, Field(ge=0, le=86_400), SECONDS] = 30.0


class VirtualPlutoSection(_Settings):
    latency_us: Microseconds = 0.0
    retune_us: Microseconds = 0.0
    settle_us: Microseconds = 100.0
    two_receivers: bool = False
    wide_range: bool = False


class Scenario(_Settings):
    """What to run. A setting left as None is filled in to suit the radio when the rig opens.

    >>> Scenario(p01="0.1,0.3", frequency_hz="433.92M").frequency_hz
    433920000.0
    """

    radio: Annotated[str, Field(min_length=1, pattern=r"^[^\x00]*$")] = "emulator"
    format: str | None = None
    truth: str | None = None

    channels: Annotated[int, Field(ge=1, le=MAX_CHANNELS), WHOLE] | None = None
    frequency_hz: Frequency | None = None
    spacing_hz: Rate | None = None
    frequencies_hz: (
        Annotated[tuple[Frequency, ...], Field(min_length=1, max_length=MAX_CHANNELS), LISTED]
        | None
    ) = None
    sample_rate_hz: Rate | None = None

    p01: PerChannel | None = None
    p11: PerChannel | None = None

    slots: Slots | None = None
    slot_ms: Annotated[float, Field(ge=1e-5, le=3.6e6), MILLISECONDS] | None = None
    seed: Annotated[int, Field(ge=0, lt=2**64), WHOLE] | None = None

    policy: Annotated[Literal["round-robin"], WORD] = "round-robin"
    correlation: Annotated[Literal["positive", "negative", "auto"], WORD] = "auto"
    initial_belief: PerChannel | None = None

    samples: Annotated[int, Field(ge=4, le=MAX_SAMPLES), WHOLE] | None = None
    pfa: Annotated[float, Field(ge=1e-12, le=0.5), SHARE] = 0.01
    calibration_slots: Annotated[int, Field(ge=50, le=100_000), WHOLE] | None = None

    snr_db: Level | None = None
    emulator: EmulatorSection | None = None
    pluto: PlutoSection | None = None
    virtual_pluto: VirtualPlutoSection | None = None

    def __init__(self, /, **settings: Any) -> None:
        try:
            super().__init__(**settings)
        except ValidationError as error:
            raise explain(error, Scenario) from None

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.frequencies_hz:
            if self.frequency_hz is not None or self.spacing_hz is not None:
                raise ValueError("Give frequencies_hz, or frequency_hz and spacing_hz, not both")
            if len(set(self.frequencies_hz)) < len(self.frequencies_hz):
                raise ValueError("frequencies_hz names a frequency twice; remove one")
            if (self.channels or 0) > len(self.frequencies_hz):
                raise ValueError(
                    f"channels is {self.channels}, but frequencies_hz lists only "
                    f"{len(self.frequencies_hz)}; lower channels or list more"
                )
        count = self.stated_channels
        for key in ("p01", "p11", "initial_belief"):
            values = getattr(self, key) or ()
            if len(values) > 1 and len(values) != count:
                raise ValueError(
                    f"{key} has {len(values)} values for {count} channels; give one, or one each"
                )
        return self

    @property
    def stated_channels(self) -> int | None:
        """The number of channels, if it is given or a list implies it."""
        lists = [len(v) for v in (self.p01, self.p11, self.initial_belief) if v and len(v) > 1]
        return self.channels or len(self.frequencies_hz or ()) or next(iter(lists), None)

    def per_channel(self, values: tuple[float, ...]) -> tuple[float, ...]:
        return values * (self.stated_channels or 1) if len(values) == 1 else values

    def model(self) -> list[GilbertElliott] | None:
        """The channels that theory should expect, if p01 and p11 are known."""
        if not (self.p01 and self.p11):
            return None
        return list(map(GilbertElliott, self.per_channel(self.p01), self.per_channel(self.p11)))

    @property
    def rule(self) -> Correlation:
        """The rule that round robin follows: for `auto`, the model's sign, or else positive."""
        return (
            correlation_of(self.model() or []) if self.correlation == "auto" else self.correlation
        )

    def replace(self, **settings: object) -> "Scenario":
        """A checked copy with these settings."""
        return Scenario(**(dict(self) | settings))

    def with_defaults(self, **settings: object) -> "Scenario":
        """A checked copy that takes these settings where it has none."""
        return self.replace(**{k: v for k, v in settings.items() if getattr(self, k) is None})

    def to_yaml(self) -> str:
        settings = self.model_dump(mode="json", exclude_none=True)
        for key in ("p01", "p11"):
            if len(set(settings.get(key, ()))) == 1:
                settings[key] = settings[key][0]
        return yaml.safe_dump(settings, sort_keys=False, allow_unicode=True, width=2**20)


def required(setting: _T | None) -> _T:
    """A setting that opening the rig has filled in."""
    if setting is None:
        raise ScenarioError(
            "The scenario is not resolved. Take it from `open_rig` or a run folder."
        )
    return setting
