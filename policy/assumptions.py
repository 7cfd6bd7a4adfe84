"""Test the paper's assumptions on a band: are the channels Markov, identical and independent?

This module also finds the sign of the channels' correlation from one slot to the next.

An assumption is rejected only if the evidence is significant at 1%, over all channels together,
*and* the deviation is large enough to matter. Without the second condition a long log would reject
everything, because the detector's errors make any traffic slightly non-Markov. The tests are also
valid for logs with gaps.

An assumption is accepted only if there was enough data to reject it. All the evidence comes from
changes of state, so if the channels rarely change, even a long log may leave the result unknown.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtrc, ndtr

from policy.estimation import ChannelFit, Transitions, Visits
from policy.model import GilbertElliott
from policy.protocol import Floats
from policy.ties import first_of_highest

ERROR_RATE = 0.01
FEWEST_PAIRS = 100
# If two channels share half of this many changes, the link is four standard errors strong.
FEWEST_CHANGES = 32
# If earlier states predicted all of this many changes, the effect is four standard errors strong.
_FEWEST_CHANGES_OF_ONE = 16
_MATERIAL = 0.05  # The smallest correlation, or difference in a probability, that matters.
# Correlations are shown to two decimal places, so two that are closer than this count as equal.
_SAME_CORRELATION = 0.005
_MOST_NAMED = 8
_MOST_CELLS = 4_000_000
_LONGEST_LAG = 8  # The longest delay that is tested between changes on two channels, in slots.

Sign = Literal["positive", "negative", "mixed", "none"]


@dataclass(frozen=True)
class Finding:
    """The result of testing one assumption about a band, such as that its channels are Markov."""

    holds: bool | None
    """Whether the assumption is true of the band. None if the data is not enough to decide."""
    evidence: str
    """A sentence for the reader that gives the evidence for the result."""


@dataclass(frozen=True)
class Assessment:
    """The Markov models fitted to a band, and whether the band meets the theory's assumptions."""

    fits: list[ChannelFit | None]
    """The model fitted to each channel. None for a channel with too few observations."""
    pooled: ChannelFit | None
    """One model fitted to all channels together. None if every channel has too few observations."""
    markov: Finding
    """Whether a channel's next state depends only on its current state."""
    identical: Finding
    """Whether all channels have the same p01 and p11."""
    independent: Finding
    """Whether the channels change state independently of each other."""
    sign: Sign | None
    """The sign of the channels' correlation from one slot to the next, which is p11 - p01.

    Only channels on which p11 - p01 differs significantly from 0 count. The value is "mixed" if
    both signs occur, and "none" if no channel counts. It is None if every channel has too few
    observations.
    """

    def model(self) -> list[GilbertElliott] | None:
        """Return a Markov model for each channel, or None if no model could be fitted.

        If the channels were found to be identical, they all get the one model that was fitted to
        all channels together. A channel with too few observations also gets that model. The
        probabilities are kept away from 0 and 1, so that each model has a steady state.
        """
        if self.pooled is None:
            return None
        fits = [self.pooled if self.identical.holds else fit or self.pooled for fit in self.fits]
        pairs = np.clip([(fit.model.p01, fit.model.p11) for fit in fits], 1e-4, 1 - 1e-4).round(4)
        return [GilbertElliott(p01, p11) for p01, p11 in pairs.tolist()]


_TOO_SHORT = Finding(
    None,
    "There are too few observations to fit a model. At least one channel must be sensed more "
    f"than {FEWEST_PAIRS} times.",
)
_TOO_FEW_CHANGES = Finding(None, "No channel changed state often enough to test this assumption.")
_NO_PAIR = Finding(
    None,
    (
        "No two channels that change state were sensed together often enough to test for "
        "independence."
    ),
)


