"""A histogram of the durations in a real-time run, in constant memory."""

from collections import Counter
from itertools import accumulate


class DurationHistogram:
    """Counts durations, each rounded to three significant figures."""

    def __init__(self) -> None:
        self._counts: Counter[float] = Counter()

    def add(self, value: float) -> None:
        """Count one duration."""
        self._counts[float(f"{value:.3g}")] += 1

    def quantile(self, share: float) -> float | None:
        """Return a quantile of the durations: for example, the median if `share` is 0.5.

        Return None if no duration has been counted.
        """
        values = sorted(self._counts)
        wanted = share * self._counts.total()
        reached = accumulate(self._counts[value] for value in values)
        return next((v for v, count in zip(values, reached, strict=True) if count >= wanted), None)

    def exceedance(self) -> list[tuple[float, float]]:
        """List each duration, with the share of all durations that were at least that long."""
        values, total = sorted(self._counts, reverse=True), self._counts.total()
        reached = accumulate(self._counts[value] / total for value in values)
        return list(zip(values, reached, strict=True))[::-1]
