"""The settings of the emulated band. Two emulators with equal configs produce equal samples."""

import json
from dataclasses import asdict, dataclass
from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, TypeAdapter, ValidationError, with_config

from emulator.errors import ConfigError

Waveform = Literal["gaussian", "qpsk", "ofdm"]
JammerKind = Literal["follower", "sweep", "round-robin"]
Clock = Literal["lock-step", "real-time"]

NO_JAMMING = (
    "A jammer exists only in the emulated band, and is never transmitted by a real radio. Remove "
    "`jammer`."
)

_Positive = Annotated[float, Field(gt=0)]
_Count = Annotated[int, Field(ge=1)]


@dataclass(frozen=True)
class Impairments:
    """The imperfections of a real receiver and a real radio path. All are off by default."""

    dc_spike_db: float | None = None
    """The power of a DC offset, in dB above the noise in one channel. None means no DC offset."""
    noise_correlation: float = 0.0
    """The correlation between successive noise samples, from 0 (white noise) to below 1."""
    drift_db: float = 0.0
    """The amplitude of a sinusoidal drift of the noise power over time, in dB."""
    drift_period_slots: int = 100_000
    """The period of the sinusoidal drift of the noise power, in slots."""
    fading: bool = False
    """Whether each primary user has Rayleigh fading, which is drawn again in every slot."""
    clipping: bool = False
    """Whether samples are rounded and clipped as by a 12-bit ADC with a full scale of 1."""
    impulse_db: float | None = None
    """The power of impulsive noise, in dB above the steady noise.

    None means no impulses. The impulses are added to the steady noise.
    """
    impulse_samples: _Count = 20
    """The length of each impulse, in samples."""
    impulse_period_samples: _Count = 200
    """The number of samples from the start of one impulse to the start of the next."""
    wander_db: float = 0.0
    """The standard deviation of a slow random variation of the noise power, in dB."""
    wander_slots: _Count = 20
    """The approximate correlation time of the random variation of the noise power, in slots."""
    gain_step_db: float = 0.0
    """A step in gain, in dB. From `step_slot` on, both noise and signals are this much stronger."""
    floor_step_db: float = 0.0
    """A step in the noise floor, in dB.

    From `step_slot` on, only the noise is this much stronger.
    """
    step_slot: int = 500
    """The first slot in which `gain_step_db` and `floor_step_db` apply."""
    quantisation_db: float | None = None
    """The quantisation step of I and Q, in dB above the RMS noise of I or Q alone.

    At 0 dB, one step is as large as the RMS noise, which is very coarse. None means no
    quantisation.
    """
    shadowing_db: float | None = None
    """The standard deviation of each primary user's log-normal shadowing, in dB.

    The shadowing is drawn again in every slot. None means no shadowing.
    """

    @property
    def has_step(self) -> bool:
        """Whether there is a step in the gain or in the noise floor."""
        return bool(self.gain_step_db or self.floor_step_db)


