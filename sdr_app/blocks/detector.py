"""The Energy Detector block, which decides whether each block of samples is idle or busy."""

from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from sdr_app.blocks import guard
from sdr_app.blocks.block import Block
from sdr_app.blocks.cutters import Tag
from sdr_app.blocks.deciders import Decider, PlainDecider, RunDecider
from sdr_app.blocks.messages import RunSetup, decode
from sdr_app.scenario import Scenario
from sensing import Samples

_OUTPUTS = ("idle", "power_dbfs", "threshold_dbfs", "channel")
_BUFFER_SAMPLES = 2**17


class EnergyDetector(Block):
    """Calibrates on the start of the stream, and then decides on each block of `samples` samples.

    A setting that is None is taken from the Slot Source's scenario. Without a Slot Source, the
    defaults are 1,024 samples, a false-alarm rate under 1% with a margin, and 2,000 blocks of
    calibration.

    The optional float outputs give four values for each decision: idle, power, threshold and
    channel. The power and the threshold are NaN if the slot has none.
    """

    def __init__(
        self,
        samples: int | None = None,
        pfa: float | None = None,
        calibration_slots: int | None = None,
        *,
        pmd: float | None = None,
        weakest_snr_db: float | None = None,
        threshold_dbfs: float | None = None,
    ) -> None:
        outputs = gr.gateway.py_io_signature(0, len(_OUTPUTS), [np.float32])
        super().__init__("Energy Detector", [np.complex64], outputs)
        self._settings = Scenario(
            samples=samples,
            pfa=pfa,
            calibration_slots=calibration_slots,
            pmd=pmd,
            weakest_snr_db=weakest_snr_db,
            threshold_dbfs=threshold_dbfs,
        )
        self._decider: Decider = PlainDecider(self._settings)
        self._path: guard.Path | None = None
        self._origin = 0
        """The position in the stream of the first sample that the current decider was given."""
        self.offer("decisions")
        self.set_tag_propagation_policy(gr.TPP_DONT)
        # The input buffer is sized by this rate. With the usual small one, calls into Python would
        # take most of the time. `start` puts the rate back once the buffer exists.
        self.set_relative_rate(1, _BUFFER_SAMPLES)

    def start(self) -> bool:
        """Reset the block's ratio of output to input items (its relative rate) to 1.

        The constructor set a tiny ratio only to make GNU Radio allocate a large input buffer.
        """
        self.set_relative_rate(1, 1)
        guard.unfed_detectors.add(self)
        return True

    def stop(self) -> bool:
        """Report a stream that ended before any decision was made on it."""
        is_fed = self not in guard.unfed_detectors
        guard.unfed_detectors.discard(self)
        no_source = not guard.Path.exists()  # A Slot Source that sent nothing has reported why.
        if isinstance(self._decider, PlainDecider) and not self.error and (is_fed or no_source):
            self.guarded(self._decider.check_calibrated)
        return True

    def forecast(self, outputs: int, inputs: int) -> list[int]:
        """Tell GNU Radio's scheduler that one input sample is enough to call this block.

        The detector keeps an incomplete block of samples until the rest arrives.
        """
        return [1]

    def general_work(self, inputs: Any, outputs: Any) -> int | None:
        """Decide whether each complete block of input samples is idle or busy."""
        return self.guarded(lambda: self._work(inputs[0], outputs))

    def on_failure(self) -> None:
        """Tell the blocks downstream that the run has failed."""
        self._publish_failure("decisions")

    def _work(self, samples: Samples, outputs: Any) -> int:
        first = self.gateway.nitems_read(0)
        if first == 0:
            guard.unfed_detectors.discard(self)
        if outputs:
            samples = samples[: self._decider.cutter.room(len(outputs[0]))]
        count, tags = self._read_tags(first, len(samples))
        blocks, block_tags = self._decider.cutter.cut(samples[:count], tags)
        if path := self._path:
            path.arrived_samples = first + count
            path.arrived += sum("slot" in tag for tag in block_tags if tag)
        messages = self._decider.decide(blocks, block_tags)
        self.gateway.consume(0, count)

        if self.has_listeners("decisions"):
            for message in messages:
                self.publish("decisions", message)
        decisions = [message for message in messages if "slot" in message]
        for output, key in zip(outputs, _OUTPUTS, strict=False):
            # A level that was not measured is NaN, since 0 dBFS would plot as a spike.
            output[: len(decisions)] = [np.nan if d[key] is None else d[key] for d in decisions]
        return len(decisions) if outputs else 0

    def _read_tags(self, first: int, count: int) -> tuple[int, list[Tag]]:
        """Return how many samples to process in this call, and their tags.

        A `setup` tag begins a new run, so the samples from that tag onwards wait for the next call.
        """
        found = self.gateway.get_tags_in_range(0, first, first + count)
        keyed = [(pmt.write_string(tag.key), tag) for tag in found]
        for key, tag in keyed:
            if key == "slot" and not self._path:
                self._path = guard.Path.named(pmt.write_string(tag.srcid))
        for key, tag in keyed:
            if key == "setup" and tag.offset > first:
                count = min(count, tag.offset - first)
            elif key == "setup":
                self._begin_run(RunSetup.model_validate_json(decode(tag.value)), first)
        wanted = self._decider.tag_keys
        return count, [
            (tag.offset - self._origin, key, decode(tag.value))
            for key, tag in keyed
            if key in wanted and tag.offset < first + count
        ]

    def _begin_run(self, setup: RunSetup, first: int) -> None:
        self._decider, self._origin = RunDecider(self._settings, setup, self._path), first
        if self._path:
            self._path.arrived = 0
