"""What all models have in common."""

import re
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any, ClassVar

import numpy as np
from brian2 import BrianObject, Clock, NeuronGroup, Quantity, Subgroup, Synapses, mV, pA
from brian2.core.names import find_name
from numpy.typing import NDArray

from brianeeg.common.errors import InputError
from brianeeg.common.memory import free_bytes, gigabytes
from brianeeg.common.parameters import Parameters, PositiveTime
from brianeeg.common.sizes import advice_on_size
from brianeeg.engine.containers import declare_synapses, read_only
from brianeeg.wiring import Wiring

CURRENTS = """
I = I_exc + I_inh + I_drive + I_ext : amp
I_drive : amp
I_ext : amp
"""
"""The inputs of every circuit's neurons. A model adds the two synaptic currents."""

# Measured over Python and the binary together.
_BYTES_PER_SYNAPSE = 170
_USUAL_SYNAPSES_PER_CELL = 100
_BYTES_PER_QUEUE_SLOT = 24
# Users' models may still override these under their former names.
_FORMER_NAMES = {
    "default_input_current": "_strong_input",
    "default_input_spike": "_spike_input",
    "estimate_synapses": "_n_synapses",
    "estimate_bytes": "_bytes",
}
_VARIABLES = ("v", "I_exc", "I_inh", "I_drive", "I_ext")


class Circuit(BrianObject):
    """A network that is ready to run: Brian2 neurons and synapses, held as one object.

    `Model.build` returns one. Add it to a ``Network``, or simply call Brian2's ``run``.

    Parameters
    ----------
    neurons : NeuronGroup
        All cells. Their equations need ``v``, ``I_exc``, ``I_inh``, ``I_drive`` and ``I_ext``.
    synapses : dict of str to Synapses
        The connections, by name.
    wiring : Wiring
        The same connections as arrays.
    n_excitatory : int, optional
        The number of excitatory cells, which come first. Leave it out if a cell can both excite and
        inhibit, against Dale's law.
    others : sequence of BrianObject, optional
        Whatever else must run with them, such as a background input.
    name : str, optional
        The Brian2 name.

    Attributes
    ----------
    neurons : NeuronGroup
        All cells. ``v`` is their potential, ``I_exc`` (positive) and ``I_inh`` (negative) their
        synaptic currents, and ``I_drive`` their background. ``I_ext`` is the input current, in
        amps, which the model leaves to you.
    excitatory, inhibitory : Subgroup or None
        The cells of each kind. Both are None in a model without Dale's law.
    synapses : dict of str to Synapses
        The connections, by name. Each has a weight ``w``.
    wiring : Wiring
        The same connections as arrays, as they were drawn. They can be read before a standalone run
        too. To change one, set it in ``synapses``.

    Examples
    --------
    >>> from brian2 import Network, SpikeMonitor, ms, pA
    >>> from brianeeg.models import ModularNetwork
    >>> circuit = ModularNetwork(n_neurons=200).build(seed=1)
    >>> circuit.excitatory.I_ext = 10 * pA
    >>> spikes = SpikeMonitor(circuit.neurons)
    >>> Network(circuit, spikes).run(20 * ms)
    >>> bool(spikes.num_spikes > 0)
    True
    """

    add_to_magic_network = True

    def __init__(
        self,
        neurons: NeuronGroup,
        synapses: dict[str, Synapses],
        wiring: Wiring,
        *,
        n_excitatory: int | None = None,
        others: Sequence[BrianObject] = (),
        name: str | None = None,
    ) -> None:
        if missing := [name for name in _VARIABLES if name not in neurons.variables]:
            raise InputError(
                f"The neurons of a circuit lack {', '.join(missing)}. Their equations need the "
                "potential v and the currents I_exc, I_inh, I_drive and I_ext, as in "
                '"I_ext : amp".'
            )
        super().__init__(clock=neurons.clock, name=name or "circuit*")
        self.neurons = neurons
        self.synapses = synapses
        self.wiring = _as_drawn(wiring) if isinstance(wiring, Wiring) else wiring
        self.excitatory: Subgroup | None = neurons[:n_excitatory] if n_excitatory else None
        self.inhibitory: Subgroup | None = neurons[n_excitatory:] if n_excitatory else None
        self._listed = list(synapses.values())
        self._contained_objects.extend([neurons, *self._listed, *others])

    @property
    def contained_objects(self) -> list[BrianObject]:
        """The Brian2 objects that run with the circuit, with those that ``synapses`` holds now."""
        parts, now = self._contained_objects, list(self.synapses.values())
        parts[:] = [part for part in parts if part in now or part not in self._listed]
        parts += [part for part in now if part not in parts]
        self._listed = now
        return parts

    def __setattr__(self, name: str, value: Any) -> None:
        # Only our own classes: a user's subclass may well keep an `a` or a `c` of its own.
        is_ours = type(self).__module__.startswith("brianeeg.") and "neurons" in vars(self)
        if is_ours and name in self.neurons.variables and not hasattr(self, name):
            raise InputError(f'"{name}" belongs to the cells. Set circuit.neurons.{name}.')
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        cells = f"{len(self.neurons):,} neurons"
        if self.excitatory is not None:
            cells += f" ({len(self.excitatory):,} excitatory)"
        links = f"{len(self.wiring.sources):,} synapses"
        return f"<Circuit: {cells}, {links} in {', '.join(self.synapses) or 'no group'}>"

    def before_run(self, run_namespace: dict[str, object]) -> None:
        """Prepare for a run; Brian2 calls this."""
        declare_synapses(self)
        super().before_run(run_namespace)