def assess(channels: Sequence[Visits]) -> Assessment:
    """Fit each channel, and test whether the band is Markov, identical and independent.

    Args:
        channels: For each channel, the slots in which it was sensed and whether it was idle.
    """
    if not (seen := _seen_enough(channels)):
        return Assessment([None] * len(channels), None, _TOO_SHORT, _TOO_SHORT, _TOO_SHORT, None)
    fits = {index: _fit([visits]) for index, visits in seen.items()}
    pooled = _fit(list(seen.values()))
    return Assessment(
        fits=[fits.get(index) for index in range(len(channels))],
        pooled=pooled,
        markov=markov_finding(channels),
        identical=_apart_throughout(list(seen.values())) or _identical(seen, fits, pooled),
        independent=independence_finding(channels),
        sign=_sign(list(fits.values())),
    )


def _seen_enough(channels: Sequence[Visits]) -> dict[int, Visits]:
    return {i: visits for i, visits in enumerate(channels) if len(visits.slots) > FEWEST_PAIRS}


def _changes(visits: Visits) -> int:
    return int(np.count_nonzero(np.diff(visits.idle)))


def _too_slow_to_test(seen: dict[int, Visits], fewest: int = FEWEST_CHANGES) -> str:
    """Return a clause that names the channels that change state too rarely to be tested.

    Only channels that spend time in both states count. The result is "" if there are none.
    """
    slow = [
        str(index)
        for index, visits in seen.items()
        if _changes(visits) < fewest and _MATERIAL < visits.idle.mean() < 1 - _MATERIAL
    ]
    if not slow:
        return ""
    more = f" and {len(slow) - _MOST_NAMED} more" if len(slow) > _MOST_NAMED else ""
    names = f"channel{'s' * (len(slow) > 1)} {', '.join(slow[:_MOST_NAMED])}{more}"
    return f"{names} changed state fewer than {fewest} times, which is too few to test"


def _fit(channels: Sequence[Visits]) -> ChannelFit:
    """Fit one Markov model to the observations of all the given channels together.

    If the channels were always idle, p01 cannot be estimated, and both p01 and p11 are set to 1. If
    they were always busy, p11 cannot be estimated, and both are set to 0.
    """
    fit, state = Transitions(channels).fit(), float(channels[0].idle[0])
    if all((visits.idle == state).all() for visits in channels):
        return ChannelFit(GilbertElliott(state, state), 0.0, fit.p01_interval, fit.p11_interval)
    return fit


def _surprises(values: Floats, visits: Visits) -> Floats:
    """Remove from `values` the part that the channel's previous observation explains.

    `values` has one entry for each observation of the channel except the first. The entries are
    grouped by the previous observed state, and by the number of slots since then. Each group's mean
    is subtracted from its entries. In a group of fewer than 20 entries, the results are 0.
    """
    kinds = 2 * np.minimum(np.diff(visits.slots), 12) + visits.idle[:-1]
    counts = np.bincount(kinds)
    means = np.bincount(kinds, values) / np.maximum(counts, 1)
    return np.asarray((values - means[kinds]) * (counts[kinds] >= 20))


def _significant(products: Floats, error_rate: float) -> bool:
    """Test whether the mean of `products` differs significantly from zero.

    The null hypothesis is that each term has mean zero, whatever the earlier terms were.
    """
    z = products.sum() / math.sqrt(products @ products + 1e-12)
    return bool(2 * ndtr(-abs(z)) < error_rate)


