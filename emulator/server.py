"""The emulator's end of the ZMQ link.

It keeps nothing about its clients. Each request names its slot, so clients may come, go, overlap
or repeat themselves, and each gets the same air.
"""

import threading
from dataclasses import replace

import zmq

from emulator import wire
from emulator.air import Air
from emulator.config import AirConfig
from emulator.errors import ProtocolError
from emulator.impairments import digitise
from emulator.sockets import bound_socket
from emulator.timebase import timebase_for
from emulator.wire import Kind

_OPTIONS: dict[int, int] = {
    zmq.RCVTIMEO: 100,
    zmq.MAXMSGSIZE: wire.MAX_REQUEST_BYTES,
    # Bounds what a client that never reads can pile up. It must stay over 200: libzmq may learn of
    # delivered replies only every 100 requests, and drops new ones meanwhile.
    zmq.SNDHWM: 256,
}


class AirServer:
    """Binds at once, to a free loopback port unless told otherwise. `serve` then answers."""

    def __init__(self, config: AirConfig, address: str = "tcp://127.0.0.1:0") -> None:
        self._air = Air(config)
        self.timebase = timebase_for(config)
        self._socket, self.address = bound_socket(zmq.REP, address, _OPTIONS)

    def serve(self, stop: threading.Event | None = None) -> None:
        """Answer requests until `stop` is set or an interrupt comes, then close."""
        with self._socket as socket:
            while not (stop and stop.is_set()):
                try:
                    frames = socket.recv_multipart()
                except zmq.Again:
                    continue
                socket.send(self._reply(frames))

    def _reply(self, frames: list[bytes]) -> bytes:
        try:
            if len(frames) != 1:
                raise ProtocolError(f"A request is one frame, not {len(frames)}.")
            return self._answer(*wire.unpack(frames[0]))
        except ProtocolError as error:
            return wire.pack(Kind.ERROR, str(error).encode())

    def _answer(self, kind: int, body: memoryview) -> bytes:
        match kind:
            case Kind.CAPTURE:
                layout = wire.CAPTURE_REQUEST
                return self._capture(*layout.unpack(wire.require_size(body, layout.size)))
            case Kind.TRUTH:
                layout = wire.TRUTH_REQUEST
                slot, frequency_hz = layout.unpack(wire.require_size(body, layout.size))
                idle = self._air.idle(self._slot(slot), _in_range(frequency_hz))
                return wire.pack(Kind.TRUTH, wire.TRUTH_REPLY.pack(idle))
            case Kind.DESCRIBE:
                return wire.pack(
                    Kind.DESCRIBE, replace(self._air.config, trace=None).to_json().encode()
                )
            case Kind.TIME:
                return self._time(*wire.TIME.unpack(wire.require_size(body, wire.TIME.size)))
        raise ProtocolError(f"There is no request of kind {kind}.")

    def _capture(
        self, slot: int, frequency_hz: float, sample_rate_hz: float, count: int, take: int
    ) -> bytes:
        config = self._air.config
        if not 1 <= count <= wire.MAX_SAMPLES:
            raise ProtocolError(f"Ask for 1 to {wire.MAX_SAMPLES} samples, not {count}.")
        if not 1 / 2 <= sample_rate_hz / config.bandwidth_hz <= 64:
            raise ProtocolError(
                f"The sample rate is {sample_rate_hz:g} Hz; give 1/2 to 64 times the "
                f"channel width, {config.bandwidth_hz:g} Hz."
            )
        slot = self._slot(slot)
        samples = self._air.receive(slot, _in_range(frequency_hz), sample_rate_hz, count, take)
        clipped_share = 0.0
        if config.impairments.clipping:
            samples, clipped_share = digitise(samples)
        facts = wire.CAPTURE_REPLY.pack(slot, clipped_share, self._air.idle(slot, frequency_hz))
        return wire.pack(Kind.CAPTURE, facts, samples.data)

    def _time(self, advance_to_s: float) -> bytes:
        if not 0 <= advance_to_s <= 1e9:
            raise ProtocolError(f"Cannot advance to {advance_to_s} s; give 0 to 1e9.")
        if self._air.config.clock == "lock-step":
            self.timebase.wait_until(advance_to_s)
        return wire.pack(Kind.TIME, wire.TIME.pack(self.timebase.now_s()))

    def _slot(self, asked: int) -> int:
        if asked == wire.NOW and self._air.config.clock == "real-time":
            return int(self.timebase.now_s() / self._air.config.slot_s)
        if asked < 0:
            raise ProtocolError(f"Slots count from 0, not {asked}; -1 needs the real-time clock.")
        return asked


def _in_range(frequency_hz: float) -> float:
    if not abs(frequency_hz) <= 1e13:
        raise ProtocolError(f"The frequency is {frequency_hz} Hz; give one within 10 THz.")
    return frequency_hz
