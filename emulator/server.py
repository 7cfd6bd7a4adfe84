"""The server side of the emulator's ZMQ link.

The server keeps no state for each client. Every request names its slot or its time. So clients may
connect, disconnect, run at the same time or repeat requests, and all get the same primary users.
"""

import json
import math
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import asdict, replace
from functools import cache, partial
from itertools import pairwise

import numpy as np
import zmq

from emulator import wire
from emulator.air import Air
from emulator.config import AirConfig
from emulator.errors import ProtocolError
from emulator.impairments import digitise
from emulator.medium import Emission, Medium
from emulator.sockets import bound_socket, with_shortcut
from emulator.wire import Kind

_OPTIONS: dict[int, int] = {
    zmq.RCVTIMEO: 100,
    zmq.MAXMSGSIZE: wire.MAX_REQUEST_BYTES,
    zmq.RCVHWM: 16,
    # This limits the replies that can queue up for a client that never reads. It must stay above
    # 200, because libzmq may update its count of delivered replies only every 100 requests, and
    # discards new replies meanwhile.
    zmq.SNDHWM: 256,
}
# Beyond this slot, a float time in seconds cannot distinguish one slot from the next.
_LAST_SLOT = 2**46
_CAPTURE_HEADER = wire.HEADERS[Kind.CAPTURE]


