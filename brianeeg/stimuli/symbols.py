"""Sequences of symbols, and their encoding as direct current."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from brian2 import Clock, Quantity, TimedArray, ms, nA
from numpy.typing import NDArray

from brianeeg.common.errors import InputError
from brianeeg.common.parameters import to_quantity, whole_steps
from brianeeg.common.seeds import generator
from brianeeg.engine.containers import contain, first_step_of_run, read_only
from brianeeg.stimuli.base import Cells, CurrentStimulus, Stimulus, add_table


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

    @property
    def alphabet(self) -> NDArray:
        """The distinct symbols, sorted."""
        return read_only(self._alphabet)

    @property
    def sequence(self) -> NDArray[np.int32]:
        """The symbols shown, as indices into ``alphabet``."""
        return read_only(self._sequence)

    def _symbol_under_way(self) -> tuple[int, int] | None:
        """If the coming run starts between two onsets, return the symbol and its steps so far."""
        steps = float(self._onsets.dt / self.clock.dt)
        onset, passed = divmod(first_step_of_run(self.clock), round(steps, 6))
        if not passed:
            return None
        is_shown = onset < len(self.sequence)
        return int(self.sequence[int(onset)]) if is_shown else len(self.alphabet), int(passed)

    def _schedule(self, sequence: Iterable[Any], duration: Quantity) -> dict[str, Any]:
        """Set the attributes of the sequence, and return the namespace that tells the symbol.

        After the end, ``shown(t)`` is one more than the last symbol's number.
        """
        self._alphabet, self._sequence = number_symbols(sequence)
        try:
            steps = whole_steps(to_quantity(duration, ms), self.clock.dt) or 0
        except InputError:
            steps = 0
        if steps < 1:
            raise InputError(
                f"duration must be a whole number of steps of {self.clock.dt}, but is {duration!r}."
            )
        self._steps = steps
        self._onsets = Clock(steps * self.clock.dt, name=f"{self.name}_onsets")
        numbers = np.append(self.sequence, len(self.alphabet)).astype(float)
        return {"shown": TimedArray(numbers, dt=self._onsets.dt, name=f"{self.name}_shown*")}


class SymbolCurrents(SymbolStimulus, CurrentStimulus):
    """Presents a sequence of symbols to a network, each as a current into its own set of cells.

    This is the direct encoding of Duarte et al. (2018). The cells of each symbol are drawn at
    random. The stimulus sets ``variable`` at each symbol's onset. It sets it to zero after the last
    symbol, and while the stimulus is not ``active``.

    Parameters
    ----------
    target : NeuronGroup or Subgroup
        The cells.
    sequence : iterable of int or str
        The symbols to show, from time zero on.
    variable : str, default "I_ext"
        The cells' input variable.
    amplitude : Quantity, default 1.5 nA
        The current into a cell of weight 1. The weights are normal around 1, with a standard
        deviation of 0.5, and positive.
    duration : Quantity, default 200 ms
        Time for which each symbol is shown.
    density : float, default 0.1
        Chance that a symbol reaches a cell.
    seed : int, default 0
        Fixes the weights.
    name : str, default "symbolcurrents*"
        The Brian2 name.

    Examples
    --------
    >>> from brian2 import Network, NeuronGroup, ms, nA
    >>> cells = NeuronGroup(100, "I_ext : amp")
    >>> stimulus = SymbolCurrents(cells, "abba", duration=1 * ms)
    >>> Network(cells, stimulus).run(2 * ms)
    >>> np.allclose(cells.I_ext / nA, 1.5 * stimulus.weights[1])
    True
    """

    _fixed = ("target", "variable", "sequence", "duration", "density", "seed")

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
        name: str = "symbolcurrents*",
    ) -> None:
        super().__init__(target, variable, amplitude, density, name)
        namespace = self._schedule(sequence, duration)
        self._weights = self._draw_weights(len(self.alphabet), generator(seed, "inputs"))
        cells = self._make_cells("place : integer\nlevel : {unit}", self._onsets)
        cells.namespace.update(namespace)
        blank = np.zeros(len(target), dtype=np.float32)
        add_table(cells, "weight", np.append(self._weights, blank), index="place")
        # Ahead of the start slot, so that monitors see the current that acts during the step.
        cells.run_regularly("place = int(shown(t))*N + i", when="before_start", order=0)
        cells.run_regularly(
            "level = amplitude\ninjected = level*weight", when="before_start", order=1
        )
        contain(self, cells)

    @property
    def weights(self) -> NDArray[np.float32]:
        """The weights, of shape (n_symbols, n_cells)."""
        return read_only(self._weights)

    def before_run(self, run_namespace: Mapping[str, Any]) -> None:
        """Prepare for a run; Brian2 calls this."""
        if under_way := self._symbol_under_way():  # it may have been inactive at the onset
            cells = self._cells
            cells.place = under_way[0] * len(cells) + np.arange(len(cells))
            cells.level.set_item(slice(None), "amplitude", namespace={})
            cells.injected.set_item(slice(None), "level*weight", namespace={})
        super().before_run(run_namespace)
