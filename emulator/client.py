"""The client side of the ZMQ link: a radio that gets its samples from an emulator."""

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

_MOST_SAMPLES_AHEAD = 2**13  # The most samples that are fetched in advance on one channel.
# With several sensors, fetch fewer slots in advance, because a wrong guess wastes a capture for
# each sensor.
_SLOTS_AHEAD_TOGETHER = 4
_TRUTHS_AT_ONCE = 64
# The step between capture numbers (`take`). It leaves one number for each channel of a slot. It is
# odd, so that all numbers are used before any repeats.
_TAKES_APART = 4099


class Burst(NamedTuple):
    """A burst of samples to transmit, with its start time. Full scale is 1.

    `start_s` is in seconds. The value `wire.NOW` means that the burst starts immediately.
    """

    start_s: float
    frequency_hz: float
    sample_rate_hz: float
    samples: Samples


class AirClient:
    """A radio that gets its samples from an emulator. Each capture is one channel wide.

    In lock-step, each capture is from the next slot. In real time, it is from the current slot.

    Args:
        address: The emulator's address, as tcp://HOST:PORT.
        samples: The number of samples in each capture.
        timeout_s: How many seconds to wait for each reply.
        receiver: The receiver's number, from 0 to 255. Each receiver gets different noise.
        sensor: The sensor's number, from 0 to 31. Each sensor has its own noise, fading, shadowing
            and fixed loss.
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
        """In lock-step: the seconds from the start of a slot to the start of its capture."""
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
        """Capture one slot's samples of the channel at this frequency."""
        return self.capture_many([frequency_hz])[0]

    def capture_many(self, frequencies_hz: Sequence[float]) -> list[Samples]:
        """Capture several channels in the same slot."""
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
        """Fetch the captures of `other`, a second sensor's client, together with this client's.

        This saves round trips to the emulator, but only if `other` then asks for the same slots and
        channels as this client.
        """
        self._companions.append(other)
        self._read_ahead.most_slots = min(self._read_ahead.most_slots, _SLOTS_AHEAD_TOGETHER)

    def seek(self, slot: int) -> None:
        """Make `slot` the next slot to be captured, in lock-step.

        Going back to an earlier slot gives new noise.
        """
        self._take += _TAKES_APART * (slot < self._slot)
        self._slot = slot

    def listen(
        self, start_s: float, frequency_hz: float, sample_rate_hz: float, count: int
    ) -> Samples:
        """Capture `count` samples from the time `start_s` on, which can be anywhere in a slot.

        The samples include the signals that radios transmitted before this call.
        """
        return self.transmit_and_listen([], start_s, [frequency_hz], sample_rate_hz, count)[0]

    def transmit(
        self, start_s: float, frequency_hz: float, sample_rate_hz: float, samples: Samples
    ) -> None:
        """Transmit samples into the emulated band. `start_s` may be `wire.NOW`. Full scale is 1."""
        self._connection.ask(_transmission(Burst(start_s, frequency_hz, sample_rate_hz, samples)))

    def transmit_and_listen(
        self,
        bursts: Sequence[Burst],
        start_s: float,
        frequencies_hz: Sequence[float],
        sample_rate_hz: float,
        count: int,
    ) -> list[Samples]:
        """Transmit each burst, and then capture each frequency.

        This usually takes one round trip.
        """
        requests = list(map(_transmission, bursts))
        for frequency_hz in frequencies_hz:
            self._take += _TAKES_APART
            # Use a capture number that a sensing client would not use, so that the noise differs.
            take = (self._take - 1) % 2**32
            body = wire.LISTEN_REQUEST.pack(start_s, frequency_hz, sample_rate_hz, count, take)
            requests.append(Request(Kind.LISTEN, body, 8 * count))
        received = self._connection.ask_all(requests)[len(bursts) :]
        return [np.frombuffer(reply, np.complex64) for reply in received]

    def true_idle(self, slot: int, frequency_hz: float) -> bool:
        """Return the ground truth: whether the channel is idle in `slot`.

        Use it only to score a run, never to choose a channel. The ground truth of the latest
        capture is already known, and needs no request to the emulator.
        """
        if (slot, frequency_hz) not in self._known_truth:
            count = 1 if slot == wire.NOW else self._truths_at_once
            asked = [(slot + ahead, frequency_hz) for ahead in range(count)]
            replies = self._connection.ask_all([_about_slot(Kind.TRUTH, *each) for each in asked])
            if count == 1:  # The answer may still change, so it is not cached.
                return bool(replies[0][0])
            self._known_truth = {
                each: bool(reply[0]) for each, reply in zip(asked, replies, strict=True)
            }
        return self._known_truth[slot, frequency_hz]

    def busy_s(self, frequency_hz: float, edges_s: Sequence[float]) -> list[float]:
        """Return the primary user's busy time in each period between successive `edges_s` times.

        This is ground truth. Use it only to score a run, never to choose a channel.
        """
        body = b"".join(map(wire.SECONDS.pack, (frequency_hz, *edges_s)))
        size = wire.SECONDS.size * (len(edges_s) - 1)
        reply = self._connection.ask(Request(Kind.BUSY, body, size))
        return [busy_s for (busy_s,) in wire.SECONDS.iter_unpack(reply)]

    def was_jammed(self, slot: int, frequency_hz: float) -> bool:
        """Check whether, in `slot`, the channel was jammed while its primary user was idle.

        This is ground truth. Use it only to score a run, never to choose a channel.
        """
        if not self.config.jammer:
            return False
        return bool(self._connection.ask(_about_slot(Kind.JAMMED, slot, frequency_hz))[0])

    def now_s(self) -> float:
        """Return the emulator's current time, in seconds since the start of slot 0."""
        reply = self._connection.ask(Request(Kind.TIME, b"", wire.TIME_REPLY.size))
        return float(wire.TIME_REPLY.unpack(reply)[0])

    def timebase(self) -> RealTime:
        """Return a local clock that is synchronised with a real-time emulator.

        The client asks the emulator for the time several times, and uses the reply that came
        fastest. So the clock's error is at most half of that request's round-trip time.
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
        """Return the emulator's config, and the number of slots that one request may ask for."""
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
