"""Turn blocks of samples and their stream tags into the Energy Detector's messages."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any, Protocol

import numpy as np

from sdr_app.blocks import guard
from sdr_app.blocks.cutters import AtSlotTags, BackToBack, Cutter
from sdr_app.blocks.messages import RunSetup
from sdr_app.blocks.path_check import PathCheck
from sdr_app.errors import ScenarioError
from sdr_app.mac.calibration import energy_plan, idle_channels
from sdr_app.plan.detector import make_detector
from sdr_app.reports.messages import warn
from sdr_app.runlog.user_records import UserRecord
from sdr_app.scenario import Scenario, defaults
from sdr_app.scenario.detector import operating_point_of
from sdr_app.scenario.spelling import worded
from sensing import Calibrator, Decision, Detector, Samples
from sensing.radios.listening import busy_share

_FEWEST_SAMPLES = 4

Tags = Sequence[dict[str, Any] | None]


class Decider(Protocol):
    """Turns blocks of samples into the Energy Detector's messages."""

    tag_keys: frozenset[str]
    """The keys of the stream tags that this decider reads."""
    cutter: Cutter

    def decide(self, blocks: Samples, tags: Tags) -> list[dict[str, Any]]:
        """Process blocks of samples, one in each row, and return the messages to send.

        The first blocks of a stream are used for calibration. Later blocks are decided to be idle
        or busy.
        """


class RunDecider:
    """Decides whether each slot is idle or busy, when the samples come from a Slot Source.

    Each channel has its own threshold, which is set in the same way as in `sdr-app run`.
    """

    tag_keys = frozenset(
        {"slot", "channel", "rx_freq", "clipped_share", "status", "cells_to_come", "would_earn"}
        | {"calibrated", "sounding", "slot_end", "sent_power"}
    )

    def __init__(self, own: Scenario, setup: RunSetup, path: guard.Path | None) -> None:
        keys = {"pfa", "pmd", "weakest_snr_db", "threshold_dbfs"}
        setup.scenario = setup.scenario.replace(**own.model_dump(include=keys, exclude_none=True))
        self._plan = plan = setup.plan()
        self.cutter: Cutter = AtSlotTags(None if setup.guard_samples else plan.samples)
        self._setup = setup
        self._path_check, self._stated_samples = PathCheck(setup, path), own.samples
        self._calibrator = Calibrator(plan.channels.count, setup.remove_dc)
        self._detector: Detector | None = None
        self._awaiting_cells: dict[str, Any] | None = None
        """The slot's decision, kept until all the samples of its transmit time have arrived."""
        self._cells: list[Samples] = []

    def decide(self, blocks: Samples, tags: Tags) -> list[dict[str, Any]]:
        messages = []
        for whole, tag in zip(blocks, tags, strict=True):
            assert tag
            block = self._stated_part(whole)
            if self._detector is None and not self._path_check.passes(whole, tag):
                continue
            channel, clipped_share = tag["channel"], tag.get("clipped_share", 0.0)
            if self._detector is None:
                self._calibrator.add(channel, block, clipped_share)
                if "calibrated" in tag:
                    messages.append(self._finish_calibration())
                continue
            if self._awaiting_cells is None:
                self._awaiting_cells = self._decision(self._detector, block, tag)
            else:
                self._cells.append(block)
            if not tag.get("cells_to_come"):
                messages.append(self._with_what_was_heard(self._detector, self._awaiting_cells))
                self._awaiting_cells, self._cells = None, []
        return messages

    def _decision(self, detector: Detector, block: Samples, tag: dict[str, Any]) -> dict[str, Any]:
        detector.slot, steps = tag["slot"], len(detector.floor_steps)
        if "status" in tag:
            decision = Decision(tag["status"])
        else:
            decision = detector.decide(block, tag["channel"], tag.get("clipped_share", 0.0))
        message = _message(decision, tag["slot"], tag["channel"], tag["rx_freq"])
        for step in detector.floor_steps[steps:]:
            message["floor_step"] = json.dumps(asdict(step))
        if "would_earn" in tag:
            message["success"] = decision.idle and tag["would_earn"]
        return message | {"probe": detector.probe}

    def _with_what_was_heard(self, detector: Detector, message: dict[str, Any]) -> dict[str, Any]:
        layout = self._setup.header.layout
        if not (self._cells and message["idle"] and layout):
            return message
        busy = detector.hear(np.array(self._cells), message["channel"])
        if busy is None:
            return message | Decision("blank")._asdict()
        return message | {
            "success": not busy.any(),
            "overlap_s": layout.send_ms / 1000 * busy_share(busy),
        }

    def _stated_part(self, block: Samples) -> Samples:
        if len(block) < (self._stated_samples or _FEWEST_SAMPLES):
            raise ScenarioError(
                f"A slot has only {len(block)} samples when it reaches the Energy Detector, which "
                "is too few. Leave the Energy Detector's Samples at its default, or raise the "
                "scenario's samples, or decimate less."
            )
        return block[: self._stated_samples]

    def _finish_calibration(self) -> dict[str, Any]:
        setup, header = self._setup, self._setup.header
        if (calibration := header.calibration) is None:
            point, always_idle = energy_plan(self._plan).point, idle_channels(self._plan.model)
            calibration = self._calibrator.finish(point, setup.reference_dbfs, always_idle)
            header.user_records = [UserRecord(calibration)]
        self._detector = make_detector(calibration, header.follows_floor)
        return {"setup": setup.model_dump_json()}


