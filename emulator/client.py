"""The radio's end of the ZMQ link."""

import json
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from emulator import wire
from emulator.config import AirConfig
from emulator.connection import Connection, Request
from emulator.errors import ConfigError
from emulator.read_ahead import ReadAhead, Stay
from emulator.timebase import RealTime
from emulator.waveforms import Samples
from emulator.wire import Kind

_MOST_SAMPLES_AHEAD = 2**13  # On one channel.
_SLOTS_AHEAD_TOGETHER = 4  # A wrong guess then wastes a capture for every sensor.
_TRUTHS_AT_ONCE = 64
_TAKES_APART = 4099  # Room for a take on every channel of a slot. Odd, so that all get used.


class Burst(NamedTuple):
    """Samples to put on the air at `start_s`, which may be `wire.NOW`. Full scale is 1."""

    start_s: float
    frequency_hz: float
    sample_rate_hz: float
    samples: Samples


class AirClient:
    """A radio whose samples come from an emulator, `samples` at a time, one channel wide.

    In lock-step each capture is of the next slot; in real time, of the present one.

    Args:
        address: The emulator's, as tcp://HOST:PORT.
        samples: The length of each capture.
        timeout_s: How many seconds to wait for each reply.
        receiver: From 0 to 255. Each number gets noise of its own.
        sensor: From 0 to 31. Each number gets its own noise, fading, shadowing and fixed loss.
    """

    def __init__(
        self,
        address: str,
        samples: int = 1024,
        timeout_s: float = 4.0,
        receiver: int = 0,
        sensor: int = 0,
    ) -> None:
        self._connection = Connection(address, timeout_s)
        self.address = self._connection.address
        self.clipped_share = 0.0
        self.retune_s = 0.0
        self.offset_s = 0.0
        """In lock-step: how far into its slot each capture begins."""
        self._count = samples
        self._companions: list[AirClient] = []
        self._sensor = wire.SENSOR.pack(sensor) if sensor else b""
        self._slot, self._take = 0, receiver * 2**24
        self._known_truth: dict[tuple[int, float], bool] = {}
        try:
            self.config, slots_at_once = self._describe()
        except BaseException:
            self.close()
            raise
        self._real_time = self.config.clock == "real-time"
        is_foreseeable = slots_at_once > 1 and self._connection.takes_several
        self._truths_at_once = _TRUTHS_AT_ONCE if is_foreseeable else 1
        slots_ahead = min(slots_at_once, _MOST_SAMPLES_AHEAD // max(samples, 1))
        self._read_ahead = ReadAhead(self._fetch, slots_ahead, self._connection.takes_several)

    def capture(self, frequency_hz: float) -> Samples:
        """Take one slot's samples of a channel."""
        return self.capture_many([frequency_hz])[0]

    def capture_many(self, frequencies_hz: Sequence[float]) -> list[Samples]:
        """Take samples of several channels in one slot."""
        slot, count, blocks = self._slot, self._count, []
        if self._real_time:
            slot, self._take = wire.NOW, self._take + _TAKES_APART
        self._known_truth, self.clipped_share = {}, 0.0
        for take, frequency_hz in enumerate(frequencies_hz, self._take):
            reply = self._capture(slot, frequency_hz, take % 2**32)
            slot, clipped_share, idle = wire.CAPTURE_REPLY.unpack_from(reply)
            self._known_truth[slot, frequency_hz] = idle
            if clipped_share > self.clipped_share:
                self.clipped_share = clipped_share
            blocks.append(np.frombuffer(reply, np.complex64, count, wire.CAPTURE_REPLY.size))
        self._slot = slot + 1
        return blocks

    def read_ahead_for(self, other: "AirClient") -> None:
        """Have another sensor's captures come along with this client's, which saves round trips.

        That pays if the other client then asks for the same slots and channels.
        """
        self._companions.append(other)
        self._read_ahead.most_slots = min(self._read_ahead.most_slots, _SLOTS_AHEAD_TOGETHER)

    def seek(self, slot: int) -> None:
        """Make `slot` the next one captured, in lock-step. Going back gives new noise."""
        self._take += _TAKES_APART * (slot < self._slot)
        self._slot = slot

    def listen(
        self, start_s: float, frequency_hz: float, sample_rate_hz: float, count: int
    ) -> Samples:
        """Take any stretch of the air's time, with what radios had transmitted in it when asked."""
        return self.transmit_and_listen([], start_s, [frequency_hz], sample_rate_hz, count)[0]

    def transmit(
        self, start_s: float, frequency_hz: float, sample_rate_hz: float, samples: Samples
    ) -> None:
        """Put samples on the air, at that time or at `wire.NOW`. Full scale is 1."""
        self._connection.ask(_transmission(Burst(start_s, frequency_hz, sample_rate_hz, samples)))

    def transmit_and_listen(
        self,
        bursts: Sequence[Burst],
        start_s: float,
        frequencies_hz: Sequence[float],
        sample_rate_hz: float,
        count: int,
    ) -> list[Samples]:
        """Transmit each burst and then listen to each frequency, as a rule in one round trip."""
        requests = list(map(_transmission, bursts))
        for frequency_hz in frequencies_hz:
            self._take += _TAKES_APART
            take = (self._take - 1) % 2**32  # Not one that a client who senses would use.
            body = wire.LISTEN_REQUEST.pack(start_s, frequency_hz, sample_rate_hz, count, take)
            requests.append(Request(Kind.LISTEN, body, 8 * count))
        heard = self._connection.ask_all(requests)[len(bursts) :]
        return [np.frombuffer(reply, np.complex64) for reply in heard]

    def true_idle(self, slot: int, frequency_hz: float) -> bool:
        """Ask for the ground truth, for scoring. That of the last capture costs no round trip."""
        if (slot, frequency_hz) not in self._known_truth:
            count = 1 if slot == wire.NOW else self._truths_at_once
            asked = [(slot + ahead, frequency_hz) for ahead in range(count)]
            replies = self._connection.ask_all([_about_slot(Kind.TRUTH, *each) for each in asked])
            if count == 1:  # It may yet change.
                return bool(replies[0][0])
            self._known_truth = {
                each: bool(reply[0]) for each, reply in zip(asked, replies, strict=True)
            }
        return self._known_truth[slot, frequency_hz]

    def busy_s(self, frequency_hz: float, edges_s: Sequence[float]) -> list[float]:
        """Ask, for scoring, how long the primary user was on between each time and the next."""
        body = b"".join(map(wire.SECONDS.pack, (frequency_hz, *edges_s)))
        size = wire.SECONDS.size * (len(edges_s) - 1)
        reply = self._connection.ask(Request(Kind.BUSY, body, size))
        return [busy_s for (busy_s,) in wire.SECONDS.iter_unpack(reply)]

    def was_jammed(self, slot: int, frequency_hz: float) -> bool:
        """Ask, for scoring, whether the jammer has taken a channel that was otherwise idle."""
        if not self.config.jammer:
            return False
        return bool(self._connection.ask(_about_slot(Kind.JAMMED, slot, frequency_hz))[0])

    def now_s(self) -> float:
        """Ask for the emulator's time."""
        reply = self._connection.ask(Request(Kind.TIME, b"", wire.TIME_REPLY.size))
        return float(wire.TIME_REPLY.unpack(reply)[0])

    def timebase(self) -> RealTime:
        """Make a local clock that keeps a real-time emulator's time.

        It is set from the quickest of several exchanges, and so is right to half of that one.
        """
        exchanges = []
        for _ in range(16):
            sent_s = time.perf_counter()
            now_s = self.now_s()
            round_trip_s = time.perf_counter() - sent_s
            exchanges.append((round_trip_s, sent_s + round_trip_s / 2 - now_s))
        return RealTime(epoch_s=min(exchanges)[1])

    def close(self) -> None:
        """Close the socket."""
        self._connection.close()

    def _capture(self, slot: int, frequency_hz: float, take: int) -> memoryview:
        if slot == wire.NOW or self.offset_s:
            return self._connection.ask(self._request(Stay(slot, 1, frequency_hz), take))
        return self._read_ahead.capture(slot, frequency_hz, take)

    def _fetch(self, stays: Sequence[Stay], take: int) -> list[list[memoryview]]:
        size = wire.CAPTURE_REPLY.size + 8 * self._count
        others = self._companions if stays[0].slots > 1 else []
        takes = {each: (each._take + take - self._take) % 2**32 for each in (self, *others)}
        requests = [each._request(stay, own) for each, own in takes.items() for stay in stays]
        replies = [
            [reply[at : at + size] for at in range(0, len(reply), size)]
            for reply in self._connection.ask_all(requests)
        ]
        for place, other in enumerate(others, start=1):
            other._read_ahead.keep(stays, takes[other], replies[place * len(stays) :][: len(stays)])
        return replies[: len(stays)]

    def _request(self, stay: Stay, take: int) -> Request:
        asked = stay.first_slot, stay.frequency_hz, self.config.bandwidth_hz, self._count, take
        size = stay.slots * (wire.CAPTURE_REPLY.size + 8 * self._count)
        if stay.slots > 1:
            body = wire.CAPTURES_REQUEST.pack(*asked, stay.slots)
            return Request(Kind.CAPTURES, body + self._sensor, size)
        offset = wire.CAPTURE_OFFSET.pack(self.offset_s) if self.offset_s or self._sensor else b""
        return Request(
            Kind.CAPTURE, wire.CAPTURE_REQUEST.pack(*asked) + offset + self._sensor, size
        )

    def _describe(self) -> tuple[AirConfig, int]:
        """Ask what the air is, and for how many slots at once this emulator may be asked."""
        text = bytes(self._connection.ask(Request(Kind.DESCRIBE, b"")))
        try:
            config = AirConfig.from_json(text)
        except ConfigError as error:
            raise self._connection.unusable(error) from None
        described = json.loads(text)
        self._connection.takes_several = described.get("takes_several") is True
        offered = described.get("slots_at_once")
        return config, offered if type(offered) is int else 1


def _transmission(burst: Burst) -> Request:
    facts = wire.TRANSMIT_REQUEST.pack(burst.start_s, burst.frequency_hz, burst.sample_rate_hz)
    return Request(Kind.TRANSMIT, facts + burst.samples.astype("<c8").tobytes(), 0)


def _about_slot(kind: Kind, slot: int, frequency_hz: float) -> Request:
    return Request(kind, wire.TRUTH_REQUEST.pack(slot, frequency_hz), wire.TRUTH_REPLY.size)
