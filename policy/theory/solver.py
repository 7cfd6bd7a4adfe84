"""Find the steady state of a chain from `policy.theory.chains`."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from policy.errors import ModelError
from policy.model import SensingErrors
from policy.protocol import Floats
from policy.theory.chains import Chain, Event, Moments, on_moments
from policy.theory.visit import Visit, visit_to

Outcome = Callable[[Visit], Floats]
"""A function that names one outcome of a slot, by picking its matrix out of a `Visit`."""
# Up to this size, solving the full matrix is faster than importing scipy's iterative solvers.
_DENSE_SIZE = 256


class SolvedChain:
    """A Markov chain together with its stationary distribution pi, for which pi = pi P.

    P is the transition matrix of one slot. The class can also solve the linear system y (I - P) = b
    for y, given any vector b.
    """

    def __init__(
        self, chain: Chain, errors: SensingErrors, observed: Outcome = lambda visit: visit.sent
    ) -> None:
        self._chain = chain
        self._visits = [visit_to(channel, errors) for channel in chain.channels]
        self.seen_idle = self.event(observed)
        self.seen_busy = self.event(lambda visit: visit.any_outcome - observed(visit))
        self.never = self.event(lambda visit: np.zeros((2, 2)))
        is_small = chain.size <= _DENSE_SIZE
        self._matrix = np.array(list(map(self._apply, np.eye(chain.size)))).T if is_small else None
        start = np.zeros(chain.size)
        start[0] = 1
        self.stationary = self.solve(start)

    def event(self, outcome: Outcome) -> Event:
        """Convert an outcome of a slot to an `Event`: one matrix for each channel of the chain."""
        pairs = zip(self._chain.channels, self._visits, strict=True)
        return [on_moments(channel, outcome(visit)) for channel, visit in pairs]

    def share(self, outcome: Outcome) -> float:
        """Return the long-run share of slots that have this outcome."""
        part = self._chain.step(self.stationary, self.event(outcome), self.never)
        return max(0.0, self._chain.mass(part))

    def share_by_channel(self, outcome: Outcome) -> list[float]:
        """For each channel, return the share of slots in which it is sensed with this outcome."""
        event, shares = self.event(outcome), []
        for channel, matrix in enumerate(event):
            only_there = [*self.never[:channel], matrix, *self.never[channel + 1 :]]
            part = self._chain.step(self.stationary, only_there, self.never)
            shares.append(max(0.0, self._chain.mass(part)))
        return shares

    def solve(self, target: Moments) -> Moments:
        """Solve the linear system y (I - P) = `target` for y, where P is the transition matrix.

        The iterative solver BiCGSTAB is tried first, because it is quickest. If it fails, GCROT is
        used.
        """
        if self._matrix is not None:
            with suppress(np.linalg.LinAlgError):
                solution = np.linalg.solve(self._matrix, target)
                # A nearly singular matrix gives one of many solutions, often a huge one. Reject
                # that.
                if np.abs(solution).max() < 1e4:
                    return np.asarray(solution, dtype=np.float64)

        from scipy.sparse.linalg import LinearOperator, bicgstab, gcrotmk

        operator = LinearOperator((len(target), len(target)), matvec=self._apply, dtype=np.float64)
        # Start from `target`, so that the residual has zero mass. Starting from 0 always makes
        # BiCGSTAB break down.
        for solver, rounds in ((bicgstab, 1000), (gcrotmk, 200)):
            with np.errstate(all="ignore"):
                solution, _ = solver(operator, target, target, rtol=0, atol=1e-10, maxiter=rounds)
                if np.linalg.norm(self._apply(solution) - target) < 1e-9:
                    return np.asarray(solution, dtype=np.float64)
        raise ModelError(
            "The steady state cannot be computed, because these channels approach it too slowly "
            "or not at all. Move p01 and p11 away from 0 and 1."
        )

    def _apply(self, state: Moments) -> Moments:
        """Multiply a vector by the matrix of the linear system that `solve` solves.

        The matrix is I - P, where P is the transition matrix, plus a term that fixes the vector's
        total probability. Without that term, the system would have no unique solution.
        """
        result = self._chain.step(state, self.seen_idle, self.seen_busy)
        np.subtract(state, result, out=result)
        result[0] += self._chain.mass(state)
        return result
