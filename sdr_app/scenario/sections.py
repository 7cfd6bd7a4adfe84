"""The sections of a scenario. Each is read only by the part that it names."""

from functools import partial
from typing import Annotated, Literal

from pydantic import Field

from emulator import Clock, Waveform
from emulator.pluto.usb import FLOOR_DBFS, UsbTimes
from sdr_app.jobs import Job
from sdr_app.scenario.declaration import Declared, Group, setting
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
    Storable,
    Text,
)
from sdr_app.scenario.quantities import (
    DECIBELS,
    HERTZ,
    LISTED,
    MEGABYTES_PER_S,
    MILLISECONDS,
    SECONDS,
    SHARE,
    WHOLE,
    WORD,
)
from sdr_app.scenario.scopes import (
    A_JAMMER,
    HARDWARE,
    MAKING_SAMPLES,
    NO_SAMPLES,
    ON_A_RADIO,
    OPEN_ERROR_RATES,
    PACKETS,
    SENSING,
    SERVING,
)
from sensing.modem.packet import MAX_PAYLOAD_BYTES

_Milliseconds = Annotated[float, Field(ge=0, le=1000), MILLISECONDS]

# What the settings of a section have in common.
_impairment = partial(setting, used_by=MAKING_SAMPLES, noted_by=NO_SAMPLES | Job.PLAYOUT)
_on_the_path = partial(
    setting,
    used_by=MAKING_SAMPLES | NO_SAMPLES,
    noted_by=Job.PLAYOUT,
    needs=OPEN_ERROR_RATES,
    group=Group.SENSORS,
)
_of_pattern = partial(setting, used_by=SENSING | SERVING | Job.SIMULATE, refused_by=Job.THEORY)
_of_hardware = partial(setting, used_by=ON_A_RADIO, needs=HARDWARE)
_of_virtual_radio = partial(setting, used_by=Job.EMULATE)
_of_usb = partial(_of_virtual_radio, only_with=("virtual_pluto.connection",))
_of_link = partial(setting, used_by=Job.RUN, needs=PACKETS)


