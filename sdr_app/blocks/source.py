"""The Slot Source block, which outputs one slot of samples for each tune command."""

from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack
from functools import cached_property
from typing import Any

import numpy as np

from sdr_app.blocks import guard
from sdr_app.blocks.block import DONE, Block
from sdr_app.blocks.messages import Message, MessageError, RunSetup, encode, symbol
from sdr_app.errors import ScenarioError
from sdr_app.experiments.occupancy import opening_occupancy
from sdr_app.mac.calibration import CalibrationBlock, calibration_blocks
from sdr_app.mac.returns import watch_for_returns
from sdr_app.mac.stepper import SlotStepper
from sdr_app.radios.opening import open_rig
from sdr_app.radios.rig import Rig
from sdr_app.runlog import SlotRow
from sdr_app.runlog.user_records import UserRecord
from sdr_app.scenario import load_scenario
from sensing import Calibration, Decision, Samples, mean_power

CALIBRATION_SLOT = -1

_Tagged = tuple[Samples, dict[str, object]]


class SlotSource(Block):
    """Owns a radio, and answers each tune command with exactly one slot of fresh samples.

    `scenario` is a file or a preset, and `settings` override it as flags do. The radio opens at the
    first command. The command after the last slot ends the flowgraph.

    If there is a filter between this block and the Energy Detector, each slot's samples are
    repeated before and after the slot, as a guard.

    If the radio listens through the transmit time, the samples of that time are output after the
    sensed samples. They come in pieces (cells), each as long as the sensed samples.
    """

    def __init__(self, scenario: str | None = None, **settings: Any) -> None:
        super().__init__("Slot Source", outputs=[np.complex64])
        self._scenario = load_scenario(scenario or None, **settings)
        if self._scenario.sensed_channels > 1 or self._scenario.record:
            raise ScenarioError(
                "A flowgraph senses one channel per slot, and records only with a File Sink. "
                "Remove the settings 'sensed_channels' and 'record' from the scenario."
            )
        if not self._scenario.senses_energy:
            raise ScenarioError(
                "In a flowgraph, the Energy Detector block is the detector. Remove the detector "
                "setting from the Slot Source's scenario."
            )
        self._resources = ExitStack()
        self._commands: deque[Iterator[_Tagged]] = deque()
        self._unsent: Samples = np.zeros(0, np.complex64)
        self._last: Samples = self._unsent
        self._path = guard.Path()
        self._is_calibrated = False
        self._raw_calibration: Calibration | None = None
        """The calibration on the radio's own samples, before they pass through any other block."""
        self._slot = 0
        self._ended = False
        self.listen("tune", self._tune)
        self.listen("stop", self._end)
        self.offer("truth")

    def handle_general_work(self, *arguments: Any) -> Any:
        """Skip GNU Radio's usual preparation for `general_work` if there is nothing to do.

        While this block produces no output, the scheduler calls it again every 250 ms.
        """
        # The scheduler asks again after every slot, and even wrapping its buffers takes 50 us.
        has_work = self._commands or len(self._unsent) or self._ended
        idle = not (has_work or self._must_start_again or self._path.is_stalled())
        return 0 if idle else super().handle_general_work(*arguments)

    def general_work(self, inputs: Any, outputs: Any) -> int | None:
        """Carry out the queued commands, and output as many of their samples as fit."""
        return self.guarded(lambda: self._fill(outputs[0]))

    def on_failure(self) -> None:
        """Tell the Run Logger that the run has failed."""
        self._publish_failure("truth")

    def stop(self) -> bool:
        """Release the radio."""
        self._ended = True
        self._resources.close()
        return True

    @cached_property
    def _rig(self) -> Rig:
        if self._scenario.sensor_count > 1:
            raise ScenarioError(
                "A flowgraph has one sensor. Remove sensors, sensor_radios and sensor_loss_db from "
                "its scenario, or use `sdr-app run`."
            )
        return self._resources.enter_context(open_rig(self._scenario))

    @cached_property
    def _stepper(self) -> SlotStepper:
        return SlotStepper(self._rig)

    @property
    def _must_start_again(self) -> bool:
        return self._path.wanted_before > self._path.before

    def _tune(self, command: Message) -> None:
        if "calibrate" in command:
            self._commands.append(self._calibration())
        else:
            self._commands.append(self._next_slot(command.typed("freq", float)))

    def _end(self, message: Message) -> None:
        self._ended = True

    def _fill(self, output: Samples) -> int:
        if not len(self._unsent):
            if self._must_start_again:
                self._path.start_again()
                self._commands = deque([self._calibration()])
            elif not self._commands and self._path.is_stalled():
                self._push_through()
        while not len(self._unsent) and self._commands and not self._ended:
            if (tagged := next(self._commands[0], None)) is None:
                self._commands.popleft()
                continue
            if tagged[1]["slot"] != CALIBRATION_SLOT and not tagged[1].get("cells_to_come"):
                self._commands.popleft()
            self._queue(*tagged)
        if self._ended:
            return DONE
        count = min(len(output), len(self._unsent))
        output[:count], self._unsent = self._unsent[:count], self._unsent[count:]
        return count

    def _queue(self, samples: Samples, tags: dict[str, object]) -> None:
        self._last, (self._unsent, start) = samples, self._path.guarded(samples)
        first, source = self.gateway.nitems_written(0) + start, symbol(self._path.name)
        for key, value in tags.items():
            offset = first + len(samples) if key == "slot_end" else first
            self.gateway.add_item_tag(0, offset, symbol(key), encode(value), source)
        self._path.sent += 1

    def _push_through(self) -> None:
        if not self._is_calibrated:
            raise ScenarioError(
                "The Energy Detector is waiting for more samples than a slot has. Give the Energy "
                "Detector and the Slot Source the same number of samples. If a block between them "
                "holds samples back, leave the Channel Controller's Frequencies empty, so that "
                "each slot is padded with a guard."
            )
        self._unsent = self._path.push_through(self._last)

    def _calibration(self) -> Iterator[_Tagged]:
        """Yield the blocks of samples on which the Energy Detector calibrates, with their tags.

        These samples pass through the flowgraph like any others, so the thresholds include the
        effect of any filter in it.
        """
        rig, self._is_calibrated = self._rig, True
        # A rig that brings its own calibration still needs a block to carry the tags.
        carrier = [CalibrationBlock(0, guard.noise(rig.plan.samples), rig.calibration)]
        sounding: list[Samples] = []
        for index, block in enumerate(carrier if rig.calibration else calibration_blocks(rig)):
            tags, first = self._tags(CALIBRATION_SLOT, block.channel), {}
            self._raw_calibration = block.result
            if index == 0:
                first = {"setup": self._setup(block.samples).model_dump_json()}
                sounding = guard.sounding(block.samples) if self._path.before else []
                for slot, samples in enumerate(sounding):
                    measured = _power_tag(samples) if slot == guard.LOUD_SLOT else {}
                    yield samples, tags | first | measured | {"sounding": True, "slot_end": True}
                    first = {}
            if sounding and block.result:
                loud = sounding[guard.LOUD_SLOT]
                yield loud, tags | _power_tag(loud) | {"sounding": True}
            elif not sounding and (first or block.result):
                tags |= _power_tag(block.samples)
            yield block.samples, tags | first | ({"calibrated": True} if block.result else {})

    def _setup(self, first_samples: Samples) -> RunSetup:
        rig, guard_samples = self._rig, self._path.before
        header = rig.header()
        header.in_flowgraph = True
        header.user_records = [UserRecord(rig.calibration)] if rig.calibration else []
        if guard_samples:
            header.notes.append(
                "The samples were filtered in the flowgraph, so each slot was padded with a guard "
                f"of {guard_samples:,} samples. This stops the filter from mixing one slot with "
                "the next."
            )
        if guard_samples and rig.calibration:
            raise ScenarioError(
                "The thresholds of a recorded run or a saved calibration were set with no filter, "
                "so they are not valid for filtered samples. Remove the blocks between the Slot "
                "Source and the Energy Detector."
            )
        return RunSetup(
            scenario=rig.scenario,
            header=header,
            remove_dc=rig.remove_dc,
            reference_dbfs=rig.reference_dbfs,
            fingerprint=[] if guard_samples else guard.fingerprint(first_samples),
            guard_samples=guard_samples,
        )

    def _next_slot(self, frequency_hz: float) -> Iterator[_Tagged]:
        rig, slot = self._rig, self._slot
        if slot == rig.plan.slots:
            occupancy = " ".join(opening_occupancy(rig, self._stepper) or ())
            # Close first: a radio may discover only on closing that another program was using it.
            self._resources.close()
            self.publish("truth", {"ending": "completed", "occupancy": occupancy})
            self._ended = True
            return
        channel = self._channel_at(frequency_hz)
        if slot == 0:
            returns = self._raw_calibration and watch_for_returns(rig, self._raw_calibration)
            if returns:
                self.publish("truth", {"returns": returns.model_dump_json()})
            self._stepper.start()
        status, blocks, timing = self._stepper.capture(slot, [channel])
        self._slot += 1

        cells = self._stepper.listen(channel) if blocks and rig.listen else ()
        if cells is None:
            status, blocks = "radio_error", None

        # The truth goes to the logger alone: neither the detector nor the controller can reach it.
        known = SlotRow(channel, Decision(status, idle=True))
        if blocks:
            self._stepper.score(slot, known)
        truth = {"slot": slot, "true_idle": known.true_idle, "overlap_s": known.overlap_s}
        self.publish("truth", truth | (timing._asdict() if timing else {}))
        tags = self._tags(slot, channel)
        if not blocks or cells is None:
            yield np.zeros(rig.plan.samples, np.complex64), tags | {"status": status}
            return
        if rig.plan.feedback.move_on == "success" and not rig.listen:
            tags["would_earn"] = known.rewarded  # This replaces an acknowledgement.
        for index, samples in enumerate([blocks[0], *cells]):
            yield samples, tags | ({"cells_to_come": len(cells) - index} if len(cells) else {})

    @cached_property
    def _channels(self) -> dict[int, int]:
        return {round(hz): channel for channel, hz in enumerate(self._rig.frequencies_hz)}

    def _channel_at(self, frequency_hz: float) -> int:
        if abs(frequency_hz) < 1e15 and round(frequency_hz) in self._channels:
            return self._channels[round(frequency_hz)]
        raise MessageError(
            f"There is no channel at {frequency_hz:,.0f} Hz. Tune to the centre frequency of one "
            f"of the scenario's channels, such as {self._rig.frequencies_hz[0]:,.0f} Hz."
        )

    def _tags(self, slot: int, channel: int) -> dict[str, object]:
        tags = {"slot": slot, "channel": channel, "rx_freq": self._rig.frequencies_hz[channel]}
        clipped_share = float(self._rig.radio.clipped_share)
        return {**tags, "clipped_share": clipped_share} if clipped_share else {**tags}


def _power_tag(samples: Samples) -> dict[str, object]:
    return {"sent_power": mean_power(samples)}
