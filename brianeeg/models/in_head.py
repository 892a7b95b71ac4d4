"""What the models whose cells have places in a head share."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import lru_cache
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from brian2 import NeuronGroup, Quantity, Synapses, mm, pA
from numpy.typing import NDArray
from pydantic import PlainSerializer

from brianeeg.common.errors import InputError
from brianeeg.common.parameters import Names, Parameters, quantity_type
from brianeeg.equations.plasticity import STDP
from brianeeg.models.base import Circuit, connect
from brianeeg.wiring import Wiring

if TYPE_CHECKING:
    from brianeeg.anatomy import Head

    Length = Quantity
else:
    Length = quantity_type(mm, positive=True)

_DEPTH_MM = 10.0


def describe_head(head: Any) -> str | None:
    """Name a head for a result, without the path to it."""
    if isinstance(head, str | PathLike):
        return Path(head).name
    return None if head is None else "given as an object"


@lru_cache(maxsize=8)
def sites_of(head: "Head", n_sites: int) -> NDArray:
    """Return ``head.sites(n_sites)``, which takes a while, and must not be changed."""
    return head.sites(n_sites)


def under(head: "Head", electrodes: NDArray) -> NDArray:
    """Return the places in the brain under some points on the scalp, all in mm."""
    from brianeeg.anatomy.sites import entry_point

    entries = [entry_point(head.brain, head.scalp, place) for place in electrodes]
    return np.reshape([entry - _DEPTH_MM * outward for entry, outward in entries], (-1, 3))


class CircuitInHead(Circuit):
    """A `Circuit` whose cells have places.

    Attributes
    ----------
    positions : ndarray, shape (n_neurons, 3)
        In mm, in the head's world coordinates.
    observed : ndarray of int
        The cell under each electrode. These are the first cells.
    """

    def __init__(self, *parts: Any, positions: NDArray, n_observed: int, **more: Any) -> None:
        super().__init__(*parts, **more)
        self.positions = positions
        self.observed = np.arange(n_observed)

    @property
    def neighbours(self) -> NDArray[np.bool_]:
        """Which cells link to each observed one, as (n_neurons, n_observed)."""
        onto = self.wiring.targets < len(self.observed)
        linked = np.zeros((len(self.positions), len(self.observed)), dtype=bool)
        linked[self.wiring.sources[onto], self.wiring.targets[onto]] = True
        return linked


class InHead(Parameters):
    """The part of a model that places its cells. A model derives from this and from `Model`."""

    n_neurons: int
    head: Annotated[Any, PlainSerializer(describe_head)] = None
    electrodes: Names | None = None
    plastic: bool = True

    def positions(self) -> NDArray:
        """Compute where the cells lie in the head.

        Returns
        -------
        ndarray, shape (n_neurons, 3)
            In mm, in the head's world coordinates. The cells under the electrodes come first.
        """
        return self._placed()[0]

    def wiring(self, seed: int = 0) -> Wiring:
        """Draw the synapses that ``build(seed)`` would have, without using Brian2.

        Parameters
        ----------
        seed : int, default 0
            Fixes the random wiring.

        Returns
        -------
        Wiring
            The synapses as arrays, with weights in pA.
        """
        return self._wiring(seed, *self._placed())

    def build(self, seed: int = 0, *, name: str | None = None) -> CircuitInHead:
        """Make the network on the current Brian2 device. It has no noise.

        Parameters
        ----------
        seed : int, default 0
            Fixes the cells and their wiring, alike on every device.
        name : str, optional
            The circuit's Brian2 name, from which those of its parts follow.

        Returns
        -------
        Circuit
            The network, ready to run. It has three more attributes. ``positions`` holds the cells'
            places in mm. ``observed`` holds the index of the cell under each electrode.
            ``neighbours``, of shape (n_neurons, n_observed), tells which cells link to each of
            those.
        """
        return self._build(seed, *self._placed(), name=name)

    def _placed(self) -> tuple[NDArray, int]:
        from brianeeg.anatomy.head import as_head, electrode_positions

        head = as_head(self.head)
        electrodes = electrode_positions(head, self.electrodes)
        return self._positions(head, electrodes), len(electrodes)

    def _positions(self, head: "Head", electrodes: NDArray) -> NDArray:
        """Place the cells, with one under each of these points on the scalp."""
        if len(electrodes) > self._most_observed():
            raise InputError(
                f"{self.n_neurons} neurons are too few to observe {len(electrodes)} electrodes. "
                f"Raise n_neurons to {2 * len(electrodes)} or more, or use fewer channels."
            )
        return self._arrange(head, under(head, electrodes))

    def _most_observed(self) -> int:
        return self.n_neurons // 2

    @abstractmethod
    def _arrange(self, head: "Head", observed: NDArray) -> NDArray:
        """Place the cells, the first ones at or near `observed`."""

    @abstractmethod
    def _wiring(self, seed: int, positions: NDArray, n_observed: int) -> Wiring:
        """Draw the synapses between cells at these places."""

    @abstractmethod
    def _build(
        self,
        seed: int,
        positions: NDArray,
        n_observed: int,
        learnt: NDArray | None = None,
        name: str | None = None,
    ) -> CircuitInHead:
        """Build the cells at these places, with `learnt` weights in pA if there are any."""

    @abstractmethod
    def _input_weights(self, seed: int, positions: NDArray, n_observed: int) -> Quantity:
        """Return the current that each channel sends into each cell, (n_neurons, n_observed)."""

    def _after_learning(self, wiring: Wiring, weights: NDArray) -> NDArray:
        """Return the weights to keep, given those that STDP has left."""
        return weights

    def _synapses(
        self,
        neurons: NeuronGroup,
        wiring: Wiring,
        rule: STDP,
        *,
        step: NDArray,
        largest: NDArray | float,
    ) -> dict[str, Synapses]:
        """Create all links as pulses that, if `plastic`, change by `step` up to `largest` pA.

        A weight keeps its sign, and one of zero stays so.
        """
        deliver = "I_exc_next_post += w*int(w > 0*amp)\nI_inh_next_post += w*int(w < 0*amp)"
        if not self.plastic or not len(wiring.weights):
            every = np.ones(len(wiring.weights), dtype=bool)
            return {"links": connect(neurons, wiring, every, pA, on_pre=deliver, name="links")}
        links = Synapses(
            neurons,
            neurons,
            rule.equations("amp"),
            on_pre=f"{deliver}\n{rule.on_pre}",
            on_post=rule.on_post,
            clock=neurons.clock,
            namespace={},
            name=f"{neurons.name}_links",
        )
        links.connect(i=wiring.sources, j=wiring.targets)
        signs = np.sign(wiring.weights)
        bounds = signs * np.maximum(largest, np.abs(wiring.weights))
        links.w = wiring.weights * pA
        links.w_step = signs * step * pA
        links.w_low, links.w_high = np.minimum(bounds, 0) * pA, np.maximum(bounds, 0) * pA
        return {"links": links}


def place_cells(model: InHead, head: "Head", electrodes: NDArray) -> NDArray:
    """Return the cells' places in mm, with the first ones under these points on the scalp."""
    return model._positions(head, electrodes)


@dataclass(frozen=True)
class PlacedModel:
    """A model with its cells at given places, in place of those in its own head."""

    model: InHead
    positions: NDArray
    n_observed: int

    def build(self, seed: int, learnt: NDArray | None = None) -> CircuitInHead:
        """Make the network, with `learnt` weights in pA if there are any."""
        return self.model._build(seed, self.positions, self.n_observed, learnt)

    def input_weights(self, seed: int) -> Quantity:
        """Return the current that each channel sends into each cell, (n_neurons, n_observed)."""
        return self.model._input_weights(seed, self.positions, self.n_observed)

    def weights_to_keep(self, wiring: Wiring, weights: NDArray) -> NDArray:
        """Return the weights that the model keeps, given those that STDP has left."""
        return self.model._after_learning(wiring, weights)