class EmulatorSection(Declared):
    """The emulated air's clock, waveform and impairments."""

    clock: Annotated[Clock, WORD] = setting(
        "How the emulator's time passes: lock-step (it waits for the radio, so a run can be "
        "repeated exactly) or real-time.",
        SENSING | Job.EMULATE,
        example="real-time",
        default="lock-step",
        flag="--clock CLOCK",
        group=Group.RADIO,
    )
    waveform: Annotated[Waveform, WORD] = setting(
        "What primary users send: gaussian, qpsk (roll-off 0.35) or ofdm (52 of 64 carriers).",
        MAKING_SAMPLES | Job.PLAYOUT,
        example="qpsk",
        default="gaussian",
        noted_by=NO_SAMPLES,
        flag="--waveform NAME",
        group=Group.TRAFFIC,
    )
    noise_dbfs: Annotated[float, Field(ge=-120, le=20), DECIBELS] = setting(
        "The noise power within one channel's width.", MAKING_SAMPLES, example="-30", default=-40.0
    )
    dc_spike_db: Level | None = _impairment(
        "The power of a DC offset, over the noise.", example="60"
    )
    noise_correlation: Annotated[float, Field(ge=0, le=0.999), SHARE] = _impairment(
        "The correlation between neighbouring noise samples.", example="0.8", default=0.0
    )
    drift_db: Annotated[float, Field(ge=0, le=30), DECIBELS] = _impairment(
        "The noise level swings this far each way, as a sine.", example="20", default=0.0
    )
    drift_period_slots: Slots = _impairment(
        "The period of the drift.", example="300", default=100_000, only_with=("emulator.drift_db",)
    )
    fading: bool = _on_the_path(
        "Rayleigh fading of the primary users, drawn anew for each sensor and slot.",
        example="true",
        default=False,
        flag="--fading",
    )
    shadowing_db: Annotated[float, Field(ge=0, le=20), DECIBELS] | None = _on_the_path(
        "Log-normal shadowing of the primary users with this standard deviation, drawn anew for "
        "each sensor and slot.",
        example="6",
        neutral=0,
        flag="--shadowing-db SIGMA",
        axis="Shadowing's standard deviation (dB)",
    )
    clipping: bool = _impairment(
        "A 12-bit converter with full scale 1.", example="true", default=False
    )
    impulse_db: Level | None = _impairment(
        "Recurring impulses, this far over the noise.", example="15"
    )
    impulse_samples: Count = _impairment(
        "The length of each impulse.", example="5", default=20, only_with=("emulator.impulse_db",)
    )
    impulse_period_samples: Count = _impairment(
        "From one impulse to the next.",
        example="90",
        default=200,
        only_with=("emulator.impulse_db",),
    )
    wander_db: Annotated[float, Field(ge=0, le=10), DECIBELS] = _impairment(
        "The standard deviation of a noise level that wanders at random.", example="3", default=0.0
    )
    wander_slots: Slots = _impairment(
        "The memory of the wandering level.",
        example="3",
        default=20,
        only_with=("emulator.wander_db",),
    )
    gain_step_db: Level = _impairment(
        "From step_slot on, everything is this much stronger.", example="6", default=0.0
    )
    floor_step_db: Level = _impairment(
        "From step_slot on, the noise alone is this much stronger.", example="6", default=0.0
    )
    step_slot: Slots = _impairment(
        "The first slot after the step.",
        example="100",
        default=500,
        only_with=("emulator.gain_step_db", "emulator.floor_step_db"),
    )
    quantisation_db: Level | None = _impairment(
        "I and Q are rounded to steps this far over the noise's RMS value.", example="6"
    )
    noise: Text | None = _impairment(
        "Use this IQ recording as the noise, in place of white noise.",
        example="quiet.cf32",
        flag="--noise FILE",
        group=Group.NOISE,
        names="file",
    )
    noise_range: SampleRange | None = _impairment(
        "The samples of it to use, which should hold no signal.",
        example="0..9000",
        only_with=("emulator.noise",),
        flag="--noise-range FIRST..END",
        group=Group.NOISE,
    )
    noise_format: Text | None = _impairment(
        "Its sample type, if it is raw: cu8, cs8, cs16, cf32 or cf64.",
        example="cs16",
        only_with=("emulator.noise",),
        flag="--noise-format TYPE",
        group=Group.NOISE,
    )
    path_loss_db: Annotated[float, Field(ge=0, le=200), DECIBELS] = setting(
        "The loss between any two radios. A signal arrives at its own dBFS, plus the TX and RX "
        "gains, less this. A ZMQ client's are 0 and 40 dB.",
        Job.EMULATE,
        example="50",
        default=30.0,
    )
    delay_us: Microseconds = setting(
        "The delay between any two radios.", Job.RUN | Job.EMULATE, example="20000", default=0.0
    )
    jammer_db: Level = setting(
        "A jammer's power at any receiver, over the noise.",
        Job.RUN | Job.EMULATE,
        example="-15",
        default=25.0,
        noted_by=Job.SIMULATE,
        needs=A_JAMMER,
    )


class PatternSection(Declared):
    """Primary users who leave one group of channels idle at a time."""

    good: Annotated[int, Field(ge=1, le=MAX_CHANNELS), WHOLE] = _of_pattern(
        "How many channels are in a group.", example="2", default=1
    )
    switch: Probability = _of_pattern(
        "The chance in each slot that the next group takes over.", example="0.1", default=0.9
    )
    order_seed: Annotated[int, Field(ge=0), WHOLE] | None = _of_pattern(
        "Fixes the groups and their order, whatever the seed. Default: the seed.", example="7"
    )


