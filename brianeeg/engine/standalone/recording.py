"""The half of the device that takes down what a script assigns, for the binary to do later."""

from typing import Any

import numpy as np
from brian2 import Quantity
from brian2.core.variables import DynamicArrayVariable

from brianeeg.engine.fast.loops import FastLoops
from brianeeg.engine.standalone.assignments import Action, Assignment, Values

ASSIGN = "assign"  # our entry in Brian2's queue of things for main() to do


class RecordingDevice(FastLoops):
    """Queues assignments and seeds as data, where Brian2 queues them as C++.

    Attributes
    ----------
    labels : dict
        For each variable, its name in ``run_args`` and in messages, such as "neurongroup.v".
    """

    def __init__(self) -> None:
        super().__init__()
        self.values = Values()
        self.sealed = self.has_foreign_code = False
        self.labels: dict[Any, str] = {}

    def add_array(self, var: Any) -> None:
        """Name an array, while its owner is sure to exist."""
        super().add_array(var)
        self.labels[var] = f"{var.owner.name}.{var.name}"

    def seed(self, seed: int | None = None) -> None:
        """Seed the binary's generator at this point of the script, or with None at random."""
        if seed is None:
            self._queue(Assignment(Action.SEED_AT_RANDOM))
        else:
            as_int64 = (int(seed) + 2**63) % 2**64 - 2**63
            self._queue(Assignment(Action.SEED, amount=as_int64))

    def resize(self, var: Any, new_size: int) -> None:
        """Resize a dynamic array."""
        name = self.get_array_name(var, access_data=False)
        self._queue(Assignment(Action.RESIZE, name, int(new_size)))

    def fill_with_array(self, var: Any, arr: Any) -> None:
        """Set a whole variable, to one value or to a value for each element."""
        given = np.asarray(arr)
        if given.size == 0:
            return
        if isinstance(var, DynamicArrayVariable):
            self.array_cache[var] = None  # only the binary knows its length
        else:
            self.array_cache[var] = np.full(var.size, given, dtype=var.dtype)
        self._assign(Action.FILL if given.size == 1 else Action.COPY, var, given)

    def variableview_set_with_index_array(
        self, variableview: Any, item: Any, value: Any, check_units: bool
    ) -> None:
        """Set some elements. Brian2 works out which, and we take over what it has queued."""
        n_queued, var = len(self.main_queue), variableview.variable
        super().variableview_set_with_index_array(variableview, item, value, check_units)
        if len(self.main_queue) == n_queued or self.main_queue[-1][0] == ASSIGN:
            return
        kind, arguments = self.main_queue.pop()
        if kind == "set_by_single_value":
            indices, values = arguments[1], np.asarray(Quantity(value))
        else:
            indices, values = (self.static_arrays.pop(name) for name in arguments[1:])
        indices = np.array(indices, dtype=np.int64).ravel()
        self._assign(Action.SCATTER, var, np.asarray(values).ravel()[: indices.size], indices)

    def _assign(self, action: Action, var: Any, values: np.ndarray, *indices: np.ndarray) -> None:
        place = self._keep(*indices, np.array(values, dtype=var.dtype, order="C"))
        name = self.get_array_name(var, access_data=False)
        self._queue(Assignment(action, name, values.size, place))

    def _keep(self, *arrays: np.ndarray) -> int:
        return self.values.add(*arrays)

    def _queue(self, assignment: Assignment) -> None:
        self.main_queue.append((ASSIGN, assignment))
