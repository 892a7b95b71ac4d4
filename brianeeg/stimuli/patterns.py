"""Symbols encoded as frozen patterns of spikes."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from brian2 import Hz, Quantity, ms, nS
from numpy.typing import NDArray

from brianeeg.common.errors import InputError, did_you_mean
from brianeeg.common.seeds import generator
from brianeeg.engine.containers import OwnGroup
from brianeeg.stimuli.base import Cells, add_table
from brianeeg.stimuli.symbols import SymbolStimulus
from brianeeg.wiring.sparse import successes

# Each input reads its spikes from a table, one ahead. `upcoming` counts steps from the onset.
_INPUT = "place : integer\nupcoming : integer"
# Brian2's NumPy code loses a `+=` on a variable that also serves as an index.
_READ_ON = "upcoming = entry\nplace = int(place + 1)"
_NO_MORE = 2**31 - 1


class SymbolPatterns(SymbolStimulus):
    """Presents a sequence of symbols to a network, each as its own pattern of input spikes.

    Each symbol's pattern is drawn once from Poisson spike trains, and is the same every time it is
    shown. This is the indirect encoding of Duarte et al. (2018). The inputs fall silent after the
    last symbol.

    Parameters
    ----------
    target : NeuronGroup or Subgroup
        The cells.
    sequence : iterable of int or str
        The symbols to show, from time zero on.
    variable : str, default "g_exc"
        The variable that a spike adds its weight to, one step later.
    weight : Quantity, default 1 nS
        The mean weight, in the unit of ``variable``. Weights are normal, with a standard deviation
        of half the mean, and keep its sign.
    n_inputs : int, default 8000
        The size of the input population.
    rate : Quantity, default 14 Hz
        The rate of each input.
    duration : Quantity, default 200 ms
        Time for which each symbol is shown.
    density : float, default 0.1
        Chance that an input reaches a cell.
    seed : int, default 0
        Fixes the patterns and the synapses.
    name : str, default "symbolpatterns*"
        The Brian2 name.

    Attributes
    ----------
    inputs : NeuronGroup
        The input population, which a ``SpikeMonitor`` can record.
    synapses : Synapses
        From ``inputs`` to ``target``, with the weights ``input_weight``.

    Examples
    --------
    >>> from brian2 import Network, NeuronGroup, SpikeMonitor, ms
    >>> cells = NeuronGroup(10, "g_exc : siemens")
    >>> stimulus = SymbolPatterns(cells, "aa", n_inputs=200, duration=10 * ms)
    >>> spikes = SpikeMonitor(stimulus.inputs)
    >>> Network(cells, stimulus, spikes).run(20 * ms)
    >>> spikes.i[:].tolist() == 2 * stimulus.pattern("a")[0].tolist()
    True
    """

    _fixed = (
        "target",
        "sequence",
        "variable",
        "weight",
        "n_inputs",
        "rate",
        "duration",
        "density",
        "seed",
    )

    def __init__(
        self,
        target: Cells,
        sequence: Iterable[Any],
        *,
        variable: str = "g_exc",
        weight: Quantity = 1 * nS,
        n_inputs: int = 8000,
        rate: Quantity = 14 * Hz,
        duration: Quantity = 200 * ms,
        density: float = 0.1,
        seed: int = 0,
        name: str = "symbolpatterns*",
    ) -> None:
        super().__init__(target, variable, weight, density, name)
        namespace = self._schedule(sequence, duration)
        self._chance = self._chance_per_step(rate, n_inputs)
        self._seeds = generator(seed, "patterns").integers(2**63, size=len(self.alphabet))
        self.inputs = OwnGroup(
            n_inputs,
            _INPUT,
            threshold="upcoming <= int(t_in_timesteps % symbol_steps)",
            reset=_READ_ON,
            clock=self.clock,
            namespace=namespace | {"symbol_steps": self._steps},
            name=f"{self.name}_inputs",
        )
        table = self._table()
        # Where the first input's train starts, for each symbol and for the silence after them.
        self._starts = table[: (len(self.alphabet) + 1) * n_inputs : n_inputs].copy()
        add_table(self.inputs, "entry", table, index="place")
        for order, code in enumerate(["place = int(shown(t))*N + i", "place = entry", _READ_ON]):
            self.inputs.run_regularly(code, clock=self._onsets, when="before_start", order=order)
        self.synapses = self._project(self.inputs, generator(seed, "inputs"))

    def pattern(self, symbol: Any) -> tuple[NDArray[np.int64], Quantity]:
        """Return the spikes that stand for one symbol, in order of time.

        Parameters
        ----------
        symbol : int or str
            A symbol of the sequence.

        Returns
        -------
        indices : ndarray of int
            The input that fires each spike.
        times : Quantity
            The time of each spike, from the symbol's onset.
        """
        known = self.alphabet.tolist()
        if symbol not in known:
            hint = did_you_mean(str(symbol), map(str, known))
            raise InputError(f"The sequence has no symbol {symbol!r}.{hint}")
        inputs, steps = self._draw(known.index(symbol))
        order = np.argsort(steps, kind="stable")
        return inputs[order], steps[order] * self.clock.dt

    def before_run(self, run_namespace: Mapping[str, Any]) -> None:
        """Prepare for a run; Brian2 calls this."""
        self._check_same_dt()
        if under_way := self._symbol_under_way():  # it may have been inactive until now
            self._skip_to(*under_way)
        super().before_run(run_namespace)

    def _skip_to(self, number: int, step: int) -> None:
        """Point each input at its first spike from `step` on, in the pattern of this symbol."""
        every = np.arange(len(self.inputs))
        places = np.full_like(every, self._starts[number])
        if number < len(self.alphabet):
            inputs, steps = self._draw(number)
            spikes = inputs * self._steps + steps
            places += every + np.searchsorted(spikes, every * self._steps + step)
        self.inputs.place = places
        self.inputs.upcoming.set_item(slice(None), "entry", namespace={})
        self.inputs.place = places + 1

    def _draw(self, number: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Return the inputs and steps of a pattern's spikes, sorted by input."""
        rng = np.random.default_rng(self._seeds[number])
        return np.divmod(successes(len(self.inputs) * self._steps, self._chance, rng), self._steps)

    def _table(self) -> NDArray[np.int32]:
        """Lay out where each train starts, by symbol and input, and then the trains themselves."""
        n_inputs, n_symbols = len(self.inputs), len(self.alphabet)
        starts = np.empty((n_symbols + 1, n_inputs), dtype=np.int32)
        starts[-1] = starts.size  # the silence after the sequence
        trains, length = [np.array([_NO_MORE], dtype=np.int32)], starts.size + 1
        for number in range(n_symbols):
            inputs, steps = self._draw(number)
            train = np.full(len(steps) + n_inputs, _NO_MORE, dtype=np.int32)
            train[np.arange(len(steps)) + inputs] = steps
            if length + len(train) >= 2**31:
                raise InputError("The patterns have too many spikes. Use fewer or shorter symbols.")
            every = np.arange(n_inputs)
            starts[number] = length + every + np.searchsorted(inputs, every)
            trains.append(train)
            length += len(train)
        return np.concatenate([starts.ravel(), *trains])
