"""Everything that differs between radios, so that nothing else has to."""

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
    """A radio that is timed before slot 0, and whose slot may then be chosen to suit it."""

    @property
    def time(self) -> Timebase:
        """The clock to time it by."""

    @property
    def delays(self) -> CaptureDelays | None:
        """None for a virtual radio in lock-step that answers at once."""

    @property
    def may_choose_slot(self) -> bool:
        """Whether neither the user nor the air has set the slot."""

    def clock_for(self, slot_s: float) -> Clock:
        """Make the rig's clock anew, for another slot."""

    def time_transfers(self) -> CaptureDelays:
        """Time captures again, long ones too."""

    def time_link(self, answer: Transfer) -> LinkDelays:
        """Rehearse sending, fully attenuated. `answer` is the receiver's own delay."""

    def resize_burst(self, samples: int) -> None:
        """Give every burst from now on so many samples."""


@dataclass(frozen=True)
class Rig:
    """An open radio, with the clock of its slots and any ground truth about its air.

    `open_rig` makes one. To run a radio of your own, put it in one with `dataclasses.replace`.
    """

    scenario: Scenario
    """With every setting that applies to this radio filled in."""
    frequencies_hz: tuple[float, ...]
    radio: Radio
    clock: Clock
    description: str
    truth: Truth | None = None
    remove_dc: bool = True
    """False if the radio has removed its DC spike itself."""
    follow_floor: bool = True
    """False if calibration sees the whole of the run's time, drift and all."""
    notes: tuple[str, ...] = ()
    """What was assumed in setting it up."""
    calibration: Calibration | None = None
    """To use in place of calibrating."""
    block_rate_hz: float | None = None
    """The sample rate of the radio's blocks, if that is not the scenario's."""
    burst_radio: BurstRadio | None = None
    """A Pluto that was opened to transmit."""
    sender: Sender | None = None
    """With one, a packet is sent in every slot that is sensed idle."""
    air_model: ChannelModel | None = None
    """The model that came with the air: an emulator's own, or one fitted to its trace."""
    receiver_radio: str | None = None
    """The `--radio` on which to start a receiver for our packets. None if the user runs one."""
    past_decisions: Callable[[], Iterable[tuple[int, int, bool]]] | None = None
    """For a radio that replays a run: gives each slot, channel and decision of that run."""
    gain_db: float | None = None
    """The receive gain, if we set it."""
    rounding_dbfs: float | None = None
    """The converter's rounding noise in one channel, if it is known."""
    readings: tuple[Reading, ...] = ()
    """What each file behind it was taken for."""

    is_truth_timed: bool = False
    """Primary users may switch within a slot, and any `truth` is also a `TimedTruth`."""
    listen: Callable[[float], Samples] | None = None
    """For a radio that listens on: gives a channel's cells over the last slot's time of sending."""
    sense_from_s: float = 0.0
    """For a radio with a `SteppedClock`: how far into each slot its capture begins."""

    setup: str | None = None
    """For a radio whose rate, LO and gain stages we choose: what they are."""
    gains_db: tuple[float, float] = (-math.inf, math.inf)
    """The lowest and highest receive gain."""
    warning: str | None = None
    """What must be read before any figure, about how the radio is set up."""
    roll_off_db: Sequence[float] = ()
    """How far the radio's filter lowers each channel, where that differs between them."""
    mirror_pairs: Sequence[tuple[int, int]] = ()
    """Each channel with any other on which its mirror image falls."""
    was_retuned: Callable[[], bool | None] | None = None
    """For a radio that tunes again in a long stay: tells whether it did for the last capture."""

    statistic_calibration: StatisticCalibration | None = None
    """As `calibration`, for any detector but energy."""
    offsets_hz: Sequence[float] = ()
    """How far each channel lies from the LO, if calibration takes them all from one capture."""
    traffic_doubt: TrafficDoubt | None = None
    """What is uncertain in the table that an emulator plays."""
    traffic_picture: SpectrogramBuilder | None = None
    """The levels of that table, if it has levels."""
    hardware: TimedHardware | None = None
    """For a radio whose delays decide how short a slot can be."""
    hold_time: Callable[[bool], None] | None = None
    """For a virtual radio in lock-step: sets whether the air's time waits for this radio."""

    @cached_property
    def settings(self) -> Settings:
        """The scenario's values, typed and complete."""
        return resolve(self.scenario, self.clock.real_time, self.frequencies_hz)

    @cached_property
    def plan(self) -> Plan:
        """All that a run on it is to do. With a sender, sending takes as long as a packet does."""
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
        """What any detector but energy measures. It is made once, as it may load a large model."""
        if not isinstance(detector := self.plan.detector, StatisticPlan):
            return None
        return statistic_named(detector.name, detector.arguments)

    @cached_property
    def reference_dbfs(self) -> list[float] | None:
        """Each channel's floor according to the scenario's noise reference, if it names one."""
        if not self.scenario.noise_reference:
            return None
        reference = NoiseReference.read(self.scenario.noise_reference)
        return reference.levels_for(
            self.frequencies_hz, self.channel_width_hz, self.gain_db, self.setup
        )

    @property
    def first_warning(self) -> str | None:
        """Its `warning`, or else that its noise reference may be of another set-up."""
        path = self.scenario.noise_reference
        if self.warning or not (path and self.setup) or NoiseReference.read(path).setup:
            return self.warning
        return (
            "The noise reference does not say how the radio was tuned, or its gain shared out. If "
            "either was otherwise, quiet channels read busy. Save a new one."
        )

    @property
    def layout(self) -> SlotLayout:
        """The times of a slot."""
        return self.plan.slot

    @property
    def timed_truth(self) -> TimedTruth | None:
        """What scores the slots, where primary users may switch within them."""
        return cast(TimedTruth | None, self.truth) if self.is_truth_timed else None

    @property
    def send_basis(self) -> SendBasis | None:
        """What tells whether a channel stayed idle while we would have sent, if anything does."""
        if self.listen:
            return "listened"
        return "truth" if self.timed_truth else None

    @property
    def channel_width_hz(self) -> float:
        """The sample rate of the blocks that the detector gets."""
        return self.plan.channels.width_hz

    @property
    def wideband_radio(self) -> MultiChannelRadio | None:
        """The radio, if it offers several channels in one slot."""
        return self.radio if isinstance(self.radio, MultiChannelRadio) else None

    @property
    def scanner(self) -> BandScanner | None:
        """The radio, if it offers every channel's power in every slot."""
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
        """Make the header of a run on this rig that is about to begin."""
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
