"""Pack data into payloads of one size (`Outbox`), and unpack it at the receiver (`Inbox`).

Data is a series of messages: datagrams, or the pieces in which a file was read. A payload contains
one or more parts of messages. Each part begins with a 16-bit header that gives its length and
flags. The rest of the payload is filled with zeros. A payload that is all zeros carries no data,
and only keeps the two ends hopping together.
"""

import struct
from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

import numpy as np

from sdr_app.runlog.header import DataRecord

_WORD = struct.Struct("<H")
_FIRST, _LAST, _END, _PRESENT = 1 << 15, 1 << 14, 1 << 13, 1 << 12
_LENGTH = _PRESENT - 1
LONGEST_MESSAGE = 2**16


class Message(NamedTuple):
    """One datagram, or one piece of a file or a pipe. The receiver delivers it as a whole."""

    data: bytes
    slot: int
    """The slot in which the bytes were read from their source."""


class DataSource(Protocol):
    """The source of the data that a link transmits. None of its methods waits for data."""

    has_an_end: bool
    has_ended: bool

    @property
    def dropped(self) -> int | None:
        """The number of datagrams dropped by a full queue. None for a source that never drops."""

    def look(self, slot: int) -> None:
        """Queue the data that has arrived. This is called in every slot."""

    def take(self, room: int, slot: int) -> Message | None:
        """Return the next message to transmit, or None if no data is waiting.

        From a file or a pipe, at most `room` bytes are read. A datagram is returned whole.
        """


class Outbox:
    """Packs the sender's data into payloads, and keeps each one until it is acknowledged."""

    def __init__(self, source: DataSource, payload_bytes: int) -> None:
        self.source, self._size = source, payload_bytes
        self.is_whole = False
        """Whether the source has ended, and the receiver has acknowledged the end."""
        self._payload: bytes | None = None
        self._rest: tuple[Message, int] | None = None
        """A message that is only partly packed, and the number of its bytes packed so far."""
        self._ending: list[Message] = []
        """The messages whose last part is in the current payload."""
        self._holds_the_end = False
        self._delivered_bytes = 0
        self._delays_slots: Counter[int] = Counter()

    def payload(self, slot: int) -> bytes:
        """Return the payload to transmit in this slot."""
        if self._payload is None:
            self._payload = b"".join(self._parts(slot)).ljust(self._size, b"\0")
        return self._payload

    def delivered(self, slot: int) -> None:
        """Record that the current payload was acknowledged in this slot."""
        for message in self._ending:
            self._delivered_bytes += len(message.data)
            self._delays_slots[slot + 1 - message.slot] += 1
        self._payload, self._ending, self.is_whole = None, [], self._holds_the_end

    def record(self, slot_ms: float) -> DataRecord:
        """Summarise the data delivered so far: its size, its delays and any dropped datagrams."""
        median_ms, p99_ms = (self._delay_ms(share, slot_ms) for share in (0.5, 0.99))
        return DataRecord(
            delivered_bytes=self._delivered_bytes,
            is_whole=self.is_whole if self.source.has_an_end else None,
            dropped_datagrams=self.source.dropped,
            delay_median_ms=median_ms,
            delay_p99_ms=p99_ms,
        )

    def _parts(self, slot: int) -> Iterator[bytes]:
        room = self._size - _WORD.size
        while room > 0:
            message, done = self._rest or (self.source.take(room, slot), 0)
            if not message:
                break
            part = message.data[done : done + room]
            is_last = done + len(part) == len(message.data)
            self._rest = None if is_last else (message, done + len(part))
            self._ending += [message] * is_last
            yield _WORD.pack(_PRESENT | _FIRST * (not done) | _LAST * is_last | len(part)) + part
            room -= len(part) + _WORD.size
        if room >= 0 and self.source.has_ended and not self._rest:
            self._holds_the_end = True
            yield _WORD.pack(_PRESENT | _END)

    def _delay_ms(self, share: float, slot_ms: float) -> float | None:
        if not (delays := sorted(self._delays_slots)):
            return None
        counts = np.cumsum([self._delays_slots[slots] for slots in delays])
        return round(slot_ms * delays[int(np.searchsorted(counts, share * counts[-1]))], 6)


class Inbox:
    """Reassembles messages from payloads, and passes each complete message to `deliver`."""

    def __init__(self, deliver: Callable[[bytes], object]) -> None:
        self.delivered_bytes = 0
        self.has_ended = self.has_a_gap = False
        self._deliver = deliver
        self._begun: bytes | None = None
        self._next_sequence = 0

    def add(self, sequence: int, payload: bytes) -> None:
        """Unpack the payload of a new packet, and deliver each message that it completes."""
        if sequence != self._next_sequence:  # The missing packets went to an earlier receiver.
            self.has_a_gap, self._begun = True, None
        self._next_sequence = (sequence + 1) % 2**32
        while len(payload) >= _WORD.size and (word := _WORD.unpack_from(payload)[0]) & _PRESENT:
            end = _WORD.size + (word & _LENGTH)
            self._take(word, payload[_WORD.size : end])
            payload = payload[end:]

    def _take(self, word: int, part: bytes) -> None:
        if word & _END:
            if not (self.delivered_bytes or self.has_a_gap):
                self._deliver(b"")  # Deliver an empty file as an empty file.
            self.has_ended = True
            return
        begun = b"" if word & _FIRST else self._begun
        if begun is None or len(begun) > LONGEST_MESSAGE:
            return
        self._begun = None if word & _LAST else begun + part
        if word & _LAST:
            self._deliver(begun + part)
            self.delivered_bytes += len(begun + part)