class AirServer:
    """Serves the emulated band over ZMQ.

    It binds its socket when it is created, by default to a free loopback port. Give it a `Medium`
    instead of a config to share the band with virtual Plutos.
    """

    def __init__(self, air: AirConfig | Medium, address: str = "tcp://127.0.0.1:0") -> None:
        self.medium = air if isinstance(air, Medium) else Medium(air)
        self._config = self.medium.config
        self._air_at = cache(partial(Air, self._config))
        self._air = self._air_at(0)
        self._real_time = self._config.clock == "real-time"
        self._latest_start_s = -math.inf
        is_foreseeable = not (self._real_time or self._config.jammer)
        self._slots_at_once = wire.MAX_SLOTS_AT_ONCE if is_foreseeable else 1
        self._answers: dict[int, Callable[[memoryview], bytes]] = {
            Kind.DESCRIBE: self._describe,
            Kind.CAPTURE: self._capture,
            Kind.TRUTH: self._truth,
            Kind.TIME: self._time,
            Kind.TRANSMIT: self._transmit,
            Kind.LISTEN: self._listen,
            Kind.JAMMED: self._jammed,
            Kind.CAPTURES: self._captures,
            Kind.BUSY: self._busy,
            Kind.SEVERAL: self._several,
        }
        self._socket, self.address = bound_socket(zmq.REP, address, _OPTIONS)

    def shortcut(self) -> AbstractContextManager[None]:
        """Return a context in which clients in this process connect directly, without TCP.

        Enter the context before calling `serve`.
        """
        return with_shortcut(self._socket, self.address)

    def serve(self, stop: threading.Event | None = None) -> None:
        """Answer requests until `stop` is set or the process is interrupted.

        Then close the socket.
        """
        with self._socket as socket:
            while not (stop and stop.is_set()):
                try:
                    reply = self._reply(socket.recv())
                except zmq.Again:
                    continue
                try:
                    socket.send(reply)
                # ZMQ refuses a reply while frames of the request are still unread.
                except zmq.ZMQError:
                    frames = 1 + len(socket.recv_multipart())
                    socket.send(wire.pack(Kind.ERROR, b"A request is one frame, not %d." % frames))

    def _reply(self, request: bytes) -> bytes:
        try:
            return self._answer(*wire.unpack(request))
        except ProtocolError as error:
            return wire.pack(Kind.ERROR, str(error).encode())

    def _answer(self, kind: int, body: memoryview) -> bytes:
        if not (answer := self._answers.get(kind)):
            raise ProtocolError(
                f"The request's header gives the message kind {kind}, which the emulator does not "
                "accept. See docs/emulator.md for the kinds of request."
            )
        return answer(body)

    def _several(self, body: memoryview) -> bytes:
        requests = [wire.unpack(part) for part in wire.parts(body)]
        if any(kind == Kind.SEVERAL for kind, _ in requests):
            raise ProtocolError(
                "A SEVERAL request, which bundles other requests, cannot contain another SEVERAL "
                "request. Put all the requests directly in one bundle."
            )
        replies, size = [], wire.HEADER.size
        for request in requests:
            replies.append(self._answer(*request))
            size += wire.PART_LENGTH.size + len(replies[-1])
            if size > wire.MAX_REPLY_BYTES:
                raise ProtocolError(
                    "The replies to the requests in this message would together exceed "
                    f"{wire.MAX_REPLY_BYTES} bytes. Ask for less in one message, or divide the "
                    "requests among several messages."
                )
        return wire.pack(Kind.SEVERAL, wire.joined(replies))

    def _describe(self, body: memoryview) -> bytes:
        described = asdict(replace(self._config, trace=None, noise=None))
        described["slots_at_once"] = self._slots_at_once
        described["takes_several"] = True
        return wire.pack(Kind.DESCRIBE, json.dumps(described).encode())

    def _capture(self, body: memoryview) -> bytes:
        size, offset_s = wire.CAPTURE_REQUEST.size, 0.0
        body, air = self._of_a_sensor(body, size + wire.CAPTURE_OFFSET.size)
        if len(body) == size + wire.CAPTURE_OFFSET.size:
            (offset_s,) = wire.CAPTURE_OFFSET.unpack_from(body, size)
            body = body[:size]
            if not 0 <= offset_s < self._config.slot_s:
                raise ProtocolError(
                    f"The capture's offset from the start of its slot is {offset_s} s. It must be "
                    "at least 0, and less than "
                    f"the slot length of {self._config.slot_s:g} s."
                )
        slot, frequency_hz, rate_hz, count, take = wire.fields(wire.CAPTURE_REQUEST, body)
        return _CAPTURE_HEADER + self._one_capture(
            air, slot, frequency_hz, rate_hz, count, take, offset_s
        )

    def _captures(self, body: memoryview) -> bytes:
        body, air = self._of_a_sensor(body, wire.CAPTURES_REQUEST.size)
        first, frequency_hz, rate_hz, count, take, slots = wire.fields(wire.CAPTURES_REQUEST, body)
        if not (first >= 0 and 1 <= slots <= self._slots_at_once):
            raise ProtocolError(
                f"The request is for {slots} slots from slot {first}. Give 1 to "
                f"{self._slots_at_once} slots, from slot 0 or later."
            )
        self._check(frequency_hz, rate_hz, count * slots)
        each = (
            self._one_capture(air, first + n, frequency_hz, rate_hz, count, take)
            for n in range(slots)
        )
        return wire.pack(Kind.CAPTURES, *each)

    def _of_a_sensor(self, body: memoryview, size: int) -> tuple[memoryview, Air]:
        """Read the optional sensor number at the end of a request's body.

        Return the rest of the body, and the emulated band as that sensor receives it. The sensor
        number follows the first `size` bytes. If it is absent, sensor 0 is used.
        """
        if len(body) != size + wire.SENSOR.size:
            return body, self._air
        (sensor,) = wire.SENSOR.unpack_from(body, size)
        if sensor >= wire.MAX_SENSORS:
            raise ProtocolError(
                f"The request is for sensor {sensor}. Give a sensor number from 0 to "
                f"{wire.MAX_SENSORS - 1}."
            )
        return body[:size], self._air_at(sensor)

    def _one_capture(
        self,
        air: Air,
        asked: int,
        frequency_hz: float,
        rate_hz: float,
        count: int,
        take: int,
        offset_s: float = 0.0,
    ) -> bytes:
        self._check(frequency_hz, rate_hz, count)
        slot = self._slot(asked)
        if self.medium.jammer:
            self._rewind_to((slot + 1) * self._config.slot_s, slot * self._config.slot_s)
        start_s = 0.0
        if asked == wire.NOW:
            start_s = self.medium.time.now_s() - count / rate_hz
            offset_s = max(0.0, start_s - slot * self._config.slot_s)
        samples = air.receive(slot, frequency_hz, rate_hz, count, take, offset_s)
        if asked == wire.NOW:
            self.medium.add_to(samples, start_s, frequency_hz, rate_hz)
        elif jammer := self.medium.jammer:
            jammer.add_to(samples, slot * self._config.slot_s, frequency_hz, rate_hz)
        clipped_share = 0.0
        if self._config.impairments.clipping:
            samples, clipped_share = digitise(samples)
        facts = wire.CAPTURE_REPLY.pack(slot, clipped_share, self._is_free(slot, frequency_hz))
        return facts + samples.tobytes()

    def _truth(self, body: memoryview) -> bytes:
        slot, frequency_hz = wire.fields(wire.TRUTH_REQUEST, body)
        self._check(frequency_hz, self._config.bandwidth_hz, 1)
        idle = self._is_free(self._slot(slot), frequency_hz)
        return wire.pack(Kind.TRUTH, wire.TRUTH_REPLY.pack(idle))

    def _busy(self, body: memoryview) -> bytes:
        count, left_over = divmod(len(body), wire.SECONDS.size)
        if left_over or not 2 <= count - 1 <= wire.MAX_BUSY_EDGES:
            raise ProtocolError(
                f"A BUSY request must contain a frequency and then 2 to {wire.MAX_BUSY_EDGES} "
                "times, all as 64-bit floats."
            )
        frequency_hz, *edges_s = np.frombuffer(body, "<f8").tolist()
        self._check(frequency_hz, self._config.bandwidth_hz, 1)
        spans_s = list(pairwise(edges_s))
        is_in_order = all(0 <= start_s <= end_s <= 1e9 for start_s, end_s in spans_s)
        if not (
            is_in_order and edges_s[-1] - edges_s[0] <= wire.MOST_SLOTS_HEARD * self._config.slot_s
        ):
            raise ProtocolError(
                "The times in a BUSY request must be in order, be from 0 to 1e9 s, and span at "
                f"most {wire.MOST_SLOTS_HEARD} slots."
            )
        busy_s = (self._air.busy_s(frequency_hz, *span_s) for span_s in spans_s)
        return wire.pack(Kind.BUSY, *map(wire.SECONDS.pack, busy_s))

    def _jammed(self, body: memoryview) -> bytes:
        asked, frequency_hz = wire.fields(wire.TRUTH_REQUEST, body)
        self._check(frequency_hz, self._config.bandwidth_hz, 1)
        slot = self._slot(asked)
        is_jammed = self._jammed_from_s(slot, frequency_hz) < math.inf
        only_jammed = is_jammed and self._air.idle(slot, frequency_hz)
        return wire.pack(Kind.JAMMED, wire.JAMMED_REPLY.pack(only_jammed))

    def _is_free(self, slot: int, frequency_hz: float) -> bool:
        """Check whether a channel is free of its primary user and the jammer as a slot begins."""
        is_idle = self._air.idle(slot, frequency_hz)
        if not (is_idle and self.medium.jammer):
            return is_idle
        return self._jammed_from_s(slot, frequency_hz) > slot * self._config.slot_s

    def _jammed_from_s(self, slot: int, frequency_hz: float) -> float:
        config, jammer = self._config, self.medium.jammer
        for channel, from_s in jammer.jamming(slot).items() if jammer else ():
            if abs(config.frequencies_hz[channel] - frequency_hz) < config.bandwidth_hz / 2:
                return from_s
        return math.inf

    def _time(self, body: memoryview) -> bytes:
        return wire.pack(Kind.TIME, wire.TIME_REPLY.pack(self.medium.time.now_s()))

    def _transmit(self, body: memoryview) -> bytes:
        layout = wire.TRANSMIT_REQUEST
        asked_s, frequency_hz, rate_hz = wire.fields(layout, body[: layout.size])
        data = body[layout.size :]
        self._check(frequency_hz, rate_hz, len(data) // 8)
        samples = np.frombuffer(data, "<c8", len(data) // 8)
        if len(data) % 8 or not np.abs(samples.view("<f4")).max() <= 1e6:
            raise ProtocolError(
                "The samples must be whole pairs of finite 32-bit floats (I and Q), each from "
                "-1e6 to 1e6."
            )
        start_s = self._moment_s(asked_s)
        self._rewind_to(start_s)
        self._latest_start_s = start_s
        end_s = start_s + len(samples) / rate_hz
        self.medium.add(Emission(self, samples, rate_hz, frequency_hz, 1, start_s, start_s, end_s))
        return wire.pack(Kind.TRANSMIT)

    def _rewind_to(self, time_s: float, forget_from_s: float | None = None) -> None:
        """Discard the previous run's transmissions when a new run starts in lock-step.

        A new run shows itself by asking for a time that is not later than the latest transmission.
        The bursts from that time on are discarded. Otherwise the new run and the jammer would
        receive them.
        """
        if not self._real_time and time_s <= self._latest_start_s:
            from_s = time_s if forget_from_s is None else forget_from_s
            self.medium.revise(self, lambda earlier: [earlier] * (earlier.start_s < from_s))
            self._latest_start_s = from_s
            if self.medium.jammer:
                self.medium.jammer.reconsider(from_s)

    def _listen(self, body: memoryview) -> bytes:
        asked_s, frequency_hz, rate_hz, count, take = wire.fields(wire.LISTEN_REQUEST, body)
        self._check(frequency_hz, rate_hz, count)
        if count / rate_hz > wire.MOST_SLOTS_HEARD * self._config.slot_s:
            raise ProtocolError(
                f"A LISTEN request may cover at most {wire.MOST_SLOTS_HEARD} slots. Ask for fewer "
                "samples."
            )
        start_s = self._moment_s(asked_s)
        samples = self._air.listen(start_s, frequency_hz, rate_hz, count, take)
        self.medium.add_to(samples, start_s, frequency_hz, rate_hz)
        if self._config.impairments.clipping:
            samples, _ = digitise(samples)
        return wire.pack(Kind.LISTEN, samples.data)

    def _check(self, frequency_hz: float, rate_hz: float, count: int) -> None:
        if not abs(frequency_hz) <= 1e13:
            raise ProtocolError(
                f"The requested frequency is {frequency_hz} Hz. Give a frequency within 10 THz "
                "of 0 Hz."
            )
        if not 1 <= count <= wire.MAX_SAMPLES:
            raise ProtocolError(
                f"The request is for {count} samples. Give 1 to {wire.MAX_SAMPLES} samples."
            )
        if not 1 / 2 <= rate_hz / self._config.bandwidth_hz <= 64:
            raise ProtocolError(
                f"The requested sample rate is {rate_hz:g} Hz. It must be from 1/2 to 64 times the "
                f"channel width, which is {self._config.bandwidth_hz:g} Hz."
            )

    def _slot(self, asked: int) -> int:
        if asked > _LAST_SLOT:
            raise ProtocolError(
                f"The request is for slot {asked}. Give a slot number up to {_LAST_SLOT}."
            )
        if asked >= 0:
            return asked
        return int(self._moment_s(asked) / self._config.slot_s)

    def _moment_s(self, asked: float) -> float:
        if asked == wire.NOW and self._real_time:
            return self.medium.time.now_s()
        if not 0 <= asked <= 1e9:
            raise ProtocolError(
                f"{asked} is not a valid slot or time. Slots count from 0, and times are from 0 "
                "to 1e9 s. The value -1 (now) needs the real-time clock."
            )
        return asked
