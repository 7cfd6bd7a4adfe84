"""Everything that determines the air. Two emulators with equal configs give equal samples."""

import json
from dataclasses import asdict, dataclass
from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, TypeAdapter, ValidationError, with_config

from emulator.errors import ConfigError

Waveform = Literal["gaussian", "qpsk", "ofdm"]
JammerKind = Literal["follower", "sweep", "round-robin"]
Clock = Literal["lock-step", "real-time"]

NO_JAMMING = "A jammer exists only in emulated air, and is never transmitted. Drop `jammer`."

_Positive = Annotated[float, Field(gt=0)]
_Count = Annotated[int, Field(ge=1)]


@dataclass(frozen=True)
class Impairments:
    """What a real receiver and a real path add. All are off by default."""

    dc_spike_db: float | None = None
    """The power of a constant offset, over the noise in a channel."""
    noise_correlation: float = 0.0
    """Between neighbouring noise samples, from 0 (white) to below 1."""
    drift_db: float = 0.0
    """The noise level swings this far each way, as a sine,"""
    drift_period_slots: int = 100_000
    """with this period."""
    fading: bool = False
    """Rayleigh fading of each primary user, drawn anew every slot."""
    clipping: bool = False
    """Round and clip to a 12-bit converter whose full scale is 1."""
    impulse_db: float | None = None
    """The power during an impulse, over the steady noise. Impulses come on top of that noise."""
    impulse_samples: _Count = 20
    """The length of each impulse."""
    impulse_period_samples: _Count = 200
    """From the start of one impulse to the start of the next."""
    wander_db: float = 0.0
    """The standard deviation of a noise level that wanders at random."""
    wander_slots: _Count = 20
    """About how long the wandering level takes to forget where it was."""
    gain_step_db: float = 0.0
    """From `step_slot` on, noise and signals alike are this much stronger."""
    floor_step_db: float = 0.0
    """From `step_slot` on, the noise alone is this much stronger."""
    step_slot: int = 500
    """The first slot after the step."""
    quantisation_db: float | None = None
    """Round I and Q to steps this far over the noise's RMS value in each. 0 is very coarse."""
    shadowing_db: float | None = None
    """The standard deviation of each primary user's log-normal shadowing, new in every slot."""

    @property
    def has_step(self) -> bool:
        """Whether the gain or the floor steps."""
        return bool(self.gain_step_db or self.floor_step_db)


@with_config(ConfigDict(allow_inf_nan=False))
@dataclass(frozen=True)
class AirConfig:
    """The channels, their primary users, the noise and the clock."""

    frequencies_hz: tuple[float, ...]
    """The centre of each channel."""
    p01: tuple[float, ...]
    """For each channel, P(idle next | busy)."""
    p11: tuple[float, ...]
    """For each channel, P(idle next | idle)."""
    seed: int
    bandwidth_hz: _Positive = 4e6
    """The width of a channel. A primary user's waveform is made at this sample rate."""
    snr_db: float = 10.0
    """A primary user's mean power, over the noise in its channel."""
    noise_dbfs: float = -40.0
    """The noise power in one channel's width."""
    waveform: Waveform = "gaussian"
    impairments: Impairments = Impairments()
    clock: Clock = "lock-step"
    slot_s: _Positive = 0.01
    path_loss_db: float = 30.0
    """Between any two radios: from full scale out at 0 dB of gain, to full scale in at 0 dB."""
    delay_s: Annotated[float, Field(ge=0)] = 0.0
    """From any radio's transmitter to any receiver."""
    on_radio: bool = False
    """A real transmitter plays these users. The server has their truth, and not their samples."""
    trace_slots: int = 0
    trace: str | None = None
    """From `pack_trace`. It is played in place of the chains, which then only describe it."""
    noise_samples: int = 0
    """The length of the recorded noise, or 0 if the noise is made up."""
    noise: str | None = None
    """From `pack_noise`. It is played in place of white noise, at `noise_dbfs`."""
    jammer: JammerKind | None = None
    jammer_db: float = 25.0
    """The jammer's power at any receiver, over the noise in a channel."""
    mean_idle_ms: tuple[_Positive, ...] = ()
    mean_busy_ms: tuple[_Positive, ...] = ()
    """With these, users switch at any instant, and the chains only describe the slots' starts."""
    row_s: _Positive | None = None
    """The time of one of the trace's rows, if that is not a slot. `trace_slots` counts rows."""
    cycles_ms: tuple[tuple[_Positive, ...], ...] = ()
    """For each channel, busy and idle times in turn. They repeat, in place of the mean times."""
    cycles_from: tuple[tuple[str, tuple[float, ...]], ...] = ()
    """The settings that the cycles were made from. The emulator only passes them on to clients."""
    sensor_loss_db: tuple[float, ...] = ()
    """How much weaker the primary users are at sensors 0, 1, and so on. Others have no loss."""

    def __post_init__(self) -> None:
        if not 0 < len(self.frequencies_hz) == len(self.p01) == len(self.p11):
            raise ConfigError("Give one frequency, one p01 and one p11 for each channel.")
        if self.jammer and self.on_radio:
            raise ConfigError(NO_JAMMING)
        if {len(self.mean_idle_ms), len(self.mean_busy_ms)} not in ({0}, {len(self.p01)}):
            raise ConfigError(
                "Give a mean idle time and a mean busy time for each channel, or none."
            )
        if len(self.cycles_ms) not in (0, len(self.p01)):
            raise ConfigError("Give a cycle for each channel, or none.")
        if self.jammer and self.is_unslotted:
            raise ConfigError("A jammer keeps to the slots, and so needs primary users who do.")

    @property
    def is_unslotted(self) -> bool:
        """Whether a primary user may switch within a slot."""
        return bool(self.row_s or self.cycles_ms or (self.mean_idle_ms and not self.trace_slots))

    @property
    def pass_slots(self) -> int:
        """How many whole slots the trace lasts. 0 if there is none."""
        if not self.row_s:
            return self.trace_slots
        return max(1, int(self.trace_slots * self.row_s / self.slot_s + 1e-6))

    def loss_db(self, sensor: int) -> float:
        """Give the fixed loss from the primary users to one sensor."""
        return self.sensor_loss_db[sensor] if sensor < len(self.sensor_loss_db) else 0.0

    def to_json(self) -> str:
        """Write it as the protocol's `describe` reply has it."""
        return json.dumps(asdict(self))

    @classmethod
    def from_json(cls, text: str | bytes) -> Self:
        """Read and check what `to_json` wrote."""
        try:
            return TypeAdapter(cls).validate_json(text)
        except ValidationError as error:
            first = error.errors()[0]
            raise ConfigError(f"Not a description of air: {first['loc']} {first['msg']}") from None
