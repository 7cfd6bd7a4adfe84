"""The radio's end of the ZMQ link."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import zmq

from emulator import wire
from emulator.config import AirConfig
from emulator.errors import ConfigError, LinkError, ProtocolError
from emulator.sockets import connected_socket
from emulator.timebase import RealTime, Timebase
from emulator.waveforms import Samples
from emulator.wire import Kind


class AirClient:
    """A radio whose samples come from an emulator, `samples` at a time, one channel wide.

    In lock-step each capture is of the next slot; in real time, of the present one.
    """

    def __init__(self, address: str, samples: int = 1024, timeout_s: float = 4.0) -> None:
        options: dict[int, int] = {
            zmq.RCVTIMEO: round(1000 * timeout_s),
            zmq.SNDTIMEO: round(1000 * timeout_s),
            zmq.MAXMSGSIZE: wire.MAX_REPLY_BYTES,
            # After a timeout the socket stays usable, and a late reply is not taken for the next.
            zmq.REQ_RELAXED: 1,
            zmq.REQ_CORRELATE: 1,
        }
        self._socket, self.address = connected_socket(zmq.REQ, address, options)
        self.clipped_share = 0.0
        self.retune_s = 0.0
        self._count = samples
        self._timeout_s = timeout_s
        self._slot = self._take = 0
        self._known_truth: dict[tuple[int, float], bool] = {}
        try:
            with self._understood():
                self.config = AirConfig.from_json(bytes(self._ask(Kind.DESCRIBE)))
        except BaseException:
            self.close()
            raise
        self._real_time = self.config.clock == "real-time"

    def capture(self, frequency_hz: float) -> Samples:
        return self.capture_many([frequency_hz])[0]

    def capture_many(self, frequencies_hz: Sequence[float]) -> list[Samples]:
        """Several channels in one slot."""
        slot, self._take = (
            (wire.NOW, self._take + 1) if self._real_time else (self._slot, self._take)
        )
        self._known_truth, self.clipped_share, blocks = {}, 0.0, []
        for frequency_hz in frequencies_hz:
            request = wire.CAPTURE_REQUEST.pack(
                slot, frequency_hz, self.config.bandwidth_hz, self._count, self._take % 2**32
            )
            body = self._ask(Kind.CAPTURE, request, wire.CAPTURE_REPLY.size + 8 * self._count)
            slot, clipped_share, idle = wire.CAPTURE_REPLY.unpack_from(body)
            self._known_truth[slot, frequency_hz] = idle
            self.clipped_share = max(self.clipped_share, clipped_share)
            blocks.append(np.frombuffer(body, np.complex64, offset=wire.CAPTURE_REPLY.size))
        self._slot = slot + 1
        return blocks

    def seek(self, slot: int) -> None:
        """Make `slot` the next one captured, in lock-step. Going back gives new noise."""
        self._take += slot < self._slot
        self._slot = slot

    def true_idle(self, slot: int, frequency_hz: float) -> bool:
        """The ground truth, for scoring. That of the last capture costs no round trip."""
        if (known := self._known_truth.get((slot, frequency_hz))) is not None:
            return known
        request = wire.TRUTH_REQUEST.pack(slot, frequency_hz)
        return bool(self._ask(Kind.TRUTH, request, wire.TRUTH_REPLY.size)[0])

    def timebase(self) -> Timebase:
        """The emulator's time.

        Real time is kept here, set from the quickest of several exchanges and so right to half of
        that one. Lock-step time is asked for, and moved on, with a request each.
        """
        if not self._real_time:
            return _RemoteTime(self._advance)
        exchanges = []
        for _ in range(16):
            sent_s = time.monotonic()
            now_s = self._advance(0)
            round_trip_s = time.monotonic() - sent_s
            exchanges.append((round_trip_s, sent_s + round_trip_s / 2 - now_s))
        return RealTime(epoch_s=min(exchanges)[1])

    def close(self) -> None:
        self._socket.close(linger=0)

    def _advance(self, time_s: float) -> float:
        return float(
            wire.TIME.unpack(self._ask(Kind.TIME, wire.TIME.pack(time_s), wire.TIME.size))[0]
        )

    def _ask(self, kind: Kind, body: bytes = b"", reply_size: int | None = None) -> memoryview:
        try:
            self._socket.send(wire.pack(kind, body))
            frame = self._socket.recv()
        except zmq.Again:
            raise LinkError(
                f"The emulator at {self.address} gave no answer in {self._timeout_s:g} s. "
                f"Check that it is running: sdr-app emulate --zmq {self.address}"
            ) from None
        with self._understood():
            answered, reply = wire.unpack(frame)
            if answered != kind:
                raise ProtocolError(f"It answered: {bytes(reply[:300]).decode(errors='replace')}")
            return reply if reply_size is None else wire.require_size(reply, reply_size)

    @contextmanager
    def _understood(self) -> Iterator[None]:
        try:
            yield
        except (ProtocolError, ConfigError) as error:
            raise LinkError(
                f"No usable reply from {self.address}; check that it is an sdr-app emulator. "
                f"{error}"
            ) from None


class _RemoteTime:
    def __init__(self, advance: Callable[[float], float]) -> None:
        self._advance = advance

    def now_s(self) -> float:
        return self._advance(0)

    def wait_until(self, time_s: float) -> None:
        self._advance(time_s)
