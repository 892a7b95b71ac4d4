"""From the cross-spectra of a recording to a network in a head."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from brian2 import Hz
from numpy.typing import NDArray

from brianeeg.anatomy.head import Conductor, Head
from brianeeg.anatomy.patches import Cortex, Patch, to_head_frame
from brianeeg.common.progress import say
from brianeeg.engine.simulation import Engine
from brianeeg.models.thalamocortical import Sensors, Source, ThalamocorticalNetwork
from brianeeg.tasks.match.columns import ColumnFits, fit_columns
from brianeeg.tasks.match.mixing import refit_mixing
from brianeeg.tasks.match.separation import Sources, separate
from brianeeg.tasks.match.spectra import CrossSpectra

_HIGHEST_SFREQ = 1000.0  # one sample for each of the network's steps


@dataclass(frozen=True, eq=False)
class FittedNetwork:
    """A network, and how each of its columns came about.

    Attributes
    ----------
    model : ThalamocorticalNetwork
    columns : ColumnFits
        The parameters of each column, with their intervals.
    patches : list of Patch
        Where each column lies.
    sources : Sources
        What the columns were fitted to.
    """

    model: ThalamocorticalNetwork
    columns: ColumnFits
    patches: list[Patch]
    sources: Sources


def fit_network(
    spectra: CrossSpectra,
    head: Head,
    electrodes: Mapping[str, NDArray],
    *,
    sfreq: float,
    seed: int,
    engine: Engine | None,
    n_sources: int | None = None,
    conductor: Conductor = "sphere",
) -> FittedNetwork:
    """Separate the sources, fit a column to each, and place each column in the head.

    `electrodes` are the channels of `spectra`, in world coordinates in mm. Without an `engine`,
    the columns are fitted by their linear theory alone.
    """
    sources = separate(spectra, n_sources)
    say(f"Fitting a column to each of {len(sources.spectra)} sources.")
    columns = fit_columns(
        spectra.frequencies, sources.spectra, n_windows=spectra.n_windows, seed=seed, engine=engine
    )
    mixing = refit_mixing(spectra, sources.patterns, columns.spectra)
    cortex = Cortex.of(head, electrodes, conductor)
    patches = [cortex.patch(pattern) for pattern in mixing.patterns.T]
    placed = tuple(
        Source(
            gain=gain * patch.moment,
            positions=patch.positions.tolist(),
            orientations=patch.orientations.tolist(),
        )
        for gain, patch in zip(columns.gains, patches, strict=True)
    )
    sensors = Sensors(
        channels=tuple(electrodes),
        positions=to_head_frame(head, np.array(list(electrodes.values()))).tolist(),
        lead_field=np.column_stack([patch.lead_field for patch in patches]).tolist(),
        noise=mixing.noise.tolist(),
        sfreq=min(sfreq, _HIGHEST_SFREQ) * Hz,
    )
    model = ThalamocorticalNetwork(columns=columns.columns, sources=placed, sensors=sensors)
    return FittedNetwork(model, columns, patches, sources)
