"""The base of the sdr-app blocks: messages as Python dicts, and errors that stop the graph.

When a block raises an exception, GNU Radio ends that block's thread and tells no other block. A
closed loop would then wait for ever. So a failed block declares itself done, which also stops its
neighbours.
"""

from collections.abc import Callable, Mapping
from typing import Any

import pmt
from gnuradio import gr

from sdr_app.blocks.messages import Message, symbol, to_pmt
from sdr_app.errors import ExitCode
from sdr_app.reports.messages import warn
from sdr_app.scenario.spelling import error_with_flags
from sdr_app.text_files import storable

DONE = -1


class Block(gr.basic_block):
    """A GNU Radio block whose failure is reported, and stops the graph."""

    def __init__(self, name: str, inputs: Any = None, outputs: Any = None) -> None:
        super().__init__(name, inputs, outputs)
        self.error: Exception | None = None
        """The error that stopped this block, or None."""
        self.fault: Exception | None = None
        """An error that makes the flowgraph's results wrong, or None if there has been none.

        Unlike `error`, it is also set when the block reports a problem and continues to run.
        """
        self.interrupted = False

    def listen(self, port: str, handler: Callable[[Message], None]) -> None:
        """Add a message input, whose messages go to `handler`."""

        def receive(message: Any) -> None:
            if self.error is None:
                self.guarded(lambda: handler(Message(message, port)))

        # GNU Radio looks a handler up on the block, by its name.
        receive.__name__ = f"receive_{port}"
        setattr(self, receive.__name__, receive)
        self.message_port_register_in(symbol(port))
        self.set_msg_handler(symbol(port), receive)

    def waiting(self, port: str) -> int:
        """Count the messages that are queued at an input."""
        return int(self.gateway.nmsgs(symbol(port)))

    def drain(self, port: str) -> None:
        """Handle the messages that were still queued when the graph stopped."""
        while self.waiting(port):
            getattr(self, f"receive_{port}")(self.gateway.delete_head_nowait(symbol(port)))

    def offer(self, port: str) -> None:
        """Add a message output."""
        self.message_port_register_out(symbol(port))

    def has_listeners(self, port: str) -> bool:
        """Check whether anything is connected to a message output."""
        return not pmt.is_null(self.gateway.message_subscribers(symbol(port)))

    def publish(self, port: str, message: Message | Mapping[str, object]) -> None:
        """Send a message from an output."""
        sent = message.pmt if isinstance(message, Message) else to_pmt(message)
        self.gateway.message_port_pub(symbol(port), sent)

    def guarded(self, work: Callable[[], int | None]) -> int | None:
        """Call `work`. If it raises an exception, print the error and stop this block."""
        try:
            return work()
        except Exception as error:
            self.error = error
            self.report(error)
            self.on_failure()
            self.system_handler(pmt.cons(pmt.intern("done"), pmt.from_long(1)))
            return DONE

    def report(self, error: Exception) -> None:
        """Print an error, and keep it for the graph's exit code."""
        self.fault = error
        warn(f"{self.name()}: {error_with_flags(error, in_flowgraph=True)}", label="Error")

    def on_failure(self) -> None:
        """Send a last message just before a failed block stops. By default nothing is sent."""

    def _publish_failure(self, port: str) -> None:
        error = self.error and storable(
            f"{self.name()}: {error_with_flags(self.error, in_flowgraph=True)}"
        )
        self.publish(port, {"ending": "failed", "error": error})


def exit_code(graph: object) -> int:
    """Return the exit code that `sdr-app run` would give for this stopped graph.

    The sdr-app blocks must be attributes of `graph`, as they are in code from GNU Radio Companion.
    """
    blocks = [block for block in vars(graph).values() if isinstance(block, Block)]
    if errors := [block.fault for block in blocks if block.fault]:
        return int(ExitCode.of(errors[0]))
    return int(ExitCode.INTERRUPTED) if any(block.interrupted for block in blocks) else 0
