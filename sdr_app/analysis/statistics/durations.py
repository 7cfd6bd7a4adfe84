"""How long a real-time run's slots took, in flat memory."""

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
        """Find the duration that `share` of them do not exceed. None if there are none."""
        values = sorted(self._counts)
        wanted = share * self._counts.total()
        reached = accumulate(self._counts[value] for value in values)
        return next((v for v, count in zip(values, reached, strict=True) if count >= wanted), None)

    def exceedance(self) -> list[tuple[float, float]]:
        """List each duration with the share that took at least that long."""
        values, total = sorted(self._counts, reverse=True), self._counts.total()
        reached = accumulate(self._counts[value] / total for value in values)
        return list(zip(values, reached, strict=True))[::-1]
