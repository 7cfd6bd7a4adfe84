"""Does a band meet the paper's assumptions: Markov, identical, independent? And with which sign?

An assumption is rejected only if the evidence is significant at 1%, over all channels together,
*and* the departure is large enough to matter. A long log would otherwise reject everything, for the
detector's own errors make any air slightly non-Markov. The tests hold for gapped logs too.

An assumption is accepted only if the data could have rejected it. All the evidence lies in the
changes of state, so a long log of channels that seldom change may still leave it unknown.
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
FEWEST_CHANGES = 32  # If half of them are shared, that is four standard errors.
_FEWEST_CHANGES_OF_ONE = 16  # If the past foretold them all, that is four standard errors too.
_MATERIAL = 0.05  # As a correlation, or a difference in a probability.
_SAME_CORRELATION = 0.005  # Correlations are shown to two places, so closer ones are a tie.
_MOST_NAMED = 8
_MOST_CELLS = 4_000_000
_LONGEST_LAG = 8  # In slots, between one channel's change and another's.

Sign = Literal["positive", "negative", "mixed", "none"]


@dataclass(frozen=True)
class Finding:
    """Whether one assumption holds, with a sentence of evidence."""

    holds: bool | None
    """None where the data cannot tell."""
    evidence: str


@dataclass(frozen=True)
class Assessment:
    """A band's fitted models, and the tests of the paper's assumptions on it."""

    fits: list[ChannelFit | None]
    """None for a channel that was seen too little."""
    pooled: ChannelFit | None
    markov: Finding
    identical: Finding
    independent: Finding
    sign: Sign | None

    def model(self) -> list[GilbertElliott] | None:
        """Choose a model for each channel, kept off 0 and 1 so that it has a steady state.

        Channels share the pooled fit if they are identical. Returns None if nothing could be
        fitted.
        """
        if self.pooled is None:
            return None
        fits = [self.pooled if self.identical.holds else fit or self.pooled for fit in self.fits]
        pairs = np.clip([(fit.model.p01, fit.model.p11) for fit in fits], 1e-4, 1 - 1e-4).round(4)
        return [GilbertElliott(p01, p11) for p01, p11 in pairs.tolist()]


_TOO_SHORT = Finding(None, f"Too short to fit: a channel needs over {FEWEST_PAIRS} observations.")
_TOO_FEW_CHANGES = Finding(None, "No channel changed state often enough to tell.")
_NO_PAIR = Finding(None, "No two changing channels were seen together often enough to tell.")


def assess(channels: Sequence[Visits]) -> Assessment:
    """Fit each channel, and test whether the band is Markov, identical and independent.

    Args:
        channels: For each channel, the slots in which it was seen and whether it was idle.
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
    """Name, in a clause, any channels that spend time in both states but seldom change state."""
    slow = [
        str(index)
        for index, visits in seen.items()
        if _changes(visits) < fewest and _MATERIAL < visits.idle.mean() < 1 - _MATERIAL
    ]
    if not slow:
        return ""
    more = f" and {len(slow) - _MOST_NAMED} more" if len(slow) > _MOST_NAMED else ""
    names = f"channel{'s' * (len(slow) > 1)} {', '.join(slow[:_MOST_NAMED])}{more}"
    return f"{names} changed state under {fewest} times, which is too few to tell"


def _fit(channels: Sequence[Visits]) -> ChannelFit:
    """Fit one model. If only one state was seen, the unknown probability gets the other's value."""
    fit, state = Transitions(channels).fit(), float(channels[0].idle[0])
    if all((visits.idle == state).all() for visits in channels):
        return ChannelFit(GilbertElliott(state, state), 0.0, fit.p01_interval, fit.p11_interval)
    return fit


def _surprises(values: Floats, visits: Visits) -> Floats:
    """Subtract from each value, from the second visit on, the mean after the same state and gap."""
    kinds = 2 * np.minimum(np.diff(visits.slots), 12) + visits.idle[:-1]
    counts = np.bincount(kinds)
    means = np.bincount(kinds, values) / np.maximum(counts, 1)
    return np.asarray((values - means[kinds]) * (counts[kinds] >= 20))


def _significant(products: Floats, error_rate: float) -> bool:
    """Test whether terms that should each have mean zero, whatever came before, do not."""
    z = products.sum() / math.sqrt(products @ products + 1e-12)
    return bool(2 * ndtr(-abs(z)) < error_rate)


