"""The Channel Controller block, which runs a policy and sends tune commands."""

from collections.abc import Sequence
from typing import Any

from policy.feedback import Feedback
from policy.policies.one_radio import RadioPolicy
from sdr_app.blocks.block import Block
from sdr_app.blocks.messages import Message, MessageError
from sdr_app.plan import RadioFacts
from sdr_app.plan.detector import errors_of
from sdr_app.scenario import Scenario
from sdr_app.scenario.planning import plan_of

_UNKNOWN_CHANNEL = -1
_FREE_RUNNING = (
    "The source streams continuously, so most decisions are made on samples from before the last "
    "retune, and the hops are close to random. Use a Slot Source, with its radio set to "
    "soapy:driver=NAME, rtl_tcp:HOST:PORT or pluto:URI, and leave the Channel Controller's "
    "Frequencies empty."
)


class ChannelController(Block):
    """Runs a policy. Each decision ends a slot, and the block then sends the next tune command.

    With no `frequencies_hz`, the block asks the Slot Source to calibrate, and takes the channels
    and the model from the Slot Source's scenario. With `frequencies_hz`, it starts at once and
    sends only {freq: hertz} commands. A standard Soapy or UHD source accepts these commands too,
    but does not mark which samples were taken after a retune. So a loop with such a source is
    reported as an error. `policy` and `correlation` override the scenario's values.
    """

    def __init__(
        self,
        policy: str | None = None,
        correlation: str | None = None,
        frequencies_hz: Sequence[float] = (),
    ) -> None:
        super().__init__("Channel Controller")
        chosen = {"policy": policy, "correlation": correlation}
        self._chosen: dict[str, Any] = {key: value for key, value in chosen.items() if value}
        self._policy: RadioPolicy | None = None
        self._feedback = Feedback()
        self._probe: int | None = None
        """The channel on which the detector wants to check the noise floor in this slot.

        None if the detector has not asked for a check, so that the policy chooses.
        """
        own = Scenario(frequencies_hz=tuple(frequencies_hz) or None, **self._chosen)
        self._frequencies_hz = own.frequencies_hz or ()
        self._has_own_plan = bool(self._frequencies_hz)
        if self._has_own_plan:
            self._policy = plan_of(own, RadioFacts(self._frequencies_hz)).policy.build()
        self.listen("decisions", self._receive)
        self.offer("tune")
        self.offer("log")

    def start(self) -> bool:
        """Send the first command, which asks the Slot Source to calibrate.

        If this block was given `frequencies_hz`, the first command is a tune command instead.
        """
        if self._policy:
            self.guarded(self._tune)
        else:
            self.publish("tune", {"calibrate": True})
        return True

    def on_failure(self) -> None:
        """Tell the Run Logger that the run has failed."""
        self._publish_failure("log")

    def _receive(self, message: Message) -> None:
        if "ending" in message:
            self.publish("log", message)
            return
        if "setup" in message:
            self._begin(message)
        elif self._policy is None:
            raise MessageError(
                "A decision arrived before the setup message that describes the run. Feed the "
                "Energy Detector from a Slot Source, with no Tag Gate, Skip Head or long Delay "
                "between them."
            )
        else:
            idle = message.typed("idle", bool)
            if self._has_own_plan:
                self._check_source(message)
            is_sensed = message.get("status") in ("ok", None)
            if is_sensed and self._probe is None:
                earned = message.get("success")
                self._feedback.tell(self._policy, [idle], [idle if earned is None else earned])
            else:
                self._policy.skip()
            if is_sensed and self._probe is not None:
                message.update(status="recalibrating", idle=False)
            self._probe = message.get("probe")
            # Before the command, so that the logger has every slot by the time the source ends.
            self.publish("log", message)
        self._tune()

    def _check_source(self, decision: Message) -> None:
        """Report an error if the samples come from a source that streams continuously.

        Such a source does not mark which samples follow a retune, so the detector's decisions may
        be about the wrong channel. Tune commands continue to be sent, in case the flowgraph only
        needs a radio that hops.
        """
        if "free_running" in decision:
            self.report(MessageError(_FREE_RUNNING))
        if self.fault:
            decision.update(channel=_UNKNOWN_CHANNEL)

    def _begin(self, message: Message) -> None:
        setup = message.run_setup()
        setup.scenario = setup.scenario.replace(**self._chosen)
        if not (calibration := setup.header.calibration):
            raise MessageError(
                "The setup message has no calibration. Connect an Energy Detector to the Channel "
                "Controller's decisions port."
            )
        plan = setup.plan()
        self._feedback, self._frequencies_hz = plan.feedback, plan.channels.frequencies_hz
        self._policy = plan.policy.build(errors_of(calibration))
        self.publish("log", {"setup": setup.model_dump_json()})

    def _tune(self) -> None:
        if self._policy:
            (channel,) = self._policy.select() if self._probe is None else [self._probe]
            self.publish("tune", {"freq": self._frequencies_hz[channel]})
