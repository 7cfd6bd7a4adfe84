"""Work out when each sample of a stream was taken, from when the samples arrive.

No sample arrives before it was taken. So if n samples have arrived by time t, sample 0 was taken no
later than t - n / rate. The lowest of these bounds is the estimate. Delays in the driver, the
network or this program only raise a bound, so they cannot move the estimate. The estimate is late
by the shortest delay, unless that delay is given.

The estimate may also rise, but no faster than two crystals drift apart. A chunk whose bound lies
far above the estimate is late: either it was delayed, or samples before it were silently dropped.
Only a later chunk that is on time again shows that none were dropped. Until then, the late chunk's
samples have no reliable timestamp.
"""

import math
from collections import deque
from itertools import pairwise

_DRIFT = 300e-6
_ON_TIME_S = 0.02  # Under the shortest block that rtl_tcp can drop.
_KEPT_CHUNKS = 512


class SampleClock:
    """Timestamps the samples of one unbroken stream. Call `arrived` for each chunk.

    `asked_s` is when the stream was requested. `delay_s` is the shortest time in which a chunk can
    be delivered.
    """

    def __init__(self, sample_rate_hz: float, asked_s: float, delay_s: float = 0.0) -> None:
        self.count = 0
        """How many samples have arrived."""
        self.dated = 0
        """How many samples, from the stream's start, are known to have arrived without a gap."""
        self.on_time_s = -math.inf
        """The arrival time, in seconds, of the last chunk of samples that did not arrive late."""
        self._rate_hz, self._asked_s, self._delay_s = sample_rate_hz, asked_s, delay_s
        self._first_s: float | None = None
        self._zero_s = math.inf
        self._arrivals: deque[tuple[float, int]] = deque(maxlen=_KEPT_CHUNKS)

    def arrived(self, samples: int, now_s: float) -> None:
        """Record the arrival of a chunk of this many samples."""
        self._arrivals.append((now_s, self.count))
        self.count += samples
        bound_s = now_s - self._delay_s - self.count / self._rate_hz
        if self._first_s is None:
            self._first_s = now_s
        elif bound_s > self._zero_s + _ON_TIME_S:
            return
        self._zero_s = min(bound_s, self._zero_s + _DRIFT * (now_s - self.on_time_s))
        self.dated, self.on_time_s = self.count, now_s

    def index_at(self, time_s: float) -> int:
        """Find the first sample that was taken at or after this time."""
        return math.ceil((time_s - self._zero_s) * self._rate_hz)

    def time_of(self, index: int) -> float:
        """Find when a sample was taken."""
        return self._zero_s + index / self._rate_hz

    @property
    def age_s(self) -> float:
        """The seconds between the arrivals of the first chunk and the last punctual chunk."""
        return 0.0 if self._first_s is None else self.on_time_s - self._first_s

    @property
    def is_too_fast(self) -> bool:
        """Whether more samples have arrived than the sample rate allows since the stream began."""
        elapsed_s = self._arrivals[-1][0] - self._asked_s if self._arrivals else 0.0
        return self.count / self._rate_hz > (1 + _DRIFT) * elapsed_s + _ON_TIME_S

    def block_s(self) -> float:
        """Measure how many seconds a sample may wait before the driver delivers it.

        This is the duration of one of the driver's blocks. A block may arrive in many chunks. So
        the result is the median age of a chunk's first sample on arrival, with each chunk weighted
        by the time since the chunk before it.
        """
        ages = sorted(
            (now_s - self.time_of(first), now_s - before_s)
            for (before_s, _), (now_s, first) in pairwise(self._arrivals)
        )
        left_s = sum(wait_s for _, wait_s in ages) / 2
        for age_s, wait_s in ages:
            if (left_s := left_s - wait_s) <= 0:
                return age_s
        return 0.0
