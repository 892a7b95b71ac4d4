"""Run a thalamocortical network, which has its own dipoles, gains and perhaps electrodes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from brian2 import second
from numpy.typing import NDArray

from brianeeg import analysis
from brianeeg.anatomy.head import as_head
from brianeeg.common.seeds import child_seed
from brianeeg.engine.simulation import Engine
from brianeeg.models import ThalamocorticalNetwork
from brianeeg.models.thalamocortical.scalp import find_channels
from brianeeg.tasks.activity import ActivityRecorder
from brianeeg.tasks.findings import Findings, combine
from brianeeg.tasks.simulate.scalp import signal_scores
from brianeeg.tasks.simulate.simulation import Sampling

SECONDS_OF_SPIKES = 20.0
"""How long the spikes are kept. All those of ten minutes would take several GB."""
_BANDS_HZ = (5, 6.5), (7, 13), (14, 16)  # where a peak is sought, between its flanks
_LEAST_PEAK_DB = 3.0


def simulate_columns(
    model: ThalamocorticalNetwork,
    sampling: Sampling,
    seed: int,
    engine: Engine,
    *,
    channels: Sequence[str] | None,
    head: Any,
    conductor: Any,
) -> Findings:
    """Return the network's EEG as it is, and its activity at the end of the run."""
    head = head if model.sensors else as_head(head)
    names = find_channels(model.sensors, channels, head, conductor)
    dipoles = [source.dipoles(as_head(head)) for source in model.sources]
    start, stop = sampling.window
    watched = max(start, stop - SECONDS_OF_SPIKES)
    with engine.simulation(child_seed(seed, "noise")) as run:
        circuit = model.build(seed)
        monitor, recorder = model.monitor(circuit, sampling.sfreq), ActivityRecorder(circuit)
        others = [each for each in recorder.objects if each is not recorder.spikes]
        late_from = watched * second
        run([circuit, monitor, *others], stop * second, late=[recorder.spikes], late_from=late_from)
        moments = np.array(monitor.moments)[:, sampling.n_settling :][:, : sampling.n_times]
        activity = recorder.read()

    raw = model.to_raw(
        moments, seed, sampling.sfreq, channels=names, head=head, conductor=conductor
    )
    gains = np.array([source.gain for source in model.sources])
    arrays = {
        "channels": np.array(names),
        "scale": np.array(1.0),
        "moments": gains[:, None] * moments,
        "positions": np.array([_centre(*patch) for patch in dipoles]),
        "orientations": np.array([_direction(orientations) for _, orientations in dipoles]),
    }
    notes = []
    if watched > start:
        notes.append(f"The spikes and rates are those of the last {SECONDS_OF_SPIKES:g} s.")
    microvolts, sfreq = 1e6 * raw.get_data(), raw.info["sfreq"]
    scores = signal_scores(microvolts, sfreq) | _alpha_scores(microvolts, sfreq)
    scalp = Findings(scores, arrays, {"model": raw}, notes)
    return combine(scalp, activity.summarise(watched, stop, seed), unit="uV")


def _alpha_scores(microvolts: NDArray, sfreq: float) -> dict[str, float]:
    """Measure the channels' mean spectrum against a power law through the flanks of alpha."""
    frequencies, density = analysis.power_spectrum(microvolts, sfreq)
    power = float(np.mean(analysis.band_powers(microvolts, sfreq)["alpha"]))
    scores = {"alpha_power": power, "alpha_height_db": np.nan, "alpha_peak_hz": np.nan}
    below, band, above = ((frequencies >= low) & (frequencies <= high) for low, high in _BANDS_HZ)
    if not (below.any() and band.any() and above.any() and power > 0):
        return scores
    octaves, decibels = np.log2(frequencies.clip(1)), 10 * np.log10(density.mean(axis=0))
    flanks = np.array([[each[below].mean(), each[above].mean()] for each in (octaves, decibels)])
    heights = decibels[band] - np.interp(octaves[band], *flanks)
    scores["alpha_height_db"] = heights.max()
    if heights.max() >= _LEAST_PEAK_DB:
        scores["alpha_peak_hz"] = frequencies[band][heights.argmax()]
    return scores


def _centre(positions: NDArray, orientations: NDArray) -> NDArray:
    shares = np.linalg.norm(orientations, axis=1)
    return np.average(positions, axis=0, weights=shares if shares.any() else None)


def _direction(orientations: NDArray) -> NDArray:
    total = orientations.sum(axis=0)
    return total / (np.linalg.norm(total) or 1)
