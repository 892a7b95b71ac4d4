"""Principal components of a network's states. As in scikit-learn, each state is a row."""

from typing import Any

import numpy as np

from brianeeg.analysis.inputs import as_array, check_count
from brianeeg.common.errors import InputError

_ROWS_AT_A_TIME = 1000


def effective_dimensionality(states: Any) -> float:
    """Estimate how many dimensions a network's activity fills (the participation ratio).

    It is ``1 / sum(q**2)``, where ``q`` holds each principal component's share of the variance.

    Parameters
    ----------
    states : array, shape (n_samples, n_cells)
        One row for each moment or stimulus, and one column for each cell.

    Returns
    -------
    float
        1 if the states lie on a line, and d if they fill d dimensions evenly. NaN if they are all
        the same.

    Examples
    --------
    >>> effective_dimensionality([[1, 0], [-1, 0], [0, 1], [0, -1]])
    2.0
    """
    centred, _ = _centred(states)
    rows = centred if len(centred) <= centred.shape[1] else centred.T
    # The squared eigenvalues of a symmetric matrix add up to its squared entries.
    total = squares = 0.0
    for first in range(0, len(rows), _ROWS_AT_A_TIME):
        block = (rows[first : first + _ROWS_AT_A_TIME] @ rows[first:].T).astype(float)
        total += np.trace(block)
        squares += 2 * np.sum(block**2) - np.sum(block[:, : len(block)] ** 2)
    return float(total**2 / squares) if squares else np.nan


def principal_components(states: Any, n_components: int = 3) -> tuple[np.ndarray, np.ndarray]:
    """Project a network's states onto the directions in which they vary most (PCA).

    Parameters
    ----------
    states : array, shape (n_samples, n_cells)
        One row for each moment or stimulus, and one column for each cell.
    n_components : int, default 3
        The number of directions to keep. If the states have fewer, the rest come out as zeros.

    Returns
    -------
    projections : ndarray, shape (n_samples, n_components)
        In the unit of the states.
    shares : ndarray, shape (n_components,)
        Each direction's share of the whole variance.
    """
    from sklearn.decomposition import PCA

    check_count(n_components, "n_components", least=1)
    centred, size = _centred(states)
    projections, shares = np.zeros((len(centred), n_components)), np.zeros(n_components)
    if size:
        kept = min(n_components, *centred.shape)
        # Both solvers are exact. Left to choose, scikit-learn would approximate a large array.
        is_few = 10 * kept < min(centred.shape)
        fitted = PCA(kept, copy=False, svd_solver="arpack" if is_few else "full", random_state=0)
        projections[:, :kept] = size * fitted.fit_transform(centred)
        shares[:kept] = fitted.explained_variance_ratio_
    return projections, shares


def _centred(states: Any) -> tuple[np.ndarray, float]:
    """Return the states less their mean, in units of the largest, and the size of that one.

    Single precision stays as it is, to save memory.
    """
    array = as_array(states)
    if array.ndim != 2 or not array.size or array.dtype.kind not in "biuf":
        raise InputError("states must be an array of numbers, of shape (n_samples, n_cells).")
    if not np.isfinite(array).all():
        raise InputError("Some states are NaN or infinite. Remove those samples.")
    centred = array.astype(np.float32 if array.dtype == np.float32 else float)
    centred -= centred[0].copy()  # so that a constant cell becomes exactly zero
    centred -= centred.mean(axis=0, dtype=float)
    if size := float(max(centred.max(), -centred.min())):
        centred /= size
    return centred, size
