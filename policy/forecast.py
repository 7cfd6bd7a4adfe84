"""Test a model by how well it predicts each observation from the earlier ones.

A detector's errors turn its decisions into a hidden Markov chain, so a model fitted directly to the
decisions is biased. For example, with 1% false alarms, a channel that is busy 1% of the time
appears to leave the busy state half of the time. A forecast can correct for the errors exactly, by
Bayes' rule. If the model is right, the mean difference between observations and forecasts is then
zero, whichever policy chose the channels.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from policy.estimation import Visits
from policy.model import PERFECT, GilbertElliott, SensingErrors
from policy.protocol import Floats

_GAP_KINDS = 4  # The groups of gaps are 1 slot, 2 or 3 slots, 4 to 7 slots, and longer.
_FEWEST_VISITS = 20
_STRAY_VISITS = 3  # This many observations may contradict even a forecast of 0 or 1.


class Misfit(NamedTuple):
    """A group of observations that the model predicts badly.

    The channels were sensed idle more often, or less often, than the model predicted.
    """

    seen: float
    """The share of the group's observations that were idle."""
    forecast: float
    """The share of the group's observations that the model predicted to be idle."""


def forecast(visits: Visits, model: GilbertElliott, errors: SensingErrors = PERFECT) -> Floats:
    """Predict each observation of a channel from the earlier observations.

    Return the probability that the channel is sensed idle, for every observation but the first.

    >>> visits = Visits(np.array([0, 1, 3]), np.array([True, False, True]))
    >>> forecast(visits, GilbertElliott(0.25, 0.75)).tolist()
    [0.75, 0.375]
    """
    share = model.idle_share if model.memory < 1 else 0.5
    decays = model.memory ** np.diff(visits.slots).astype(np.float64)
    if errors == PERFECT:
        return np.asarray(share + (visits.idle[:-1] - share) * decays)

    belief, beliefs = share, []
    for idle, decay in zip(visits.idle.tolist(), decays.tolist(), strict=False):
        if_idle = belief * (1 - errors.pfa if idle else errors.pfa)
        if_busy = (1 - belief) * (errors.pmd if idle else 1 - errors.pmd)
        posterior = if_idle / (if_idle + if_busy) if if_idle + if_busy > 0 else idle
        belief = share + (posterior - share) * decay
        beliefs.append(belief)
    return np.asarray(errors.pmd + (1 - errors.pfa - errors.pmd) * np.array(beliefs))


def misfit(
    channels: Sequence[Visits], forecasts: Sequence[Floats], error_rate: float, tolerance: float
) -> Misfit | None:
    """Return the group of observations that the model predicts worst, or None if all groups fit.

    The observations of all channels are grouped by the channel's previous observed state, and by
    the number of slots since then. In each group, the share of idle observations is compared with
    the predicted share. The group does not fit if the difference is statistically significant, and
    is also larger than `tolerance`. If the model is right, the probability that any group fails to
    fit is at most `error_rate`.
    """
    gaps = np.concatenate([np.diff(visits.slots) for visits in channels])
    before = np.concatenate([visits.idle[:-1] for visits in channels])
    idle = np.concatenate([visits.idle[1:] for visits in channels])
    chances = np.concatenate(forecasts).clip(0, 1)
    kinds = 2 * np.minimum(np.log2(gaps).astype(np.intp), _GAP_KINDS - 1) + before

    counts, seen, expected, variance = (
        np.bincount(kinds, values, 2 * _GAP_KINDS)
        for values in (None, idle, chances, chances * (1 - chances))
    )
    sigmas = -ndtri(error_rate / (4 * _GAP_KINDS))
    excess = np.abs(seen - expected)
    allowed = np.maximum(sigmas * np.sqrt(variance) + _STRAY_VISITS, tolerance * counts)
    ratios = (counts >= _FEWEST_VISITS) * excess / allowed
    if ratios[worst := ratios.argmax()] <= 1:
        return None
    return Misfit(float(seen[worst] / counts[worst]), float(expected[worst] / counts[worst]))