class PlutoSection(Declared):
    """How a Pluto is set up."""

    gain_db: Annotated[int, Field(ge=-10, le=73), DECIBELS] = _of_hardware(
        "The receive gain, unless the scenario states one for any radio.", example="20", default=40
    )
    settle_us: Microseconds = _of_hardware(
        "How much of each capture to drop, while the tuner settles.", example="300", default=128.0
    )
    lo_offset_hz: Annotated[float, Field(ge=-3e7, le=3e7), HERTZ] | None = _of_hardware(
        "How far above the channel to tune, so that its carrier is not taken for DC. Default: "
        "1/16 of the sample rate, or less if neighbours are close.",
        example="0",
    )
    fastlock: bool = _of_hardware(
        "Retune to the first 8 channels from stored synthesiser profiles, which is faster.",
        example="true",
        default=False,
    )
    timeout_s: Annotated[float, Field(ge=0.01, le=60), SECONDS] = _of_hardware(
        "How long to wait for each command, besides a capture's length.", example="2", default=0.5
    )
    patience_s: Annotated[float, Field(ge=0, le=86_400), SECONDS] = _of_hardware(
        "How long to keep reconnecting.", example="5", default=30.0
    )
    tx_gain_db: Annotated[float, Field(ge=-89.75, le=0), DECIBELS] | None = _of_hardware(
        "The Pluto's transmit gain, from -89.75 (weakest) to 0 (full power). A Pluto sends "
        "nothing unless you give it.",
        used_by=Job.RUN | Job.PLAYOUT,
        example="-30",
        flag="--tx-gain-db DB",
        group=Group.TRANSMITTING,
    )
    sync: Annotated[Literal["clock", "air"], WORD] | None = _of_hardware(
        "How a Pluto knows when a slot begins: clock (this computer's) or air (from when "
        "the primary users switch). Default: air if --truth names a transmitter, or with "
        "--loopback.",
        used_by=SENSING,
        example="air",
        flag="--sync SOURCE",
        group=Group.RADIO,
    )
    loopback: bool = _of_hardware(
        "Have the same Pluto play the primary users, over a cable from TX to RX.",
        used_by=SENSING,
        example="true",
        default=False,
        flag="--loopback",
        group=Group.TRANSMITTING,
    )


class VirtualPlutoSection(Declared):
    """The hardware that a virtual Pluto models."""

    latency_us: Microseconds = _of_virtual_radio(
        "Added to every round trip.", example="200", default=0.0
    )
    retune_us: Microseconds = _of_virtual_radio(
        "How long a normal tune takes.", example="300", default=0.0
    )
    settle_us: Microseconds = _of_virtual_radio(
        "How long samples are disturbed after a retune.", example="400", default=100.0
    )
    two_receivers: bool = _of_virtual_radio(
        "A 2r2t board, which samples at up to 30.72 MS/s.", example="true", default=False
    )
    wide_range: bool = _of_virtual_radio(
        "Tunes from 70 to 6,000 MHz in place of 325 to 3,800, and takes bandwidths over 20 MHz.",
        example="true",
        default=False,
    )
    crystal_ppm: Annotated[tuple[Ppm, ...], Field(min_length=1, max_length=64), LISTED] = (
        _of_virtual_radio(
            "The crystal's error: one value, or one for each Pluto.", example="25", default=(0.0,)
        )
    )
    loopback: bool = _of_virtual_radio(
        "Each Pluto's TX is cabled to its own RX too.", example="true", default=False
    )
    connection: Literal["usb"] | None = _of_virtual_radio(
        "`usb` makes each Pluto as slow and as quiet as a real one on USB. Default: it answers "
        "at once.",
        example="usb",
    )
    usb_round_trip_us: Microseconds = _of_usb(
        "The time of any command.", example="300", default=round(1e6 * UsbTimes.round_trip_s, 3)
    )
    usb_retune_us: Microseconds = _of_usb(
        "The median time of a retune.", example="900", default=round(1e6 * UsbTimes.retune_s, 3)
    )
    usb_slow_retune_us: Microseconds = _of_usb(
        "The time that 95% of retunes stay under.",
        example="4000",
        default=round(1e6 * UsbTimes.slow_retune_s, 3),
    )
    usb_megabytes_per_s: Annotated[float, Field(ge=0.01, le=1e6), MEGABYTES_PER_S] = _of_usb(
        "How fast samples cross. Each is 4 bytes.", example="12", default=UsbTimes.bytes_per_s / 1e6
    )
    usb_floor_dbfs: Annotated[float, Field(ge=-120, le=0), DECIBELS] = _of_usb(
        "The receiver's noise in 1 MHz at a gain of 40 dB, unless emulator.noise_dbfs is set.",
        example="-65",
        default=FLOOR_DBFS,
    )
    lo_leak_db: Level | None = _of_virtual_radio(
        "A Pluto hears its own TX LO this far over the noise, even when fully attenuated.",
        example="3",
    )


