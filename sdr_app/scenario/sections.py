"""The sections of a scenario. Each is read only by the part that it names."""

from typing import Annotated, Any, Literal

from pydantic import Field

from emulator import Clock, Waveform
from sdr_app.scenario.fields import (
    MAX_CHANNELS,
    Count,
    Level,
    Microseconds,
    Ppm,
    Probability,
    Rate,
    SampleRange,
    Slots,
    StrictModel,
    Text,
)
from sdr_app.scenario.quantities import (
    DECIBELS,
    HERTZ,
    LISTED,
    MILLISECONDS,
    SECONDS,
    SHARE,
    WHOLE,
    WORD,
)
from sensing.modem.packet import MAX_PAYLOAD_BYTES

_Milliseconds = Annotated[float, Field(ge=0, le=1000), MILLISECONDS]


class EmulatorSection(StrictModel):
    """The emulated air's clock, waveform and impairments. See docs/protocol.md."""

    clock: Annotated[Clock, WORD] = "lock-step"
    waveform: Annotated[Waveform, WORD] = "gaussian"
    noise_dbfs: Annotated[float, Field(ge=-120, le=20), DECIBELS] = -40.0
    dc_spike_db: Level | None = None
    noise_correlation: Annotated[float, Field(ge=0, le=0.999), SHARE] = 0.0
    drift_db: Annotated[float, Field(ge=0, le=30), DECIBELS] = 0.0
    drift_period_slots: Slots = 100_000
    fading: bool = False
    clipping: bool = False
    impulse_db: Level | None = None
    impulse_samples: Count = 20
    impulse_period_samples: Count = 200
    wander_db: Annotated[float, Field(ge=0, le=10), DECIBELS] = 0.0
    wander_slots: Slots = 20
    gain_step_db: Level = 0.0
    floor_step_db: Level = 0.0
    step_slot: Slots = 500
    quantisation_db: Level | None = None
    noise: Text | None = None
    noise_range: SampleRange | None = None
    noise_format: Text | None = None
    path_loss_db: Annotated[float, Field(ge=0, le=200), DECIBELS] = 30.0
    delay_us: Microseconds = 0.0
    jammer_db: Level = 25.0


class PatternSection(StrictModel):
    """Primary users who leave one group of channels idle at a time. See docs/sharing.md."""

    good: Annotated[int, Field(ge=1, le=MAX_CHANNELS), WHOLE] = 1
    switch: Probability = 0.9


class PlutoSection(StrictModel):
    """How a Pluto is set up. See docs/pluto.md."""

    gain_db: Annotated[int, Field(ge=-10, le=73), DECIBELS] = 40
    settle_us: Microseconds = 128.0
    lo_offset_hz: Annotated[float, Field(ge=-3e7, le=3e7), HERTZ] | None = None
    fastlock: bool = False
    timeout_s: Annotated[float, Field(ge=0.01, le=60), SECONDS] = 0.5
    patience_s: Annotated[float, Field(ge=0, le=86_400), SECONDS] = 30.0
    tx_gain_db: Annotated[float, Field(ge=-89.75, le=0), DECIBELS] | None = None
    sync: Annotated[Literal["clock", "air"], WORD] | None = None
    loopback: bool = False


class VirtualPlutoSection(StrictModel):
    """The hardware that a virtual Pluto models. See docs/virtual-pluto.md."""

    latency_us: Microseconds = 0.0
    retune_us: Microseconds = 0.0
    settle_us: Microseconds = 100.0
    two_receivers: bool = False
    wide_range: bool = False
    crystal_ppm: Annotated[tuple[Ppm, ...], Field(min_length=1, max_length=64), LISTED] = (0.0,)
    loopback: bool = False


class FreeRunningSection(StrictModel):
    """How a radio behind rtl_tcp or SoapySDR is set up. See docs/rtl-sdr-and-soapy.md."""

    sample_rate_hz: Rate | None = None
    antenna: Text | None = None
    settle_ms: _Milliseconds = 5.0
    delay_ms: _Milliseconds = 1.0
    tune_ms: _Milliseconds = 100.0
    timeout_s: Annotated[float, Field(ge=0.01, le=60), SECONDS] = 6.0
    patience_s: Annotated[float, Field(ge=0, le=86_400), SECONDS] = 30.0


class VirtualRtlSection(StrictModel):
    """The hardware that a virtual RTL-SDR models. See docs/rtl-sdr-and-soapy.md."""

    tune_ms: _Milliseconds = 50.0
    block_samples: Annotated[int, Field(ge=256, le=2**18), WHOLE] = 131_072
    queue_blocks: Annotated[int, Field(ge=1, le=2000), WHOLE] = 500


class LinkSection(StrictModel):
    """The secondary link's packets and acknowledgements. See docs/link.md."""

    acks: Text | None = None
    payload_bytes: Annotated[int, Field(ge=1, le=MAX_PAYLOAD_BYTES), WHOLE] = 128
    payload: Text | None = None
    snr_db: Level = 20.0
    crystal_ppm: Ppm = 10.0
    expected_loss: Annotated[float, Field(ge=0, le=0.99), SHARE] | None = None


class SweepSection(StrictModel):
    """A sweep's grid. Values stay as typed, to be checked as part of each point's scenario."""

    cases: tuple[dict[str, Any], ...] = ()
    vary: dict[str, Any] = Field(default_factory=dict)
    runs: bool = False
    """Each point is a run on the scenario's radio, and not a simulation."""
