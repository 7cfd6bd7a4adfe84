"""The sections of a scenario. Each section contains the settings of one part of the testbed."""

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

# These helpers supply the arguments that the settings of one section have in common.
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
    """The emulator's clock, the primary users' waveform, and the receiver's impairments."""

    clock: Annotated[Clock, WORD] = setting(
        "How time passes in the emulator: lock-step (the emulator waits for the radio, so a run "
        "can be repeated exactly) or real-time.",
        SENSING | Job.EMULATE,
        example="real-time",
        default="lock-step",
        flag="--clock CLOCK",
        group=Group.RADIO,
    )
    waveform: Annotated[Waveform, WORD] = setting(
        "The waveform that the emulated primary users transmit: gaussian, qpsk (roll-off 0.35) or "
        "ofdm (52 of 64 subcarriers used).",
        MAKING_SAMPLES | Job.PLAYOUT,
        example="qpsk",
        default="gaussian",
        noted_by=NO_SAMPLES,
        flag="--waveform NAME",
        group=Group.TRAFFIC,
    )
    noise_dbfs: Annotated[float, Field(ge=-120, le=20), DECIBELS] = setting(
        "The noise power in the bandwidth of one channel, in dBFS.",
        MAKING_SAMPLES,
        example="-30",
        default=-40.0,
    )
    dc_spike_db: Level | None = _impairment(
        "Add a DC offset to the received samples. This is its power, in dB above the noise.",
        example="60",
    )
    noise_correlation: Annotated[float, Field(ge=0, le=0.999), SHARE] = _impairment(
        "The correlation coefficient between consecutive noise samples. 0 gives white noise.",
        example="0.8",
        default=0.0,
    )
    drift_db: Annotated[float, Field(ge=0, le=30), DECIBELS] = _impairment(
        "Make the noise floor drift up and down as a sine wave, with this amplitude in dB.",
        example="20",
        default=0.0,
    )
    drift_period_slots: Slots = _impairment(
        "The period of the sine wave that drift_db adds to the noise floor, in slots.",
        example="300",
        default=100_000,
        only_with=("emulator.drift_db",),
    )
    fading: bool = _on_the_path(
        "Apply Rayleigh fading to the primary users' signals. The fading is independent for each "
        "sensor and each slot.",
        example="true",
        default=False,
        flag="--fading",
    )
    shadowing_db: Annotated[float, Field(ge=0, le=20), DECIBELS] | None = _on_the_path(
        "Apply log-normal shadowing to the primary users' signals, with this standard deviation "
        "in dB. The shadowing is independent for each sensor and each slot.",
        example="6",
        neutral=0,
        flag="--shadowing-db SIGMA",
        axis="Shadowing's standard deviation (dB)",
    )
    clipping: bool = _impairment(
        "Pass the samples through a 12-bit analogue-to-digital converter, which clips them at a "
        "full scale of 1.",
        example="true",
        default=False,
    )
    impulse_db: Level | None = _impairment(
        "Add periodic noise impulses. This is their power, in dB above the steady noise.",
        example="15",
    )
    impulse_samples: Count = _impairment(
        "The length of each noise impulse, in samples.",
        example="5",
        default=20,
        only_with=("emulator.impulse_db",),
    )
    impulse_period_samples: Count = _impairment(
        "The number of samples from the start of one noise impulse to the start of the next.",
        example="90",
        default=200,
        only_with=("emulator.impulse_db",),
    )
    wander_db: Annotated[float, Field(ge=0, le=10), DECIBELS] = _impairment(
        "Make the noise floor vary at random over time, with this standard deviation in dB.",
        example="3",
        default=0.0,
    )
    wander_slots: Slots = _impairment(
        "The correlation time of the random variation that wander_db adds to the noise floor, in "
        "slots.",
        example="3",
        default=20,
        only_with=("emulator.wander_db",),
    )
    gain_step_db: Level = _impairment(
        "A sudden change in the receiver's gain. From the slot step_slot onwards, both signals "
        "and noise are stronger by this many dB.",
        example="6",
        default=0.0,
    )
    floor_step_db: Level = _impairment(
        "A sudden change in the noise floor. From the slot step_slot onwards, the noise is "
        "stronger by this many dB, and signals are unchanged.",
        example="6",
        default=0.0,
    )
    step_slot: Slots = _impairment(
        "The first slot in which gain_step_db and floor_step_db apply.",
        example="100",
        default=500,
        only_with=("emulator.gain_step_db", "emulator.floor_step_db"),
    )
    quantisation_db: Level | None = _impairment(
        "Quantise I and Q. This is the size of one quantisation step, in dB relative to the RMS "
        "value of the noise.",
        example="6",
    )
    noise: Text | None = _impairment(
        "Use this IQ recording as the emulated receiver's noise, instead of white noise.",
        example="quiet.cf32",
        flag="--noise FILE",
        group=Group.NOISE,
        names="file",
    )
    noise_range: SampleRange | None = _impairment(
        "The range of samples to use from the --noise recording. Choose a range that contains no "
        "signal.",
        example="0..9000",
        only_with=("emulator.noise",),
        flag="--noise-range FIRST..END",
        group=Group.NOISE,
    )
    noise_format: Text | None = _impairment(
        "The sample type of the --noise recording, if it is a raw IQ file: cu8, cs8, cs16, cf32 "
        "or cf64.",
        example="cs16",
        only_with=("emulator.noise",),
        flag="--noise-format TYPE",
        group=Group.NOISE,
    )
    path_loss_db: Annotated[float, Field(ge=0, le=200), DECIBELS] = setting(
        "The path loss between any two radios, in dB. The received level is the transmitted level "
        "in dBFS, plus the TX gain and the RX gain, minus this loss. A radio that connects over "
        "ZMQ has a TX gain of 0 dB and an RX gain of 40 dB.",
        Job.EMULATE,
        example="50",
        default=30.0,
    )
    delay_us: Microseconds = setting(
        "The propagation delay between any two radios, in microseconds.",
        Job.RUN | Job.EMULATE,
        example="20000",
        default=0.0,
    )
    jammer_db: Level = setting(
        "The power of the jammer at every receiver, in dB above the noise.",
        Job.RUN | Job.EMULATE,
        example="-15",
        default=25.0,
        noted_by=Job.SIMULATE,
        needs=A_JAMMER,
    )


