"""Recursive least squares, which touches its matrix P only once per block of updates."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas, lapack

from brianeeg.common.errors import BrianEEGError, InputError
from brianeeg.common.memory import free_bytes, gigabytes

BLOCK = 128
"""Updates to a block: enough for BLAS to run near its peak."""

P_GROWTH_LIMIT = 1e3
"""Forgetting may raise a diagonal entry of P to this many times ``p0``, and no further."""


class DivergenceError(BrianEEGError):
    """Raised when learning becomes unstable, so that its numbers grow without bound.

    Lower ``p0``, bring ``forgetting`` closer to 1, and check that the network's firing stays
    bounded.

    Parameters
    ----------
    detail : str
        What went wrong, for the message.
    """

    def __init__(self, detail: str) -> None:
        super().__init__(
            f"Learning diverged: {detail}. Lower p0, bring forgetting closer to 1, and check "
            "that the network does not fire without bound."
        )


class RLS:
    """The state of a recursive least-squares fit of many outputs to the same inputs.

    A block gives exactly what its updates would give one by one, but as matrix products. With
    the states as rows of A and the forgetting factor f::

        G = P A'    L L' = diag(f, f^2, ...) + A G    U = G L^-T    n = L^-1 (A W - Y)
        W -= U n    P = (P - U U') / f^B

    Where a state depends on the last update, `gain` builds U one column at a time instead.

    Parameters
    ----------
    n_inputs, n_outputs : int
        Shape of the weights, which start at zero.
    p0 : float
        P starts as ``p0`` times the identity: the inverse of a ridge penalty.
    forgetting : float
        Weight that each update leaves to the past; 1 forgets nothing.
    p : ndarray, shape (n_inputs, n_inputs), optional
        A symmetric P to go on from. It is changed in place, and is right after `complete`.
    """

    def __init__(
        self,
        n_inputs: int,
        n_outputs: int,
        p0: float,
        forgetting: float = 1.0,
        p: NDArray | None = None,
    ) -> None:
        self.weights = np.zeros((n_inputs, n_outputs))
        self.forgetting = forgetting
        self._ceiling = P_GROWTH_LIMIT * p0
        # Only the lower triangle is kept up. Fortran order lets BLAS work on it in place.
        self._p = np.zeros((n_inputs, n_inputs), order="F") if p is None else p.T
        if p is None:
            np.fill_diagonal(self._p, p0)
        self._is_mirrored = True
        self._gains = np.zeros((self.block, n_inputs))
        self.n_deferred = 0

    @property
    def block(self) -> int:
        """Most updates that `update` should get at once, so that P grows tenfold at most."""
        return block_size(self.forgetting)

    def update(self, states: NDArray, targets: NDArray) -> tuple[NDArray, NDArray]:
        """Learn from `states` (updates, inputs) and `targets` (updates, outputs), in order.

        Returns
        -------
        gains : ndarray, shape (inputs, updates)
        steps : ndarray, shape (updates, outputs)
            Update t lowered the weights by ``outer(gains[:, t], steps[t])``, from which the
            output at any moment within the block follows.
        """
        self._fold_deferred()
        discounts = self.forgetting ** np.arange(1, len(states) + 1)
        spread = blas.dsymm(1.0, self._p, states.T, lower=True)
        overlap = states @ spread + np.diag(discounts)
        factor, failed = lapack.dpotrf(overlap, lower=True)
        if failed or not np.isfinite(factor).all():
            raise DivergenceError("rounding errors have overwhelmed the matrix P")
        gains = blas.dtrsm(1.0, factor, spread, side=1, lower=True, trans_a=1, overwrite_b=True)
        steps = blas.dtrsm(1.0, factor, states @ self.weights - targets, lower=True)
        self.weights -= gains @ steps
        if not np.isfinite(self.weights).all():
            raise DivergenceError("the weights are no longer finite")
        self._fold(gains)
        return gains, steps

    def gain(self, state: NDArray, spread: NDArray | None = None) -> tuple[NDArray, float]:
        """Make one update of P, and leave that of the weights to the caller.

        The gains are deferred, and folded into P when they fill a block; `n_deferred` is then
        zero. `spread` is ``rows(every input).T @ state``, for a caller who has a quicker way to it.

        Returns
        -------
        gain : ndarray, shape (inputs,)
        scale : float
            The weights are to fall by ``outer(gain, scale * error)``.
        """
        if spread is None:
            spread = blas.dsymv(1.0, self._p, state, lower=True)
        earlier = self._gains[: self.n_deferred]
        gain = spread - (earlier @ state) @ earlier
        variance = self.forgetting ** (self.n_deferred + 1) + float(gain @ state)
        if not 0 < variance < math.inf:
            raise DivergenceError("rounding errors have overwhelmed the matrix P")
        scale = 1 / math.sqrt(variance)
        gain *= scale
        self._gains[self.n_deferred] = gain
        self.n_deferred += 1
        if self.n_deferred == len(self._gains):
            self._fold_deferred()
        return gain, scale

    def rows(self, inputs: NDArray | slice) -> NDArray:
        """Return some rows of P as it was at the last fold."""
        if not self._is_mirrored:
            for start in range(0, len(self._p), BLOCK):
                band = slice(start, start + BLOCK)
                self._p[:start, band] = self._p[band, :start].T
                corner = np.tril(self._p[band, band])
                self._p[band, band] = corner + np.tril(corner, -1).T
            self._is_mirrored = True
        return self._p.T[inputs]

    def complete(self) -> NDArray:
        """Bring all of P up to date, and return it."""
        self._fold_deferred()
        return self.rows(slice(None))

    def _fold_deferred(self) -> None:
        if self.n_deferred:
            self._fold(self._gains[: self.n_deferred].T)
            self.n_deferred = 0

    def _fold(self, gains: NDArray) -> None:
        growth = 1 / self.forgetting ** gains.shape[1]
        blas.dsyrk(-growth, gains, beta=growth, c=self._p, lower=True, overwrite_c=True)
        self._is_mirrored = False
        if self.forgetting < 1:
            self._bound()

    def _bound(self) -> None:
        """Keep forgetting from inflating P for ever along inputs that tell it nothing.

        Scaling an input's row and column keeps P positive definite. Suspending forgetting would
        bound P too, but then one silent neuron would end forgetting for all the others.
        """
        diagonal = self._p.diagonal()
        if diagonal.max() > self._ceiling:
            shrink = np.sqrt(self._ceiling / np.maximum(diagonal, self._ceiling))
            self._p *= shrink
            self._p *= shrink[:, np.newaxis]


def block_size(forgetting: float) -> int:
    """Return the updates to a block: as many as `BLOCK`, while P grows tenfold at most."""
    if forgetting == 1:
        return BLOCK
    return max(1, min(BLOCK, int(math.log(10) / -math.log(forgetting))))


def check_memory(n_inputs: int, copies: int = 1) -> None:
    """Refuse a number of inputs whose matrix P would not fit in memory."""
    needed, free = 8 * copies * n_inputs**2, free_bytes()
    if needed > free:
        most = int(math.sqrt(free / 8 / copies)) // 1000 * 1000
        raise InputError(
            f"RLS over {n_inputs:,} neurons needs {gigabytes(needed)} for its matrix, and "
            f"{gigabytes(free)} are free. Use {most:,} or fewer."
        )
