"""Put the network into the head, and learn how the hidden electrodes follow from the others."""

from typing import Any

import numpy as np
from nibabel.affines import apply_affine
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from brianeeg.anatomy import Head
from brianeeg.models import Model, MRINetwork
from brianeeg.models.in_head import InHead, place_cells, under
from brianeeg.tasks.forecast.channels import with_stand_ins
from brianeeg.tasks.forecast.forecaster import HiddenElectrodes, Placement
from brianeeg.tasks.forecast.hidden import through_sources
from brianeeg.tasks.forecast.series import Series

_FEWEST_CELLS_PER_CHANNEL = 4


def complete_model(model: Model, method: str, n_channels: int) -> Model:
    """Fill in what the user left open of an `MRINetwork`: its size, its cells and its STDP."""
    if not isinstance(model, MRINetwork):
        return model
    usual: dict[str, Any] = {
        "n_neurons": max(model.n_neurons, _FEWEST_CELLS_PER_CHANNEL * n_channels)
    }
    if method == "reservoir":
        usual |= {"cells": "graded", "plastic": False}
    return model.replace(**{name: usual[name] for name in usual.keys() - model.model_fields_set})


def place_network(
    model: Model, head: Head, visible: list[str], places: dict[str, NDArray]
) -> Placement | None:
    """Place the cells of a model that lies in a head, with one under each visible electrode."""
    if not isinstance(model, InHead):
        return None
    known = {name: places[name] for name in visible if name in places}
    electrodes = with_stand_ins(visible, known, head)
    return Placement(
        positions=place_cells(model, head, electrodes),
        electrode_positions=electrodes,
        scalp=head.scalp.vertices.astype(np.float32),
        brain=head.brain.vertices.astype(np.float32),
    )


def learn_hidden(
    head: Head, series: Series, places: dict[str, NDArray], read_from: Placement | None
) -> HiddenElectrodes | None:
    """Learn the hidden channels' weights, and find their cells in the network `read_from`."""
    visible = series.channels.visible
    if not series.channels.hidden:
        return None
    wanted = np.array([places[name] for name in series.channels.hidden])
    is_placed = np.array([name in places for name in visible])
    weights = np.zeros((len(visible), len(wanted)))
    weights[is_placed] = through_sources(
        head,
        np.array([places[name] for name in visible if name in places]),
        wanted,
        np.cov(series.seen[: series.split, is_placed].T),
    )
    cells = None
    if read_from is not None:
        distances = cdist(under(head, wanted), read_from.positions[len(visible) :])
        cells = len(visible) + distances.argmin(axis=1)
    return HiddenElectrodes(
        hidden_weights=weights,
        hidden_positions=apply_affine(np.linalg.inv(head.trans["trans"]), wanted / 1e3),
        hidden_cells=cells,
    )
