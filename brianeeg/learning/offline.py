"""Train a readout on recorded spikes, for a readout that cannot affect its network."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import signal, sparse

from brianeeg.common.progress import Advance
from brianeeg.equations import SpikeFilter
from brianeeg.equations.filters import propagator
from brianeeg.learning.rls import RLS

# A silent cell's state would decay into denormal numbers, on which a CPU is a hundred times slower.
_NEGLIGIBLE = 1e-100


class FilteredSpikes:
    """Spike trains seen through a filter once a millisecond, without the matrix of all states.

    Parameters
    ----------
    spike_filter : SpikeFilter
    neurons, arrivals : ndarray
        Each spike's cell, and the time in ms at which it enters the filter.
    shape : (int, int)
        Samples and cells. Sample k is the state at k ms, exact whenever the spikes arrive.
    sizes : ndarray or float
        What each spike counts for.
    """

    def __init__(
        self,
        spike_filter: SpikeFilter,
        neurons: NDArray,
        arrivals: NDArray,
        shape: tuple[int, int],
        sizes: NDArray | float = 1.0,
    ) -> None:
        self.shape = shape
        self._step = [float(factor) for factor in propagator(spike_filter, 1.0)]
        samples = np.ceil(arrivals - 1e-6).astype(np.int32)  # rounding must not delay a spike
        seen = samples < shape[0]
        # What the spikes of each millisecond have added to r and to h by the end of it.
        self._r_jumps, self._h_jumps = (
            sparse.csr_array(((sizes * jump)[seen], (samples[seen], neurons[seen])), shape=shape)
            for jump in spike_filter._after_spike(np.maximum(samples - arrivals, 0))
        )

    def blocks(self, edges: list[int]) -> Iterator[NDArray]:
        """Yield the states, in spikes per ms, between each of the rising `edges` and the next.

        Each block is overwritten by the one after it.
        """
        r_to_r, h_to_r, h_to_h = self._step
        r, h = np.zeros((2, self.shape[1]))
        with_lead_in = [*range(0, edges[0], 256), *edges]
        room = np.empty((2, np.diff(with_lead_in).max(), self.shape[1]))
        for start, stop in pairwise(with_lead_in):
            states = self._r_jumps[start:stop].toarray(out=room[0, : stop - start])
            jumps = self._h_jumps[start:stop].toarray(out=room[1, : stop - start])
            for state, jump in zip(states, jumps, strict=True):
                state += r_to_r * r + h_to_r * h
                jump += h_to_h * h
                r, h = state, jump
            r, h = (np.where(abs(part) < _NEGLIGIBLE, 0.0, part) for part in (r, h))
            if start >= edges[0]:
                yield states

    def read_out(self, weights: NDArray) -> NDArray:
        """Return the output (samples, outputs) of fixed `weights`.

        The filter is linear, so it can come after the weights: a few signals to filter, not
        thousands.
        """
        r_to_r, h_to_r, h_to_h = self._step
        inflow = self._r_jumps @ weights
        inflow += signal.lfilter([0, h_to_r], [1, -h_to_h], self._h_jumps @ weights, axis=0)
        return signal.lfilter([1], [1, -r_to_r], inflow, axis=0)


@dataclass(frozen=True)
class Pass:
    """What one pass over the target leaves behind.

    Attributes
    ----------
    output : ndarray, shape (samples, outputs)
        The output at each sample from the weights of that moment, before any update on it.
    kept_weights : ndarray
        The weights after the samples before ``keep_at``.
    course : ndarray, shape (blocks, 3)
        At the end of each block: the sample, and the mean and SD of the weights.
    """

    output: NDArray
    kept_weights: NDArray
    course: NDArray


def learn_one_pass(
    rls: RLS,
    states: FilteredSpikes,
    target: NDArray,
    *,
    first: int,
    every: int,
    keep_at: int,
    advance: Advance,
) -> Pass:
    """Update `rls` on one in `every` rows of `target`, which begins at sample `first`."""
    length = rls.block * every
    cut = min(-(-keep_at // every) * every, len(target))  # a block must start on an update
    edges = [*range(0, cut, length), *range(cut, len(target), length), len(target)]
    is_earlier = every * np.arange(rls.block) < np.arange(length)[:, np.newaxis]
    output = np.empty_like(target)
    kept, course = rls.weights.copy(), []
    blocks = states.blocks([first + edge for edge in edges])
    for start, stop, block in zip(edges, edges[1:], blocks, strict=False):
        output[start:stop] = block @ rls.weights
        gains, steps = rls.update(np.ascontiguousarray(block[::every]), target[start:stop:every])
        output[start:stop] -= (block @ gains * is_earlier[: len(block), : len(steps)]) @ steps
        if stop == cut:
            kept = rls.weights.copy()
        course.append((stop, rls.weights.mean(), rls.weights.std()))
        advance(stop / len(target))
    return Pass(output, kept, np.array(course))
