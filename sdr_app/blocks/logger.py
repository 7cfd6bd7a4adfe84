"""The Run Logger block, which writes a flowgraph's run folder."""

from collections import deque

from pydantic import TypeAdapter

from sdr_app.analysis.summary import Summary
from sdr_app.blocks.block import Block
from sdr_app.blocks.messages import Message, MessageError
from sdr_app.errors import in_words
from sdr_app.experiments.lifecycle import ActiveRun
from sdr_app.reports.messages import warn
from sdr_app.reports.terminal import show_summary
from sdr_app.runlog import SlotRow, Timing
from sdr_app.runlog.files import check_free
from sdr_app.runlog.header import Ending, Returns
from sdr_app.runlog.slot_log import STATUSES
from sensing import Decision, FloorStep

_MOST_UNMATCHED = 100


class RunLogger(Block):
    """Writes the same run folder as `sdr-app run`, at `out` or else in a new folder under ./runs.

    Connect the `log` input to the Channel Controller, and the `truth` input to the Slot Source.
    Connect the `stop` output back to the Slot Source, so that the run ends if the log cannot be
    written. When the flowgraph stops, the folder is finished and `summary` is set.
    """

    def __init__(self, out: str | None = None, show: bool = True) -> None:
        super().__init__("Run Logger")
        check_free(out)
        self.summary: Summary | None = None
        self._out, self._show = out, show
        self._run: ActiveRun | None = None
        self._decisions: deque[Message] = deque()
        self._truths: deque[Message] = deque()
        self._returns: Returns | None = None
        self._ending: Message | None = None
        self.listen("log", self._receive_log)
        self.listen("truth", self._receive_truth)
        self.offer("stop")

    def stop(self) -> bool:
        """Log the messages that are still queued, and finish writing the run folder."""
        for port in ("log", "truth"):
            self.drain(port)
        run, self._run = self._run, None
        if run:
            self.guarded(lambda: self._finish(run))
        elif not (self._ending or self.error or self.summary):
            self.interrupted = True
            warn("The flowgraph ended before calibration finished, so no run folder was written.")
        return True

    def _receive_log(self, message: Message) -> None:
        if "ending" in message:
            self._ending = message
        elif "setup" in message and not self._run:
            setup = message.run_setup()
            self._run = ActiveRun(self._out, setup.scenario, setup.plan(), setup.header)
        else:
            self._decisions.append(message)
            self._write_matched()

    def _receive_truth(self, message: Message) -> None:
        if "ending" in message:
            self._ending = message
        elif "returns" in message:
            self._returns = Returns.model_validate_json(message.typed("returns", str))
        else:
            self._truths.append(message)
            self._write_matched()

    def _write_matched(self) -> None:
        if self._decisions and not self._run:
            raise MessageError(
                "The Run Logger cannot write a run folder without a Slot Source. Use a Slot "
                "Source, and connect the Channel Controller's log output to the log port."
            )
        # A slot's truth is sent before its samples, so it can only be waiting in the other queue.
        if len(self._decisions) > _MOST_UNMATCHED and not self.waiting("truth"):
            raise MessageError(
                "No messages arrive at the truth port. Connect the Slot Source's truth output to "
                "it."
            )
        while self._run and self._decisions and self._truths:
            said, known = self._decisions.popleft(), self._truths.popleft()
            slot, status = said.typed("slot", int), said.typed("status", str)
            if slot != known.typed("slot", int) or status not in STATUSES:
                raise MessageError(
                    f"Expected a valid decision for slot {known.get('slot')}, but got {said.pmt}. "
                    "Check what is connected to the log port."
                )
            if "floor_step" in said:
                step = TypeAdapter(FloorStep).validate_json(said.typed("floor_step", str))
                self._run.header.floor_steps.append(step)
            levels = said.get("power_dbfs"), said.get("threshold_dbfs")
            row = SlotRow(
                said.typed("channel", int),
                Decision(status, said.typed("idle", bool), *levels),
                Timing(*map(known.get, Timing._fields)) if "left_s" in known else None,
                true_idle=known.get("true_idle") if status == "ok" else None,
            )
            if row.decision.idle:
                row.overlap_s = (said if "overlap_s" in said else known).get("overlap_s")
            self._run.log.append(slot, {0: [row]})

    def _finish(self, run: ActiveRun) -> None:
        ending: Ending = "failed" if self.error else "interrupted"
        failure = in_words(self.error) if self.error else None
        if self._ending and not self.error:
            ending, failure = self._ending.get("ending"), self._ending.get("error")
            run.header.occupancy = (self._ending.get("occupancy") or "").split() or None
        self.interrupted = ending == "interrupted"
        run.header.returns = self._returns
        run.close(ending, failure)
        self.summary = run.summarise()
        if self._show:
            show_summary(self.summary, as_json=False)
