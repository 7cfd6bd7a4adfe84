"""Energy Detector."""

from collections import defaultdict
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from sdr_app.blocks.block import Block
from sdr_app.blocks.deciders import Decider, PlainDecider, RunDecider
from sdr_app.blocks.messages import RunSetup, decode
from sdr_app.scenario import Scenario
from sensing import Samples

_OUTPUTS = ("idle", "power_dbfs", "threshold_dbfs", "channel")
_BUFFER_SAMPLES = 2**17


class EnergyDetector(Block):
    """Makes a decision on every `samples` samples, once it has calibrated on the first of them.

    Settings left as None are the Slot Source's scenario's. On any other stream they are 1,024
    samples, under 1% false alarms with a margin, and 2,000 blocks of calibration. The optional
    float outputs give, for each decision: idle, power, threshold and channel.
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
        self._partial: Samples = np.zeros(0, np.complex64)
        self._tags: defaultdict[int, dict[str, Any]] = defaultdict(dict)
        self._blocks = 0
        self.offer("decisions")
        self.set_tag_propagation_policy(gr.TPP_DONT)
        # The input buffer is sized by this rate. With the usual small one, calls into Python would
        # take most of the time. `start` puts the rate back once the buffer exists.
        self.set_relative_rate(1, _BUFFER_SAMPLES)

    def start(self) -> bool:
        """Put the relative rate back, now that the input buffer has been sized."""
        self.set_relative_rate(1, 1)
        return True

    def forecast(self, outputs: int, inputs: int) -> list[int]:
        """Ask for any input at all: a part of a block is kept until the rest comes."""
        return [1]

    def general_work(self, inputs: Any, outputs: Any) -> int | None:
        """Decide on every whole block of the input."""
        return self.guarded(lambda: self._work(inputs[0], outputs))

    def on_failure(self) -> None:
        """Tell the blocks downstream that the run has failed."""
        self._publish_failure("decisions")

    def _work(self, samples: Samples, outputs: Any) -> int:
        first = self.gateway.nitems_read(0)
        if first == 0:
            self._look_for_setup()
        length = self._decider.samples
        if outputs:
            samples = samples[: length * len(outputs[0]) - len(self._partial)]
        for tag in self.gateway.get_tags_in_range(0, first, first + len(samples)):
            if (key := pmt.write_string(tag.key)) in self._decider.tag_keys:
                self._tags[tag.offset // length][key] = decode(tag.value)
        blocks = self._whole_blocks(samples, length)
        tags = [self._tags.pop(self._blocks + index, None) for index in range(len(blocks))]
        self._blocks += len(blocks)
        messages = self._decider.decide(blocks, tags)
        self.gateway.consume(0, len(samples))

        if self.has_listeners("decisions"):
            for message in messages:
                self.publish("decisions", message)
        decisions = [message for message in messages if "slot" in message]
        for output, key in zip(outputs, _OUTPUTS, strict=False):
            output[: len(decisions)] = [decision[key] or 0 for decision in decisions]
        return len(decisions) if outputs else 0

    def _look_for_setup(self) -> None:
        for tag in self.gateway.get_tags_in_range(0, 0, 1, pmt.intern("setup")):
            setup = RunSetup.model_validate_json(decode(tag.value))
            self._decider = RunDecider(self._settings, setup)

    def _whole_blocks(self, samples: Samples, length: int) -> Samples:
        """Cut the samples into rows of `length`. What is left over waits for the next call."""
        if len(self._partial):
            samples = np.concatenate([self._partial, samples])
        whole = len(samples) // length * length
        self._partial = samples[whole:].copy()
        return samples[:whole].reshape(-1, length)
