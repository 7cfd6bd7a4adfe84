"""When in a slot the burst may be transmitted, and when the receiver captures it.

    | guard | sensing, retunes | lateness | push | burst | fetch, decode, answer | guard |

The sender stamps a burst with the time just before it pushes the samples to its radio. The receiver
derives the slot times from these stamps, so the delay of the push cancels in its clock.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from sdr_app.plan.guard import guard_s
from sensing.radios.delays import SenderDelays, Transfer

# Shares of a slot, on radios that are not timed. The rest is for the receiver's answer.
_PLANNED_END, _LATEST_END, _LISTENING_END = 0.5, 0.6, 0.65
_MOST_LATENESS, _MOST_LATENESS_S = 0.3, 0.01
_DECIDING_S = 0.3e-3  # For the detector and the modulator, which the delay measurement omits.


class Window(NamedTuple):
    """When the sender may start a packet, and when and for how long the receiver captures.

    The times are in seconds from the start of a slot.
    """

    earliest_burst_s: float
    latest_burst_s: float
    listen_from_s: float
    listen_samples: int


@dataclass(frozen=True)
class LinkDelays:
    """The delays that were measured on the radios at both ends of the link."""

    sender: SenderDelays
    answer: Transfer
    """The time from the end of the receiver's capture until it has sent the acknowledgement."""
    probe_s: float = 0.0
    """How long after the start of a slot the sender's radio may still be busy, in seconds.

    A sender that recovers the slot timing from the received signal captures across some slot
    boundaries, and that capture ends inside the new slot.
    """


def window_in(
    slot_s: float, samples: int, burst: int, rate_hz: float, delays: LinkDelays | None
) -> Window | None:
    """Lay out a slot for sensing `samples` samples and transmitting `burst` samples.

    Returns None if the slot is too short.
    """
    guard, sense_s, burst_s = guard_s(slot_s), samples / rate_hz, burst / rate_hz
    if delays:
        margin_s = guard / 4  # For the error in the receiver's clock.
        earliest_s = guard + sense_s + delays.sender.quickest_s
        slow_s = max(guard, delays.probe_s) + sense_s + delays.sender.slow_s + _DECIDING_S
        listen_from_s = earliest_s - guard / 2  # The receiver may also wake late.
        room_s = slot_s - guard - listen_from_s - delays.sender.push.of(burst)
        listen_s = (room_s - delays.answer.fixed_s) / (1 + delays.answer.sample_s * rate_hz)
        limit_s = listen_from_s + listen_s - margin_s - burst_s
        fits = slow_s <= limit_s
    else:
        margin_s = min((_LISTENING_END - _LATEST_END) * slot_s, 0.002)
        earliest_s = slow_s = guard + sense_s
        listen_from_s, limit_s = guard / 2, _LATEST_END * slot_s - burst_s
        fits = earliest_s + burst_s <= _PLANNED_END * slot_s
    latest_s = min(limit_s, slow_s + min(_MOST_LATENESS * slot_s, _MOST_LATENESS_S))
    listen_samples = math.ceil((latest_s + burst_s + margin_s - listen_from_s) * rate_hz)
    return Window(earliest_s, latest_s, listen_from_s, listen_samples) if fits else None