def _as_drawn(wiring: Wiring) -> Wiring:
    """Return the wiring with arrays that refuse writes, as those would not reach the synapses."""
    arrays = {field.name: np.asarray(getattr(wiring, field.name)) for field in fields(Wiring)}
    return replace(wiring, **{name: read_only(array) for name, array in arrays.items()})


class Model(Parameters):
    """The base class of models: the parameters of a network, and the way to build it.

    A model holds only parameters. They are checked when it is made, and cannot change afterwards.
    `Model.build` makes a `Circuit` from them, and `Model.replace` gives a changed copy.

    For a model of your own, derive from this class. Give its fields defaults, and define ``wiring``
    and ``build``. You may also override the two estimates of its size, and the two default
    strengths of input.

    Parameters
    ----------
    n_neurons : int
        The number of cells.
    dt : Quantity
        The time step of the simulation.
    """

    reference: ClassVar[str] = ""
    """The paper that the model comes from."""
    revision: ClassVar[int] = 1
    """Goes up whenever the same parameters give another network, so that sweeps run again."""

    n_neurons: int
    dt: PositiveTime

    @abstractmethod
    def wiring(self, seed: int = 0) -> Wiring:
        """Draw the synapses that ``build(seed)`` would have, without using Brian2.

        Parameters
        ----------
        seed : int, default 0
            Fixes the random wiring.

        Returns
        -------
        Wiring
            The synapses as arrays.
        """

    @abstractmethod
    def build(self, seed: int = 0) -> Circuit:
        """Make the network on the current Brian2 device.

        The models of brianeeg also take a keyword ``name``, from which the Brian2 names of the
        circuit and all its parts follow.

        Parameters
        ----------
        seed : int, default 0
            Fixes the cells and their wiring, alike on every device. To fix the noise of a run too,
            call ``brian2.seed``.

        Returns
        -------
        Circuit
            The network, ready to run.
        """

    def default_input_current(self) -> Quantity:
        """Return the size of an input current that affects the cells without swamping them.

        Tasks scale their signals to this, unless you give a size.

        Returns
        -------
        Quantity
            By default 100 pA, which is 10 mV across a usual membrane of 100 megohms.
        """
        return 100 * pA

    def default_input_spike(self) -> tuple[str, Quantity]:
        """Say how a spike from outside the network acts on a cell.

        Returns
        -------
        variable : str
            The variable that the spike adds to; by default "v".
        weight : Quantity
            The mean amount that it adds; by default 0.3 mV.
        """
        return "v", 0.3 * mV

    def estimate_synapses(self) -> int:
        """Estimate the number of synapses without drawing them, which might not fit in memory.

        Estimates of time and memory rest on this.

        Returns
        -------
        int
            By default 100 for each cell.
        """
        return self.n_neurons * min(self.n_neurons, _USUAL_SYNAPSES_PER_CELL)

    def estimate_bytes(self) -> int:
        """Estimate the memory that a run needs for the network.

        Returns
        -------
        int
            In bytes; by default 170 for each synapse.
        """
        return _BYTES_PER_SYNAPSE * self.estimate_synapses()

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        _link_former_names(cls)


def _link_former_names(kind: type) -> None:
    """Give each method that `kind` defines under one of its two names the other name too."""
    for names in _FORMER_NAMES.items():
        for defined, other in (names, names[::-1]):
            if defined in vars(kind) and other not in vars(kind):
                setattr(kind, other, vars(kind)[defined])


_link_former_names(Model)


def queue_bytes(delay: Quantity, dt: Quantity) -> int:
    """Estimate the memory of a queue of spikes, which has a slot for each step of its `delay`."""
    return round(_BYTES_PER_QUEUE_SLOT * float(delay / dt))


def model_as_json(model: Model) -> dict[str, Any]:
    """Return the class's name and all parameters, as a result records them."""
    return {"model": type(model).__name__, **model.model_dump(mode="json")}


def check_memory(model: Model) -> None:
    """Refuse a model whose synapses alone do not fit in memory."""
    if (needed := model.estimate_bytes()) > (free := free_bytes()):
        raise InputError(
            f"{type(model).__name__} with {model.n_neurons:,} neurons has about "
            f"{model.estimate_synapses():,} synapses, which need {gigabytes(needed)}, and "
            f"{gigabytes(free)} are free. {advice_on_size(model, type(model).estimate_bytes, free)}"
        )


def name_and_clock(circuit: str | None, usual: str, dt: Quantity) -> dict[str, Any]:
    """Return these two arguments for the neurons of a circuit that may have been given a name.

    The names of a circuit's parts follow from the neurons' alone, as ``restore`` goes by names.
    """
    if circuit is not None and not re.fullmatch(r"[_A-Za-z]\w*\*?", str(circuit), re.ASCII):
        raise InputError(f'name must be letters, digits and "_", as in "net_1", not {circuit!r}.')
    name = find_name(usual) if circuit is None else f"{find_name(circuit)}_neurons"
    return {"name": name, "clock": Clock(dt, name=f"{name}_clock")}


def connect(
    neurons: NeuronGroup,
    wiring: Wiring,
    chosen: NDArray[np.bool_],
    unit: Quantity,
    *,
    on_pre: str,
    name: str,
) -> Synapses:
    """Create the `chosen` links of `wiring`, with a weight ``w`` that is a current in `unit`."""
    synapses = Synapses(
        neurons,
        neurons,
        "w : amp",
        on_pre=on_pre,
        clock=neurons.clock,
        namespace={},
        name=f"{neurons.name}_{name}",
    )
    if chosen.any():
        synapses.connect(i=wiring.sources[chosen], j=wiring.targets[chosen])
        synapses.w = wiring.weights[chosen] * unit
    else:
        synapses.connect(False)
    return synapses
