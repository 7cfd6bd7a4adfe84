"""What a chain of `policy.theory.chains` settles to."""

import numpy as np
from scipy.sparse.linalg import LinearOperator, bicgstab, gcrotmk

from policy.errors import ModelError
from policy.model import SensingErrors
from policy.theory.chains import Chain, Moments, Weights

NEVER: Weights = (0, 0)


class SolvedChain:
    """With P one slot, it holds the stationary pi = pi P, and solves y (I - P) = b for any b."""

    def __init__(self, chain: Chain, errors: SensingErrors) -> None:
        self.sensed_idle: Weights = (errors.pmd, 1 - errors.pfa)
        self.sensed_busy: Weights = (1 - errors.pmd, errors.pfa)
        self._chain = chain
        start = np.zeros(chain.size)
        start[0] = 1
        self.stationary = self.solve(start)

    def solve(self, target: Moments) -> Moments:
        """Solve y (I - P) = `target`. BiCGSTAB is quickest, and GCROT takes over if it fails."""
        operator = LinearOperator((len(target), len(target)), matvec=self._apply, dtype=np.float64)
        # Starting from `target` leaves a residual of no mass. From 0, BiCGSTAB always breaks down.
        for solver, rounds in ((bicgstab, 1000), (gcrotmk, 200)):
            with np.errstate(all="ignore"):
                solution, _ = solver(operator, target, target, rtol=0, atol=1e-10, maxiter=rounds)
                if np.linalg.norm(self._apply(solution) - target) < 1e-9:
                    return np.asarray(solution, dtype=np.float64)
        raise ModelError(
            "These channels settle too slowly, if at all, for a steady state to be computed. "
            "Move p01 and p11 away from 0 and 1."
        )

    def _apply(self, state: Moments) -> Moments:
        """I - P, plus a term that pins the total mass, which I - P alone leaves free."""
        result = self._chain.step(state, self.sensed_idle, self.sensed_busy)
        np.subtract(state, result, out=result)
        result[0] += self._chain.mass(state)
        return result
