"""Sequences of symbols, and their encoding as direct current."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from brian2 import Clock, Quantity, TimedArray, ms, nA
from numpy.typing import NDArray

from brianeeg.common.errors import InputError
from brianeeg.common.parameters import to_quantity, whole_steps
from brianeeg.common.seeds import generator
from brianeeg.stimuli.base import Cells, Stimulus, add_table


def number_symbols(sequence: Iterable[Any]) -> tuple[NDArray, NDArray[np.int32]]:
    """Return the distinct symbols in sorted order, and `sequence` as indices into them."""
    try:
        symbols = np.array(list(sequence))
    except (TypeError, ValueError):
        symbols = np.empty(0)
    if symbols.ndim != 1 or not len(symbols) or symbols.dtype.kind not in "iuU":
        raise InputError('A sequence needs whole numbers or strings, as in [0, 2, 1] or "abca".')
    alphabet, indices = np.unique(symbols, return_inverse=True)
    return alphabet, indices.astype(np.int32)


class SymbolStimulus(Stimulus):
    """Shows one symbol after the other, each for the same time, and then nothing."""

    def _schedule(self, sequence: Iterable[Any], duration: Quantity) -> dict[str, Any]:
        """Set the attributes of the sequence, and return the namespace that tells the symbol.

        After the end, ``shown(t)`` is one more than the last symbol's number.
        """
        self.alphabet, self.sequence = number_symbols(sequence)
        try:
            steps = whole_steps(to_quantity(duration, ms), self.clock.dt) or 0
        except InputError:
            steps = 0
        if steps < 1:
            raise InputError(
                f"duration must be a whole number of steps of {self.clock.dt}, but is {duration!r}."
            )
        self._steps = steps
        self._onsets = Clock(steps * self.clock.dt, name=f"{self.name}_onsets*")
        numbers = np.append(self.sequence, len(self.alphabet)).astype(float)
        return {"shown": TimedArray(numbers, dt=self._onsets.dt, name=f"{self.name}_shown*")}


class SymbolCurrents(SymbolStimulus):
    """Each symbol sends a steady current into its own random share of the cells.

    This is the direct encoding of Duarte et al. 2018. It sets `variable` at each symbol's onset,
    and to zero after the last.

    Parameters
    ----------
    target : NeuronGroup or Subgroup
        The cells.
    sequence : iterable of int or str
        The symbols to show, from time zero on.
    variable : str
        The input of the cells.
    amplitude : Quantity
        A cell gets this times its weight, which is normal around 1 with an SD of 0.5, and positive.
    duration : Quantity
        Time for which each symbol is shown.
    density : float
        Chance that a symbol reaches a cell.
    seed : int
        Fixes the weights.

    Attributes
    ----------
    alphabet : ndarray
        The distinct symbols, sorted.
    sequence : ndarray of int
        The symbols shown, as indices into `alphabet`.
    weights : ndarray, shape (n_symbols, n_cells)

    Examples
    --------
    >>> from brian2 import Network, NeuronGroup, ms, nA
    >>> cells = NeuronGroup(100, "I_ext : amp")
    >>> stimulus = SymbolCurrents(cells, "abba", duration=1 * ms)
    >>> Network(cells, stimulus).run(2 * ms)
    >>> np.allclose(cells.I_ext / nA, 1.5 * stimulus.weights[1])
    True
    """

    def __init__(
        self,
        target: Cells,
        sequence: Iterable[Any],
        *,
        variable: str = "I_ext",
        amplitude: Quantity = 1.5 * nA,
        duration: Quantity = 200 * ms,
        density: float = 0.1,
        seed: int = 0,
    ) -> None:
        super().__init__(target, variable, amplitude, density)
        namespace = self._schedule(sequence, duration)
        self.weights = self._draw_weights(len(self.alphabet), generator(seed, "inputs"))
        cells = self._injector("place : integer", self._onsets)
        cells.namespace.update(namespace)
        blank = np.zeros(len(target), dtype=np.float32)
        add_table(cells, "weight", np.append(self.weights, blank), index="place")
        # Ahead of the start slot, so that monitors see the current that acts during the step.
        cells.run_regularly("place = int(shown(t))*N + i", when="before_start", order=0)
        cells.run_regularly("injected = amplitude*weight", when="before_start", order=1)