@with_config(ConfigDict(allow_inf_nan=False))
@dataclass(frozen=True)
class AirConfig:
    """The settings of an emulated band: its channels, primary users, noise and clock."""

    frequencies_hz: tuple[float, ...]
    """The centre frequency of each channel, in Hz."""
    p01: tuple[float, ...]
    """For each channel, P(idle in the next slot | busy now)."""
    p11: tuple[float, ...]
    """For each channel, P(idle in the next slot | idle now)."""
    seed: int
    """The seed of the random traffic, signals and noise, from 0 to 2^64 - 1."""
    bandwidth_hz: _Positive = 4e6
    """The width of a channel, in Hz. A primary user's waveform is generated at this sample rate."""
    snr_db: float = 10.0
    """A primary user's mean power, in dB above the noise in its channel."""
    noise_dbfs: float = -40.0
    """The noise power in the width of one channel, in dB relative to full scale."""
    waveform: Waveform = "gaussian"
    """The signal that the primary users transmit: "gaussian", "qpsk" or "ofdm"."""
    impairments: Impairments = Impairments()
    """The imperfections of the receiver and of the radio path."""
    clock: Clock = "lock-step"
    """How the emulator's time advances: "lock-step" or "real-time".

    In lock-step, time waits for the clients. In real time, it runs whether or not they keep up.
    """
    slot_s: _Positive = 0.01
    """The length of a slot, in seconds."""
    path_loss_db: float = 30.0
    """The path loss between any two radios, in dB.

    With no loss and both gains at 0 dB, a signal transmitted at full scale would be received at
    full scale.
    """
    delay_s: Annotated[float, Field(ge=0)] = 0.0
    """The delay from any radio's transmitter to any receiver, in seconds."""
    on_radio: bool = False
    """Whether a real radio transmits the primary users' signals over the air.

    If so, use the emulator's server only for ground truth, and take the samples from a real
    receiver.
    """
    trace_slots: int = 0
    """The number of rows (time steps) in the recorded traffic `trace`, or 0 if there is none."""
    trace: str | None = None
    """Recorded idle and busy states, encoded as text by `pack_trace`. None means no trace.

    If there is a trace, the primary users replay it. `p01` and `p11` then only describe the trace,
    and are not used to generate traffic.
    """
    noise_samples: int = 0
    """The number of samples of recorded noise, or 0 if the noise is generated."""
    noise: str | None = None
    """Recorded noise, encoded as text by `pack_noise`. None means generated white noise.

    The recording is scaled to the power `noise_dbfs`.
    """
    jammer: JammerKind | None = None
    """The kind of jammer: "follower", "sweep" or "round-robin". None means no jammer."""
    jammer_db: float = 25.0
    """The jammer's power at every receiver, in dB above the noise in one channel."""
    mean_idle_ms: tuple[_Positive, ...] = ()
    """Each channel's mean idle time, in milliseconds. Leave it empty for slotted traffic.

    If mean times are given, the primary users can change state at any instant. `p01` and `p11` then
    only describe how the state changes from the start of one slot to the start of the next.
    """
    mean_busy_ms: tuple[_Positive, ...] = ()
    """Each channel's mean busy time, in milliseconds. Give it together with `mean_idle_ms`."""
    row_s: _Positive | None = None
    """The duration of one row of the trace, in seconds. None means that each row is one slot."""
    cycles_ms: tuple[tuple[_Positive, ...], ...] = ()
    """For each channel, a repeating list of alternating busy and idle times, in milliseconds.

    If given, these cycles are played instead of the mean times.
    """
    cycles_from: tuple[tuple[str, tuple[float, ...]], ...] = ()
    """The traffic settings from which the busy and idle times in `cycles_ms` were generated.

    The emulator does not use these settings. It only reports them to its clients.
    """
    sensor_loss_db: tuple[float, ...] = ()
    """The extra loss from the primary users to sensors 0, 1, and so on, in dB.

    Sensors that are not listed have no extra loss.
    """

    def __post_init__(self) -> None:
        if not 0 < len(self.frequencies_hz) == len(self.p01) == len(self.p11):
            raise ConfigError("Give one frequency, one p01 and one p11 for each channel.")
        if self.jammer and self.on_radio:
            raise ConfigError(NO_JAMMING)
        if {len(self.mean_idle_ms), len(self.mean_busy_ms)} not in ({0}, {len(self.p01)}):
            raise ConfigError(
                "Give a mean idle time and a mean busy time for every channel, or for no channel."
            )
        if len(self.cycles_ms) not in (0, len(self.p01)):
            raise ConfigError(
                "Give a cycle of busy and idle times for every channel, or for no channel."
            )
        if self.jammer and self.is_unslotted:
            raise ConfigError(
                "A jammer works only with slotted primary users. Remove the jammer, or use "
                "slotted traffic."
            )

    @property
    def is_unslotted(self) -> bool:
        """Whether a primary user may change state within a slot."""
        return bool(self.row_s or self.cycles_ms or (self.mean_idle_ms and not self.trace_slots))

    @property
    def pass_slots(self) -> int:
        """The length of the recorded trace in whole slots, or 0 if there is no trace."""
        if not self.row_s:
            return self.trace_slots
        return max(1, int(self.trace_slots * self.row_s / self.slot_s + 1e-6))

    def loss_db(self, sensor: int) -> float:
        """Return the fixed loss from the primary users to one sensor, in dB."""
        return self.sensor_loss_db[sensor] if sensor < len(self.sensor_loss_db) else 0.0

    def to_json(self) -> str:
        """Return the config as JSON, in the format of the protocol's `describe` reply."""
        return json.dumps(asdict(self))

    @classmethod
    def from_json(cls, text: str | bytes) -> Self:
        """Parse and validate a config that `to_json` wrote."""
        try:
            return TypeAdapter(cls).validate_json(text)
        except ValidationError as error:
            first = error.errors()[0]
            raise ConfigError(
                f"This is not a valid emulator configuration: {first['loc']} {first['msg']}"
            ) from None