class PatternSection(Declared):
    """A traffic pattern in which exactly one group of channels is idle at a time."""

    good: Annotated[int, Field(ge=1, le=MAX_CHANNELS), WHOLE] = _of_pattern(
        "The channels are divided into groups of this size. One group is idle at a time.",
        example="2",
        default=1,
    )
    switch: Probability = _of_pattern(
        "The probability, in each slot, that the idle group of channels becomes busy and the "
        "next group becomes idle.",
        example="0.1",
        default=0.9,
    )
    order_seed: Annotated[int, Field(ge=0), WHOLE] | None = _of_pattern(
        "A separate random seed that decides how the channels are grouped, and the order in "
        "which the groups become idle. If you give it, the groups and their order stay the same "
        "when `seed` changes. Default: the value of `seed`.",
        example="7",
    )


class PlutoSection(Declared):
    """How a Pluto is set up."""

    gain_db: Annotated[int, Field(ge=-10, le=73), DECIBELS] = _of_hardware(
        "The Pluto's receive gain, in dB. The top-level gain_db overrides it.",
        example="20",
        default=40,
    )
    settle_us: Microseconds = _of_hardware(
        "The time that the tuner needs to settle, in microseconds. The samples from this time "
        "are discarded at the start of each capture.",
        example="300",
        default=128.0,
    )
    lo_offset_hz: Annotated[float, Field(ge=-3e7, le=3e7), HERTZ] | None = _of_hardware(
        "How far above the channel's centre frequency to tune, in Hz. The offset keeps a carrier "
        "at the centre from being mistaken for the receiver's DC offset. Default: 1/16 of the "
        "sample rate, or less if the neighbouring channels are close.",
        example="0",
    )
    fastlock: bool = _of_hardware(
        "Retune faster, by storing the frequency synthesiser's settings for each channel. Only "
        "the first 8 channels can be stored.",
        example="true",
        default=False,
    )
    timeout_s: Annotated[float, Field(ge=0.01, le=60), SECONDS] = _of_hardware(
        "How long to wait for the Pluto to answer a command, in seconds. When samples are "
        "captured, the duration of the capture is added to this time.",
        example="2",
        default=0.5,
    )
    patience_s: Annotated[float, Field(ge=0, le=86_400), SECONDS] = _of_hardware(
        "How long to keep trying to reconnect after the connection to the Pluto is lost, in "
        "seconds.",
        example="5",
        default=30.0,
    )
    tx_gain_db: Annotated[float, Field(ge=-89.75, le=0), DECIBELS] | None = _of_hardware(
        "The Pluto's transmit gain in dB, from -89.75 (weakest) to 0 (full power). A Pluto "
        "transmits nothing unless you give this setting.",
        used_by=Job.RUN | Job.PLAYOUT,
        example="-30",
        flag="--tx-gain-db DB",
        group=Group.TRANSMITTING,
    )
    sync: Annotated[Literal["clock", "air"], WORD] | None = _of_hardware(
        "How a Pluto finds the start of each slot: clock (from this computer's clock) or air "
        "(from the moments at which the received primary users turn on and off). The default is "
        "air if the primary users are slotted, and either --truth names a transmitter or you "
        "give --loopback. Otherwise the default is clock.",
        used_by=SENSING,
        example="air",
        flag="--sync SOURCE",
        group=Group.RADIO,
    )
    loopback: bool = _of_hardware(
        "Use one Pluto both to transmit the primary users' signals and to sense them. Connect its "
        "TX port to its RX port with a cable.",
        used_by=SENSING,
        example="true",
        default=False,
        flag="--loopback",
        group=Group.TRANSMITTING,
    )