def markov_finding(
    channels: Sequence[Visits],
    error_rate: float = ERROR_RATE,
    forecasts: Sequence[Floats] | None = None,
) -> Finding:
    """Test that, given the last state, the one before it and the ten before it say nothing more.

    Give each channel's `forecasts`, and the memory that a detector's errors add is not counted.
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
            f"On channel {worst}, states older than the last still predict the next "
            f"(partial correlation {correlations[worst]:.2f}).",
        )
    if max(map(_changes, seen.values())) < _FEWEST_CHANGES_OF_ONE:
        return _TOO_FEW_CHANGES
    evidence = "Given a channel's last state, older ones say no more about its next."
    if slow := _too_slow_to_test(seen, _FEWEST_CHANGES_OF_ONE):
        evidence += f" But {slow}."
    return Finding(True, evidence)


def _apart_throughout(channels: Sequence[Visits]) -> Finding | None:
    """Judge by their idle shares channels that hardly ever change, where transitions say nothing.

    One chain that never moves would fit them all, and be of no use in choosing between them.
    """
    changes = sum(map(_changes, channels))
    shares = [float(visits.idle.mean()) for visits in channels]
    if changes > len(channels) or max(shares) - min(shares) <= 0.5:
        return None
    return Finding(False, f"Idle shares run from {min(shares):.2f} to {max(shares):.2f}.")


def _idle_share(visits: Visits, fit: ChannelFit) -> float:
    """Take the fit's share, which a policy's path does not bias, unless it rests on few changes."""
    if _changes(visits) < FEWEST_CHANGES:
        return float(visits.idle.mean())
    return fit.model.p01 / max(1 - fit.model.memory, 1e-9)


def _identical(seen: dict[int, Visits], fits: dict[int, ChannelFit], pooled: ChannelFit) -> Finding:
    """Test one model for all channels against one for each, by likelihood ratio."""
    if len(fits) < 2:
        return Finding(None, "There is only one channel to go by.")
    evidence = 2 * (sum(fit.log_likelihood for fit in fits.values()) - pooled.log_likelihood)
    shares = [_idle_share(seen[index], fit) for index, fit in fits.items()]
    p01, p11 = zip(*((fit.model.p01, fit.model.p11) for fit in fits.values()), strict=True)
    apart = max(np.ptp(each) for each in (shares, p01, p11))
    if chdtrc(2 * (len(fits) - 1), max(evidence, 0)) < ERROR_RATE and apart > _MATERIAL:
        return Finding(
            False,
            f"Idle shares run from {min(shares):.2f} to {max(shares):.2f}, "
            f"and p11 from {min(p11):.2f} to {max(p11):.2f}.",
        )
    if slow := _too_slow_to_test(seen):
        return Finding(
            None, f"Idle shares run from {min(shares):.2f} to {max(shares):.2f}, but {slow}."
        )
    return Finding(
        True, f"One model fits all: p01 {pooled.model.p01:.3f}, p11 {pooled.model.p11:.3f}."
    )


def independence_finding(channels: Sequence[Visits], error_rate: float = ERROR_RATE) -> Finding:
    """Test that what one channel's past fails to predict is unrelated to the same on any other.

    They are compared in the same slot, and up to 8 slots apart: one channel may follow another.
    Of pairs that are equally correlated, it names the one with the shortest lag, and then the one
    with the lowest channels.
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
    how = f"Channels {indices[a]} and {indices[b]} change together"
    if lag:
        later = "a slot later" if lag == 1 else f"{lag} slots later"
        how = f"Channel {indices[b]} follows channel {indices[a]}, {later}"
    return Finding(False, f"{how} (correlation {correlations[lag, a, b]:.2f}).")


def _nothing_linked(seen: dict[int, Visits]) -> Finding:
    """Accept independence, where no link was found, if the channels changed enough to show one."""
    if slow := _too_slow_to_test(seen):
        return Finding(None, f"No link was found, but {slow}.")
    if sum(_changes(visits) >= FEWEST_CHANGES for visits in seen.values()) < 2:
        return _NO_PAIR
    return Finding(True, "No channel's changes go with another's, or follow them.")


def _cross_correlation(tables: NDArray[np.float32], lag: int) -> tuple[Floats, Floats]:
    """Correlate each column with each other one `lag` rows later, where neither is zero.

    `tables` holds the values, their squares, and 1 where they are not zero. Returns the
    correlations and their p-values. Those are NaN for a pair that cannot be tested.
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