class FreeRunningSection(Declared):
    """How a radio behind rtl_tcp or SoapySDR is set up."""

    sample_rate_hz: Rate | None = _of_hardware(
        "The radio's own sample rate. State a higher one to park on a wider plan.", example="8M"
    )
    antenna: Text | None = _of_hardware("SoapySDR's name for the port.", example="RX2")
    amplifier: bool = _of_hardware(
        "Turn on a HackRF's RF amplifier, which adds 14 dB. A strong signal can destroy it.",
        example="true",
        default=False,
    )
    settle_ms: _Milliseconds = _of_hardware(
        "How much to drop after each retune, while the tuner settles.", example="10", default=5.0
    )
    delay_ms: _Milliseconds = _of_hardware(
        "The least time that a full block takes to arrive.", example="20", default=1.0
    )
    tune_ms: _Milliseconds = _of_hardware(
        "The longest tune, on an rtl_tcp server with no test mode.", example="200", default=100.0
    )
    timeout_s: Annotated[float, Field(ge=0.01, le=60), SECONDS] = _of_hardware(
        "How long to wait for rtl_tcp to answer a new connection.", example="10", default=6.0
    )
    patience_s: Annotated[float, Field(ge=0, le=86_400), SECONDS] = _of_hardware(
        "How long to keep restarting.", example="5", default=30.0
    )


class VirtualRtlSection(Declared):
    """The hardware that a virtual RTL-SDR models."""

    tune_ms: _Milliseconds = _of_virtual_radio(
        "How long a change of frequency or rate takes.", example="5", default=50.0
    )
    block_samples: Annotated[int, Field(ge=256, le=2**18), WHOLE] = _of_virtual_radio(
        "How many samples are sent at a time.", example="4096", default=131_072
    )
    queue_blocks: Annotated[int, Field(ge=1, le=2000), WHOLE] = _of_virtual_radio(
        "How many unsent blocks are kept before the oldest is dropped.", example="10", default=500
    )


class LinkSection(Declared):
    """The secondary link's packets and acknowledgements."""

    acks: Text | None = _of_link(
        "The address at which `sdr-app receive` acknowledges packets. "
        "Default tcp://127.0.0.1:5556.",
        used_by=Job.RUN | Job.RECEIVE,
        example="tcp://127.0.0.1:6000",
        flag="--acks tcp://HOST:PORT",
        group=Group.TRANSMITTING,
        names="address",
    )
    payload_bytes: Annotated[int, Field(ge=1, le=MAX_PAYLOAD_BYTES), WHOLE] = _of_link(
        "The data in each packet. With --data, the default is as much as the slot allows.",
        used_by=Job.RUN | Job.RECEIVE,
        example="16",
        default=128,
    )
    payload: Text | None = _of_link(
        "A file for the packets to carry, again and again. Default: random bytes.",
        example="message.txt",
        flag="--payload FILE",
        group=Group.TRANSMITTING,
        names="file",
    )
    snr_db: Level = _of_link(
        "On the emulator: a packet's power over the noise in its channel. Es/N0 is 3 dB more.",
        example="0",
        default=20.0,
        noted_by=Job.SIMULATE,
    )
    crystal_ppm: Ppm = _of_link(
        "On the emulator: the error in the sender's frequency and sample clock.",
        example="900",
        default=10.0,
        noted_by=Job.SIMULATE,
    )
    expected_loss: Annotated[float, Field(ge=0, le=0.99), SHARE] | None = _of_link(
        "The share of packets that the prediction expects to lose on an idle channel. Default 0.",
        example="0.3",
        noted_by=Job.SIMULATE,
        neutral=0,
    )


class SweepSection(Declared):
    """A sweep's grid. Values stay as typed, to be checked as part of each point's scenario.

    It says which scenarios to make, and is no setting of any of them.
    """

    cases: tuple[dict[str, Storable], ...] = Field(
        (), description="Sets of settings. Each is combined with every value in vary."
    )
    vary: dict[str, Storable] = Field(
        default_factory=dict, description="For each key to sweep, a list or a range."
    )
    runs: bool = Field(
        False, description="Each point is a run on the scenario's radio, not a simulation."
    )
    y: str | None = Field(
        None, description="The column of sweep.csv to plot. Default: what the points are ranked by."
    )