def markov_finding(
    channels: Sequence[Visits],
    error_rate: float = ERROR_RATE,
    forecasts: Sequence[Floats] | None = None,
) -> Finding:
    """Test whether each channel's next state depends only on its last state.

    The test checks whether the state before the last, or the ten states before the last, improve
    the prediction. A detector's errors make a channel appear to have a longer memory. Give each
    channel's `forecasts` to correct for that.
    """
    if not (seen := _seen_enough(channels)):
        return _TOO_SHORT
    correlations = np.zeros(len(channels))
    for index, visits in seen.items():
        idle = visits.idle.astype(np.float64)
        if not (now := _surprises(idle[1:], visits)).any():
            continue
        if forecasts:
            now = _surprises(idle[1:] - forecasts[index], visits)
        for depth in (1, 10):
            earlier = np.convolve(idle - idle.mean(), np.r_[0, np.ones(depth)])[: len(now)]
            past = _surprises(earlier, visits)
            correlation = abs(now @ past) / math.sqrt((now @ now) * (past @ past) + 1e-12)
            if _significant(now * past, error_rate / (2 * len(seen))):
                correlations[index] = max(correlations[index], correlation)
    if correlations.max() > _MATERIAL:
        worst = first_of_highest(correlations, _SAME_CORRELATION)
        return Finding(
            False,
            f"On channel {worst}, the next state depends on earlier states, and not only on the "
            f"current one (partial correlation {correlations[worst]:.2f}).",
        )
    if max(map(_changes, seen.values())) < _FEWEST_CHANGES_OF_ONE:
        return _TOO_FEW_CHANGES
    evidence = "A channel's next state depends only on its current state, and not on earlier ones."
    if slow := _too_slow_to_test(seen, _FEWEST_CHANGES_OF_ONE):
        evidence += f" But {slow}."
    return Finding(True, evidence)


def _apart_throughout(channels: Sequence[Visits]) -> Finding | None:
    """Return the finding "not identical" for channels that stay in different states.

    This applies if the channels almost never change state, and the shares of time in which they are
    idle differ widely. Otherwise return None.

    The usual test compares changes of state, so it cannot distinguish such channels. One model that
    never changes state would fit them all, but would not help a policy to choose between them.
    """
    changes = sum(map(_changes, channels))
    shares = [float(visits.idle.mean()) for visits in channels]
    if changes > len(channels) or max(shares) - min(shares) <= 0.5:
        return None
    return Finding(
        False,
        f"The share of time in which a channel is idle ranges from {min(shares):.2f} to "
        f"{max(shares):.2f} across the channels.",
    )


def _idle_share(visits: Visits, fit: ChannelFit) -> float:
    """Estimate the share of time in which a channel is idle.

    If the channel changed state often enough, the estimate comes from the fitted model, because a
    policy's choices do not bias that model. Otherwise it is the share of observations that were
    idle.
    """
    if _changes(visits) < FEWEST_CHANGES:
        return float(visits.idle.mean())
    return fit.model.p01 / max(1 - fit.model.memory, 1e-9)


def _identical(seen: dict[int, Visits], fits: dict[int, ChannelFit], pooled: ChannelFit) -> Finding:
    """Test whether one model fits all channels as well as separate models do (likelihood ratio)."""
    if len(fits) < 2:
        return Finding(
            None, "Only one channel has enough observations, so channels cannot be compared."
        )
    evidence = 2 * (sum(fit.log_likelihood for fit in fits.values()) - pooled.log_likelihood)
    shares = [_idle_share(seen[index], fit) for index, fit in fits.items()]
    p01, p11 = zip(*((fit.model.p01, fit.model.p11) for fit in fits.values()), strict=True)
    apart = max(np.ptp(each) for each in (shares, p01, p11))
    if chdtrc(2 * (len(fits) - 1), max(evidence, 0)) < ERROR_RATE and apart > _MATERIAL:
        return Finding(
            False,
            f"Across the channels, the share of idle time ranges from {min(shares):.2f} to "
            f"{max(shares):.2f}, and p11 ranges from {min(p11):.2f} to {max(p11):.2f}.",
        )
    if slow := _too_slow_to_test(seen):
        return Finding(
            None,
            (
                f"Across the channels, the share of idle time ranges from {min(shares):.2f} to "
                f"{max(shares):.2f}. The channels may still be identical, because {slow}."
            ),
        )
    return Finding(
        True,
        (f"One model fits all channels: p01 {pooled.model.p01:.3f}, p11 {pooled.model.p11:.3f}."),
    )


