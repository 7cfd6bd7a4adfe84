"""The seam between the primary users' comings and goings, and the air that carries them."""

from typing import Protocol

Span = tuple[float, float]
"""A start and an end, in seconds."""

_ROUNDING = 1 + 1e-15  # A few of a float's last digits.


class Traffic(Protocol):
    """Says when each channel is busy. No answer may depend on what was asked before."""

    def state_at(self, channel: int, time_s: float) -> tuple[bool, float]:
        """Tell whether a channel is idle at this moment, and give a later time until which it is.

        It need not change then.
        """


def busy_spans(traffic: Traffic, channel: int, start_s: float, end_s: float) -> list[Span]:
    """List the unbroken stretches between two times in which a channel is busy."""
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
    """Number the step of a regular grid that holds a moment. An edge belongs to the later one.

    >>> int(29 * 0.01 / 0.01), step_at(29 * 0.01, 0.01)
    (28, 29)
    """
    return int(time_s / step_s * _ROUNDING)