class VirtualPlutoSection(Declared):
    """The hardware that a virtual Pluto models."""

    latency_us: Microseconds = _of_virtual_radio(
        "An extra delay that is added to the round trip of every command, in microseconds.",
        example="200",
        default=0.0,
    )
    retune_us: Microseconds = _of_virtual_radio(
        "The time of a normal retune (one without fastlock), in microseconds.",
        example="300",
        default=0.0,
    )
    settle_us: Microseconds = _of_virtual_radio(
        "How long the samples are disturbed after a retune, in microseconds.",
        example="400",
        default=100.0,
    )
    two_receivers: bool = _of_virtual_radio(
        "Model a board with two receivers and two transmitters (2r2t). Its highest sample rate is "
        "30.72 MS/s.",
        example="true",
        default=False,
    )
    wide_range: bool = _of_virtual_radio(
        "Model a Pluto that tunes from 70 to 6,000 MHz instead of 325 to 3,800 MHz, and that "
        "accepts bandwidths above 20 MHz.",
        example="true",
        default=False,
    )
    crystal_ppm: Annotated[tuple[Ppm, ...], Field(min_length=1, max_length=64), LISTED] = (
        _of_virtual_radio(
            "The frequency error of the crystal oscillator, in parts per million. Give one value, "
            "or one for each virtual Pluto.",
            example="25",
            default=(0.0,),
        )
    )
    loopback: bool = _of_virtual_radio(
        "Also connect each virtual Pluto's TX port to its own RX port, as a loopback cable does.",
        example="true",
        default=False,
    )
    connection: Literal["usb"] | None = _of_virtual_radio(
        "`usb` gives each virtual Pluto the delays and the low noise floor of a real Pluto on "
        "USB. By default, a virtual Pluto answers immediately.",
        example="usb",
    )
    usb_round_trip_us: Microseconds = _of_usb(
        "With `connection: usb`, the round-trip time of every command, in microseconds.",
        example="300",
        default=round(1e6 * UsbTimes.round_trip_s, 3),
    )
    usb_retune_us: Microseconds = _of_usb(
        "With `connection: usb`, the median time of a retune, in microseconds.",
        example="900",
        default=round(1e6 * UsbTimes.retune_s, 3),
    )
    usb_slow_retune_us: Microseconds = _of_usb(
        "With `connection: usb`, the 95th percentile of the time of a retune, in microseconds.",
        example="4000",
        default=round(1e6 * UsbTimes.slow_retune_s, 3),
    )
    usb_megabytes_per_s: Annotated[float, Field(ge=0.01, le=1e6), MEGABYTES_PER_S] = _of_usb(
        "With `connection: usb`, the transfer rate of the samples, in megabytes per second. Each "
        "sample is 4 bytes.",
        example="12",
        default=UsbTimes.bytes_per_s / 1e6,
    )
    usb_floor_dbfs: Annotated[float, Field(ge=-120, le=0), DECIBELS] = _of_usb(
        "With `connection: usb`, the receiver's noise power in dBFS, in a bandwidth of 1 MHz at a "
        "gain of 40 dB. emulator.noise_dbfs overrides it.",
        example="-65",
        default=FLOOR_DBFS,
    )
    lo_leak_db: Level | None = _of_virtual_radio(
        "Model leakage from a Pluto's transmit local oscillator (LO) into its own receiver. This "
        "is the power of the leakage at the lowest transmit gain, in dB above the noise.",
        example="3",
    )