class PlainDecider:
    """Decides whether each block is idle or busy, when the stream is not from a Slot Source.

    The same threshold is used for every block of samples.
    """

    tag_keys = frozenset({"slot", "channel", "rx_freq"})

    def __init__(self, own: Scenario) -> None:
        self.cutter: Cutter = BackToBack(own.samples or defaults.SAMPLES)
        self._operating_point = operating_point_of(own)
        self._calibration_blocks = own.calibration_slots or defaults.STREAM_CALIBRATION_SLOTS
        self._calibrator = Calibrator(1)
        self._detector: Detector | None = None
        self._slot = self._channel = 0
        self._frequency_hz: float | None = None

    def decide(self, blocks: Samples, tags: Tags) -> list[dict[str, Any]]:
        decisions: list[Decision] = []
        while not self._detector and len(decisions) < len(blocks):
            decisions.append(self._calibrate(blocks[len(decisions)], self._slot + len(decisions)))
        if self._detector:
            decisions += self._detector.decide_series(blocks[len(decisions) :], 0)

        messages = []
        for decision, tag in zip(decisions, tags, strict=True):
            if tag:
                self._channel = tag.get("channel", self._channel)
                self._frequency_hz = tag.get("rx_freq", self._frequency_hz)
            message = _message(decision, self._slot, self._channel, self._frequency_hz)
            if self._slot == 0 and not (tag and "channel" in tag):
                message["free_running"] = True
            messages.append(message)
            self._slot += 1
        return messages

    def check_calibrated(self) -> None:
        """Raise an error if the stream ended during calibration, so that nothing was decided."""
        if self._slot <= self._calibration_blocks:
            raise ScenarioError(
                f"No decision was made: the stream ended after {self._slot:,} blocks, and "
                f"calibration takes the first {self._calibration_blocks:,}. Lower the Energy "
                "Detector's Calibration Blocks or Samples. To read a file, you can instead use a "
                "Slot Source, which decides on the whole file."
            )

    def _calibrate(self, block: Samples, slot: int) -> Decision:
        self._calibrator.add(0, block)
        if slot + 1 == self._calibration_blocks:
            calibration = self._calibrator.finish(self._operating_point)
            for warning in [*map(worded, calibration.findings()), *calibration.notes()]:
                warn(warning)
            self._detector = make_detector(calibration, follow_floor=True)
        return Decision("calibrating")


def _message(decision: Decision, slot: int, channel: int, hz: float | None) -> dict[str, Any]:
    return {"slot": slot, "channel": channel, "rx_freq": hz} | decision._asdict()
