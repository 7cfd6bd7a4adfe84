"""The `Rig`, which hides the differences between radios from the rest of the program."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol, cast

from emulator.timebase import Timebase
from policy import SlotLayout
from sdr_app.mac.link.sender import BurstRadio, Sender
from sdr_app.mac.link.window import LinkDelays
from sdr_app.mac.sensor import TimedTruth, Truth
from sdr_app.mac.timing.clock import Clock
from sdr_app.plan import Plan, RadioFacts
from sdr_app.plan.channel_model import ChannelModel
from sdr_app.plan.detector import StatisticPlan, statistic_named
from sdr_app.runlog import Header
from sdr_app.runlog.header import SendBasis, TrafficDoubt
from sdr_app.scenario import Scenario
from sdr_app.scenario.noise_reference import NoiseReference, noise_blocks_in
from sdr_app.scenario.planning import plan_of
from sdr_app.scenario.settings import Settings, resolve
from sensing import Calibration, MultiChannelRadio, Radio, Samples
from sensing.files.reading import Reading
from sensing.radio import BandScanner
from sensing.radios.delays import CaptureDelays, Transfer
from sensing.spectrogram import Band, SpectrogramBuilder
from sensing.statistics import Statistic, StatisticCalibration


class TimedHardware(Protocol):
    """A radio whose delays are measured before slot 0, so that a slot length can be chosen."""

    @property
    def time(self) -> Timebase:
        """The clock with which the radio's delays are measured."""

    @property
    def delays(self) -> CaptureDelays | None:
        """How long the radio takes to retune and to deliver a capture, as measured.

        None for a virtual radio in lock-step that has no delays.
        """

    @property
    def may_choose_slot(self) -> bool:
        """Whether the slot length may be chosen: neither the scenario nor an emulator set it."""

    def clock_for(self, slot_s: float) -> Clock:
        """Make a new clock for the rig, with slots of `slot_s` seconds."""

    def time_transfers(self) -> CaptureDelays:
        """Measure how long the radio takes to retune and to deliver short and long captures."""

    def time_link(self, answer: Transfer) -> LinkDelays:
        """Measure the link's delays with test transmissions at full attenuation.

        `answer` is the time that the receiver takes to acknowledge a burst.
        """

    def resize_burst(self, samples: int) -> None:
        """Set the number of samples in every later burst."""