def independence_finding(channels: Sequence[Visits], error_rate: float = ERROR_RATE) -> Finding:
    """Test whether the channels change state independently of each other.

    The test correlates the residuals of each pair of channels. A residual is the part of a
    channel's state that its own past does not predict. Pairs are compared in the same slot, and up
    to 8 slots apart, because one channel may follow another. If several pairs are equally
    correlated, the evidence names the pair with the shortest delay, and then the lowest channel
    numbers.
    """
    if not (seen := _seen_enough(channels)):
        return _TOO_SHORT
    indices = list(seen)[:256]
    slots = min(max(int(seen[i].slots[-1]) for i in indices) + 1, _MOST_CELLS // len(indices))
    table = np.zeros((slots, len(indices)), dtype=np.float32)
    for column, visits in enumerate(map(seen.__getitem__, indices)):
        kept = visits.slots[1:] < slots
        surprises = _surprises(visits.idle[1:].astype(float), visits)
        table[visits.slots[1:][kept], column] = surprises[kept]

    tables = np.array([table, table**2, table != 0])
    correlations, p_values = np.array(
        [_cross_correlation(tables, lag) for lag in range(_LONGEST_LAG + 1)]
    ).swapaxes(0, 1)
    if not (tests := np.count_nonzero(~np.isnan(p_values))):
        return _NO_PAIR
    correlations *= p_values * tests < error_rate
    strengths = np.abs(correlations)
    if strengths.max() <= _MATERIAL:
        return _nothing_linked(seen)
    lag, a, b = np.unravel_index(first_of_highest(strengths, _SAME_CORRELATION), strengths.shape)
    how = f"Channels {indices[a]} and {indices[b]} change state together"
    if lag:
        later = "a slot later" if lag == 1 else f"{lag} slots later"
        how = f"Channel {indices[b]} follows channel {indices[a]}, {later}"
    return Finding(False, f"{how} (correlation {correlations[lag, a, b]:.2f}).")


def _nothing_linked(seen: dict[int, Visits]) -> Finding:
    """Return the result of the independence test, given that no correlation was found.

    The result is "independent" only if the channels changed state often enough for a correlation to
    be detectable. Otherwise it is unknown.
    """
    if slow := _too_slow_to_test(seen):
        return Finding(None, f"No correlation between channels was found, but {slow}.")
    if sum(_changes(visits) >= FEWEST_CHANGES for visits in seen.values()) < 2:
        return _NO_PAIR
    return Finding(
        True,
        "No channel's state changes are correlated with another channel's, either in the same "
        "slot or after a delay.",
    )


def _cross_correlation(tables: NDArray[np.float32], lag: int) -> tuple[Floats, Floats]:
    """Correlate each column with every other column `lag` rows later, where neither is zero.

    `tables` has three layers: the values, their squares, and 1 where a value is not zero. Returns
    the correlations and their p-values. A p-value is NaN for a pair that cannot be tested.
    """
    first, first_squared, in_first = tables[:, : tables.shape[1] - lag]
    second, second_squared, in_second = tables[:, lag:]
    sums = first.T @ second
    z = sums / np.sqrt(first_squared.T @ second_squared + 1e-12)
    scale = np.sqrt((first_squared.T @ in_second) * (in_first.T @ second_squared) + 1e-12)

    others = ~np.eye(len(sums), dtype=bool)
    testable = (in_first.T @ in_second >= FEWEST_PAIRS) & (others if lag else np.triu(others))
    return sums / scale, np.where(testable, 2 * ndtr(-np.abs(z.astype(np.float64))), np.nan)


def _sign(fits: Sequence[ChannelFit]) -> Sign:
    positive = any(fit.p11_interval[0] > fit.p01_interval[1] for fit in fits)
    negative = any(fit.p01_interval[0] > fit.p11_interval[1] for fit in fits)
    if positive and negative:
        return "mixed"
    return "positive" if positive else "negative" if negative else "none"
