"""The interface through which the emulated band finds out when each primary user is active."""

from typing import Protocol

Span = tuple[float, float]
"""A period of time, given as its start and its end in seconds."""

# A factor just above 1, which corrects rounding errors in a float's last digits.
_ROUNDING = 1 + 1e-15


class Traffic(Protocol):
    """The interface of a traffic source, which reports when each channel is busy.

    The same question must always get the same answer, whatever was asked before.
    """

    def state_at(self, channel: int, time_s: float) -> tuple[bool, float]:
        """Return whether a channel is idle at `time_s`, and a time until which that state lasts.

        The returned time must be later than `time_s`. The state does not have to change at that
        time.
        """


def busy_spans(traffic: Traffic, channel: int, start_s: float, end_s: float) -> list[Span]:
    """Return the periods between `start_s` and `end_s` in which a channel is continuously busy."""
    spans: list[Span] = []
    while start_s < end_s:
        idle, until_s = traffic.state_at(channel, start_s)
        if not idle:
            goes_on = spans and spans[-1][1] == start_s
            first_s = spans.pop()[0] if goes_on else start_s
            spans.append((first_s, min(until_s, end_s)))
        start_s = until_s
    return spans


def step_at(time_s: float, step_s: float) -> int:
    """Return the number of the interval of length `step_s` that contains `time_s`.

    A time exactly on a boundary belongs to the later interval.

    >>> int(29 * 0.01 / 0.01), step_at(29 * 0.01, 0.01)
    (28, 29)
    """
    return int(time_s / step_s * _ROUNDING)