@dataclass(frozen=True)
class Rig:
    """An open radio, with its slot clock and any ground truth about the primary users.

    `open_rig` makes a rig. To use a radio object of your own, put it in that rig with
    `dataclasses.replace`.
    """

    scenario: Scenario
    """The scenario, with every setting that applies to this radio filled in."""
    frequencies_hz: tuple[float, ...]
    """The centre frequency of each channel, in Hz."""
    radio: Radio
    """The object that captures the samples."""
    clock: Clock
    """The clock that says when each slot begins and ends."""
    description: str
    """A short description of the radio, for messages and reports."""
    truth: Truth | None = None
    """The source of ground truth about the primary users. None if there is no ground truth."""
    remove_dc: bool = True
    """Whether the detector must remove the DC spike. False if the radio has already removed it."""
    follow_floor: bool = True
    """Whether the detector tracks changes in the noise floor during the run.

    It is False for a recording, where calibration covers the whole run and so includes any drift.
    It is also False with a jammer, which would be mistaken for a rise in the noise floor.
    """
    notes: tuple[str, ...] = ()
    """Notes for the run's output on what was assumed or chosen while the radio was set up."""
    calibration: Calibration | None = None
    """An existing calibration of the energy detector. None means that the run calibrates."""
    block_rate_hz: float | None = None
    """The sample rate of the radio's blocks, in Hz. None means the scenario's sample rate."""
    burst_radio: BurstRadio | None = None
    """The transmitter, on a Pluto or an emulator. None if the rig was not opened to transmit."""
    sender: Sender | None = None
    """The link's sender, which transmits a packet in every slot that is sensed idle.

    None if the rig is not the sending end of a link.
    """
    air_model: ChannelModel | None = None
    """The channel model that an emulator announced, or that was fitted to the trace it plays.

    None if the radio supplies no model.
    """
    receiver_radio: str | None = None
    """The `--radio` value with which sdr-app starts a receiver for this rig's packets.

    None if you must start the receiver yourself.
    """
    past_decisions: Callable[[], Iterable[tuple[int, int, bool]]] | None = None
    """A function that yields (slot, channel, sensed idle) for each decision of a replayed run.

    None if the radio is not replaying a run.
    """
    gain_db: float | None = None
    """The receive gain, in dB. None if the radio has no gain to set, as with a recording."""
    rounding_dbfs: float | None = None
    """The converter's quantisation noise in one channel, in dBFS. None if it is unknown."""
    readings: tuple[Reading, ...] = ()
    """How each input file was interpreted: its format, its sample rate and so on."""

    is_truth_timed: bool = False
    """Whether primary users may switch within a slot. If so, `truth` must be a `TimedTruth`."""
    listen: Callable[[float], Samples] | None = None
    """A function that returns a channel's samples from the transmit time of the last slot.

    It takes the channel's frequency in Hz. It returns a 2-D array, in which each row has as many
    samples as are sensed in a slot. None if the radio does not listen through the transmit time.
    """
    sense_from_s: float = 0.0
    """The time from the start of a slot to its capture, in seconds.

    It is used only if the clock advances by one slot with each capture (a `SteppedClock`).
    """

    setup: str | None = None
    """The sample rate, LO frequency, filter and gain stages that were chosen, in words.

    None unless the radio is a free-running one (rtl_tcp or SoapySDR).
    """
    gains_db: tuple[float, float] = (-math.inf, math.inf)
    """The lowest and the highest receive gain of the radio, in dB."""
    warning: str | None = None
    """A warning about the radio's set-up, shown before any result. None if there is no warning."""
    roll_off_db: Sequence[float] = ()
    """How much the radio's filter attenuates each channel, in dB.

    Empty if all channels are attenuated equally.
    """
    mirror_pairs: Sequence[tuple[int, int]] = ()
    """The pairs of channels in which the I/Q image of one channel falls on the other."""
    was_retuned: Callable[[], bool | None] | None = None
    """A function that reports whether the radio was retuned for the last capture.

    None unless the radio retunes from time to time during a long dwell on one channel.
    """

    statistic_calibration: StatisticCalibration | None = None
    """An existing calibration of a detector other than the energy detector.

    None means that the run calibrates.
    """
    offsets_hz: Sequence[float] = ()
    """The offset of each channel from the LO, in Hz.

    Empty unless calibration cuts all the channels from the same capture.
    """
    traffic_doubt: TrafficDoubt | None = None
    """A warning that some channels of the emulator's trace may have wrong idle/busy states.

    None if there is no trace, or no such warning.
    """
    traffic_picture: SpectrogramBuilder | None = None
    """A spectrogram of the trace that the emulator plays. None without a trace of power levels."""
    hardware: TimedHardware | None = None
    """An object that measures the radio's delays, which limit how short a slot can be.

    None if the radio's delays cannot be measured in this way. A Pluto provides one.
    """
    hold_time: Callable[[bool], None] | None = None
    """A function that sets whether a lock-step emulator waits for this radio before it advances.

    Call it with False while the radio is not in use. None unless the radio is a virtual radio in
    lock-step.
    """

    @cached_property
    def settings(self) -> Settings:
        """The scenario's settings, with a default filled in wherever the scenario has no value."""
        return resolve(self.scenario, self.clock.real_time, self.frequencies_hz)

    @cached_property
    def plan(self) -> Plan:
        """The plan of a run on this radio: its channels, slot layout, detector and policy.

        If the radio transmits packets, the plan's transmit time is the duration of one packet.
        """
        facts = RadioFacts(
            self.frequencies_hz,
            self.block_rate_hz,
            self.clock.real_time,
            self.air_model,
            tells_success=bool(self.truth or self.listen),
            has_link=self.sender is not None,
        )
        plan = plan_of(self.settings.scenario, facts)
        if not self.sender:
            return plan
        return replace(plan, slot=replace(plan.slot, send_ms=1000 * self.sender.burst_s))

    @cached_property
    def statistic(self) -> Statistic | None:
        """The statistic that the detector measures, or None for the energy detector.

        It is made only once, because it may load a large model.
        """
        if not isinstance(detector := self.plan.detector, StatisticPlan):
            return None
        return statistic_named(detector.name, detector.arguments)

    @cached_property
    def reference_dbfs(self) -> list[float] | None:
        """Each channel's noise floor in dBFS, if the scenario has a noise reference."""
        if not self.scenario.noise_reference:
            return None
        reference = NoiseReference.read(self.scenario.noise_reference)
        return reference.levels_for(
            self.frequencies_hz, self.channel_width_hz, self.gain_db, self.setup
        )

    @property
    def first_warning(self) -> str | None:
        """The warning about the radio's set-up that is shown before any result, or None.

        It is the rig's `warning` field, if that is set. Otherwise there is a warning only if the
        noise reference does not record how the radio was tuned.
        """
        path = self.scenario.noise_reference
        if self.warning or not (path and self.setup) or NoiseReference.read(path).setup:
            return self.warning
        return (
            "The noise reference does not record how the radio was tuned, or how its gain was "
            "divided between the stages. If either differs from this run, idle channels may be "
            "detected as busy. Save a new noise reference with `sdr-app doctor "
            "--save-noise-reference FILE`."
        )

    @property
    def layout(self) -> SlotLayout:
        """The length of a slot and of its parts, such as the sensing and transmit times."""
        return self.plan.slot

    @property
    def timed_truth(self) -> TimedTruth | None:
        """The ground truth, if primary users may switch within a slot. Otherwise None."""
        return cast(TimedTruth | None, self.truth) if self.is_truth_timed else None

    @property
    def send_basis(self) -> SendBasis | None:
        """How the run finds out whether a channel stayed idle during the transmit time.

        The value is `listened`, `truth`, or None if the run cannot find out.
        """
        if self.listen:
            return "listened"
        return "truth" if self.timed_truth else None

    @property
    def channel_width_hz(self) -> float:
        """The width of a channel in Hz, which is also the sample rate that the detector gets."""
        return self.plan.channels.width_hz

    @property
    def wideband_radio(self) -> MultiChannelRadio | None:
        """The radio, if it can capture several channels in one slot. Otherwise None."""
        return self.radio if isinstance(self.radio, MultiChannelRadio) else None

    @property
    def scanner(self) -> BandScanner | None:
        """The radio, if it can measure every channel's power in every slot. Otherwise None."""
        return self.radio if isinstance(self.radio, BandScanner) else None

    def new_picture(self, calibration: Calibration) -> SpectrogramBuilder:
        """Begin a spectrogram of what this radio measures."""
        band = Band.as_calibrated(
            calibration, self.frequencies_hz, self.channel_width_hz, self.plan.slot_s
        )
        return SpectrogramBuilder(band, self.plan.samples, self.remove_dc)

    def reference_blocks(self) -> list[Samples]:
        """Read each channel's samples from the scenario's noise reference."""
        path = self.scenario.noise_reference
        return noise_blocks_in(path, self.frequencies_hz, self.plan.samples) if path else []

    def header(self) -> Header:
        """Make the header for a new run's log, which describes the radio and its set-up."""
        return Header.begin(
            self.description,
            self.notes,
            setup_warning=self.first_warning,
            has_truth=self.truth is not None,
            is_replay=self.past_decisions is not None,
            transmits=self.sender is not None,
            frequencies_hz=list(self.frequencies_hz),
            sample_rate_hz=self.channel_width_hz,
            follows_floor=self.follow_floor,
            air_model=self.air_model,
            traffic_doubt=self.traffic_doubt,
            layout=self.layout,
            send_basis=self.send_basis,
            readings=list(self.readings),
        )