class FreeRunningSection(Declared):
    """How a radio that is connected through rtl_tcp or SoapySDR is set up."""

    sample_rate_hz: Rate | None = _of_hardware(
        "The sample rate of the radio hardware. Set a higher rate to fit a wider set of channels "
        "into wideband mode, in which the radio stays on one frequency and all channels are cut "
        "from one capture.",
        example="8M",
    )
    antenna: Text | None = _of_hardware(
        "The name of the antenna port to use, as SoapySDR lists it.", example="RX2"
    )
    amplifier: bool = _of_hardware(
        "Turn on a HackRF's RF amplifier, which adds 14 dB of gain. A strong signal can destroy "
        "this amplifier.",
        example="true",
        default=False,
    )
    settle_ms: _Milliseconds = _of_hardware(
        "The time that the tuner needs to settle after each retune, in ms. The samples from this "
        "time are discarded.",
        example="10",
        default=5.0,
    )
    delay_ms: _Milliseconds = _of_hardware(
        "The shortest time that a complete block of samples takes to travel from the radio to "
        "this computer, in ms. Raise it for a slow connection.",
        example="20",
        default=1.0,
    )
    tune_ms: _Milliseconds = _of_hardware(
        "The longest time that a retune can take, in ms. sdr-app normally uses the rtl_tcp "
        "server's test mode to find out when a retune has finished. If the server has no test "
        "mode, sdr-app waits for this time instead.",
        example="200",
        default=100.0,
    )
    timeout_s: Annotated[float, Field(ge=0.01, le=60), SECONDS] = _of_hardware(
        "How long to wait for rtl_tcp to answer a new connection, in seconds.",
        example="10",
        default=6.0,
    )
    patience_s: Annotated[float, Field(ge=0, le=86_400), SECONDS] = _of_hardware(
        "How long to keep trying to restart the stream of samples after it fails, in seconds.",
        example="5",
        default=30.0,
    )


class VirtualRtlSection(Declared):
    """The hardware that a virtual RTL-SDR models."""

    tune_ms: _Milliseconds = _of_virtual_radio(
        "How long a change of frequency or of sample rate takes, in ms.", example="5", default=50.0
    )
    block_samples: Annotated[int, Field(ge=256, le=2**18), WHOLE] = _of_virtual_radio(
        "The number of samples in each block that the virtual RTL-SDR sends to its client.",
        example="4096",
        default=131_072,
    )
    queue_blocks: Annotated[int, Field(ge=1, le=2000), WHOLE] = _of_virtual_radio(
        "The number of blocks that can wait to be sent to the client. When the queue is full, the "
        "oldest block is discarded.",
        example="10",
        default=500,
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
        "The number of data bytes in each packet. The default is 128. With --data, the default "
        "is as many bytes as fit in a slot.",
        used_by=Job.RUN | Job.RECEIVE,
        example="16",
        default=128,
    )
    payload: Text | None = _of_link(
        "A file whose contents the packets carry. When the file ends, it is transmitted again "
        "from the start. Default: random bytes.",
        example="message.txt",
        flag="--payload FILE",
        group=Group.TRANSMITTING,
        names="file",
    )
    snr_db: Level = _of_link(
        "The SNR of a packet on the emulator, in dB, measured over the width of its channel. "
        "Es/N0 is 3 dB higher.",
        example="0",
        default=20.0,
        noted_by=Job.SIMULATE,
    )
    crystal_ppm: Ppm = _of_link(
        "The error of the transmitter's carrier frequency and sample clock on the emulator, in "
        "parts per million.",
        example="900",
        default=10.0,
        noted_by=Job.SIMULATE,
    )
    expected_loss: Annotated[float, Field(ge=0, le=0.99), SHARE] | None = _of_link(
        "The share of packets that you expect to be lost even on an idle channel. The predicted "
        "throughput includes this loss. Default 0.",
        example="0.3",
        noted_by=Job.SIMULATE,
        neutral=0,
    )


class SweepSection(Declared):
    """The settings that a sweep varies, and their values.

    A sweep makes one scenario for each combination of values. The values are kept here as they were
    typed, and are checked when those scenarios are made. This section is not itself a setting of
    those scenarios.
    """

    cases: tuple[dict[str, Storable], ...] = Field(
        (),
        description=(
            "A list of cases to compare. Each case is a group of settings that are applied "
            "together. Every case is tried with every combination of the values in `vary`."
        ),
    )
    vary: dict[str, Storable] = Field(
        default_factory=dict,
        description="The settings to sweep. Give each key a list or a range of values.",
    )
    runs: bool = Field(
        False,
        description=(
            "If true, the sweep makes a run on the scenario's radio for each combination of "
            "settings, instead of a simulation."
        ),
    )
    y: str | None = Field(
        None,
        description=(
            "The column of sweep.csv to plot. Default: the column that the sweep uses to choose "
            "the best settings."
        ),
    )
