"""A spatiotemporal motif that is shown trial after trial."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from brian2 import Clock, Quantity, Synapses, ms, mV
from numpy.typing import ArrayLike

from brianeeg.common.errors import InputError
from brianeeg.common.parameters import to_quantity, whole_steps
from brianeeg.engine.containers import OwnGroup, contain
from brianeeg.stimuli.base import Cells, Stimulus

_INPUTS = """
place : integer (constant)
shift : integer
step = timestep(t, dt) % trial : integer (shared)
"""


class RepeatedMotif(Stimulus):
    """A stimulus that makes groups of cells fire in turn, in trial after trial.

    This is the stimulus of Shaposhnyk and Villa (2012). The ``cells`` are split into one group for
    each ms of ``period``, and each group is stimulated in its own ms. Trials start at time 0, and
    go on for as long as the run does.

    In each trial, some cells are shifted by 1 ms either way, a few of them more than once. Brian2
    draws these shifts during the run, so ``brian2.seed`` fixes them, and nothing is stored for a
    trial.

    Parameters
    ----------
    target : NeuronGroup or Subgroup
        The group that holds the cells.
    cells : array of int, optional
        The cells of ``target`` that are stimulated. By default, all.
    duration : Quantity, default 500 ms
        How long the stimulus lasts in each trial.
    silence : Quantity, default 1000 ms
        The pause after it, until the next trial.
    period : Quantity, default 10 ms
        Time after which each cell's turn comes again, in whole ms.
    variability : float, default 0.1
        The mean number of shifts of a cell in a trial. At 0, all trials are the same.
    variable : str, default "v"
        The variable that the stimulus acts on.
    weight : Quantity, default 200 mV
        What is added to ``variable`` when a cell's turn comes. The default is far above any
        threshold.
    name : str, default "repeatedmotif*"
        The Brian2 name.

    Attributes
    ----------
    inputs : NeuronGroup
        Fires when a cell is stimulated, in the order of ``cells``.
    synapses : Synapses
        From ``inputs`` to ``target``, with the one weight ``input_weight``.

    Examples
    --------
    >>> from brian2 import Network, NeuronGroup
    >>> sheet = NeuronGroup(20, "v : volt", dt=1 * ms)
    >>> motif = RepeatedMotif(sheet, duration=50 * ms, silence=50 * ms, weight=1 * mV)
    >>> Network(sheet, motif).run(200 * ms)
    >>> set(np.round(sheet.v / mV).tolist())  # five turns in each of two trials
    {10.0}
    """

    _fixed = (
        "target",
        "cells",
        "duration",
        "silence",
        "period",
        "variability",
        "variable",
        "weight",
    )

    def __init__(
        self,
        target: Cells,
        cells: ArrayLike | None = None,
        *,
        duration: Quantity = 500 * ms,
        silence: Quantity = 1000 * ms,
        period: Quantity = 10 * ms,
        variability: float = 0.1,
        variable: str = "v",
        weight: Quantity = 200 * mV,
        name: str = "repeatedmotif*",
    ) -> None:
        super().__init__(target, variable, weight, 1, name)
        chosen = np.arange(len(target)) if cells is None else np.asarray(cells)
        is_valid = chosen.ndim == 1 and chosen.dtype.kind in "iu" and chosen.size
        if not is_valid or not 0 <= chosen.min() <= chosen.max() < len(target):
            raise InputError(f"cells must list whole numbers from 0 to {len(target) - 1}.")
        if not 0 <= variability <= 1:
            raise InputError(f"variability must be from 0 to 1, but is {variability!r}.")
        per_ms = whole_steps(1 * ms, self.clock.dt)
        if not per_ms:
            raise InputError(f"The target's dt must divide 1 ms, but is {self.clock.dt}.")
        shown, pause = _whole_ms(duration, "duration"), _whole_ms(silence, "silence")
        n_groups = _whole_ms(period, "period")
        self.inputs = OwnGroup(
            len(chosen),
            _INPUTS,
            threshold="step < shown and (step - (place + shift)*per_ms) % period == 0",
            reset="",
            clock=self.clock,
            namespace={
                "per_ms": per_ms,
                "period": n_groups * per_ms,
                "shown": shown * per_ms,
                "trial": (shown + pause) * per_ms,
                "each_way": variability / 2,
            },
            name=f"{self.name}_inputs",
        )
        self.inputs.place = np.arange(len(chosen)) % n_groups
        self.inputs.run_regularly(
            "later = poisson(each_way)\nsooner = poisson(each_way)\nshift = later - sooner",
            clock=Clock((shown + pause) * ms, name=f"{self.name}_trials"),
        )
        self.synapses = synapses = Synapses(
            self.inputs,
            target,
            f"input_weight : {self._unit} (shared, constant)",
            on_pre=f"{variable}_post += input_weight",
            clock=self.clock,
            namespace={},
            name=f"{self.name}_synapses",
        )
        synapses.connect(i=np.arange(len(chosen)), j=chosen)
        synapses.input_weight = weight
        contain(self, self.inputs, synapses)

    def before_run(self, run_namespace: Mapping[str, Any]) -> None:
        """Prepare for a run; Brian2 calls this."""
        self._check_same_dt()
        super().before_run(run_namespace)


def _whole_ms(time: Quantity, name: str) -> int:
    try:
        count = whole_steps(to_quantity(time, ms), ms)
    except InputError:
        count = None
    if count is None or count < 1:
        raise InputError(f"{name} must be whole ms with a unit, such as 500*ms, but is {time!r}.")
    return count
