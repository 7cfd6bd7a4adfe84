"""Test a model against observations, by how well it forecasts each from those before it.

A detector's errors make its decisions a hidden Markov chain, so a plain fit to them is biased: with
1% false alarms, a channel that is busy 1% of the time seems to leave that state half the time. A
forecast can allow for the errors exactly, by Bayes' rule. Under the right model the observations
then differ from their forecasts by nothing on average, whichever policy chose them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from policy.estimation import Visits
from policy.model import PERFECT, GilbertElliott, SensingErrors
from policy.protocol import Floats

_GAP_KINDS = 4  # 1 slot, 2 or 3, 4 to 7, and longer.
_FEWEST_LOOKS = 20
_STRAY_LOOKS = 3  # So many may defy even a forecast of 0 or 1.


class Misfit(NamedTuple):
    """One kind of observation that came idle more or less often than was forecast."""

    seen: float
    forecast: float


def forecast(visits: Visits, model: GilbertElliott, errors: SensingErrors = PERFECT) -> Floats:
    """Work out the chance that each visit, from the second on, finds the channel idle.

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
    """Find where the forecasts were worst, if that is beyond both chance and the `tolerance`.

    Observations are pooled over the channels, and sorted by the state before them and by the gap
    since then. The right model gives a result with a probability of at most `error_rate`.
    """
    gaps = np.concatenate([np.diff(visits.slots) for visits in channels])
    before = np.concatenate([visits.idle[:-1] for visits in channels])
    idle = np.concatenate([visits.idle[1:] for visits in channels])
    chances = np.concatenate(forecasts).clip(0, 1)
    kinds = 2 * np.minimum(np.log2(gaps).astype(np.intp), _GAP_KINDS - 1) + before

    looks, seen, expected, variance = (
        np.bincount(kinds, values, 2 * _GAP_KINDS)
        for values in (None, idle, chances, chances * (1 - chances))
    )
    sigmas = -ndtri(error_rate / (4 * _GAP_KINDS))
    excess = np.abs(seen - expected)
    allowed = np.maximum(sigmas * np.sqrt(variance) + _STRAY_LOOKS, tolerance * looks)
    ratios = (looks >= _FEWEST_LOOKS) * excess / allowed
    if ratios[worst := ratios.argmax()] <= 1:
        return None
    return Misfit(float(seen[worst] / looks[worst]), float(expected[worst] / looks[worst]))
