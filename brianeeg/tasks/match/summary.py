"""What a match keeps: its scores, its verdict, and the arrays behind its figures."""

from collections.abc import Sequence

import mne
import numpy as np

from brianeeg.anatomy.head import Head
from brianeeg.models.thalamocortical import ThalamocorticalNetwork
from brianeeg.models.thalamocortical.column import POPULATIONS
from brianeeg.tasks.findings import Findings
from brianeeg.tasks.match import scoring
from brianeeg.tasks.match.fitting import FittedNetwork
from brianeeg.tasks.match.placing import implied_area
from brianeeg.tasks.match.recording import SplitRecording
from brianeeg.tasks.match.running import ColumnRun
from brianeeg.tasks.match.spectra import WINDOW_SECONDS, CrossSpectra, window_coefficients
from brianeeg.tasks.match.trial import Trial, firing_faults

POOR = "POOR MATCH"
_OUTLINE_VERTICES = 600
_FEWEST_TO_LOCALISE = 8  # channels: one dipole already has six parameters


def scalp_findings(recording: SplitRecording, trial: Trial, occipital: Sequence[int]) -> Findings:
    """Score the network's EEG beside both baselines, and say if the match is poor."""
    target = recording.scored
    fitted = scoring.compare(trial.fitted, target, occipital)
    own = scoring.compare(*recording.halves, occipital)
    unfitted = scoring.compare(trial.unfitted, target, occipital)
    heights = {
        f"alpha_height_db{suffix}": scoring.alpha_height(spectra, occipital)
        for suffix, spectra in (
            ("", trial.fitted),
            ("_eeg", target),
            ("_own", recording.halves[0]),
            ("_cut", trial.lesioned),
        )
    }
    real_height = heights["alpha_height_db_eeg"]
    has_peak = max(real_height, heights["alpha_height_db"]) >= scoring.CLEAR_PEAK_DB
    faults = scoring.shortcomings(fitted, own, unfitted, has_peak=has_peak)
    faults += firing_faults(trial.run)
    notes = [f"{POOR}: {'; '.join(faults)}."] if faults else []
    if recording.scored is recording.fitted:
        notes.append("All of the recording was fitted, so these scores are not held out.")
    if not has_peak:
        notes.append("Neither EEG has a clear alpha peak, so the peak's frequency says little.")
    shown = {
        "eeg": target,
        "own": recording.halves[0],
        "model": trial.fitted,
        "unfitted": trial.unfitted,
        "cut": trial.lesioned,
    }
    return Findings(
        scores={
            "poor_match": bool(faults),
            **fitted.named(),
            **own.named("_own"),
            **unfitted.named("_unfitted"),
            "peak_hz": scoring.alpha_peak(trial.fitted, occipital),
            "peak_hz_eeg": scoring.alpha_peak(target, occipital),
            **heights,
        },
        arrays={
            "channels": recording.info.ch_names,
            "occipital": list(occipital),
            "frequencies": target.frequencies,
            **{f"spectra_{name}": 1e12 * each.power for name, each in shown.items()},
            **{f"coherence_{name}": each.alpha_coherence for name, each in shown.items()},
        },
        signals={
            "model": trial.eeg,
            "target": mne.io.RawArray(recording.excerpt, recording.info, verbose="error"),
        },
        notes=notes,
    )


def source_findings(
    network: FittedNetwork, trial: Trial, fitted: CrossSpectra, head: Head
) -> Findings:
    """Describe each source: its place, its moment, the cortex that implies, and its parameters."""
    model, columns, patches = network.model, network.columns, network.patches
    gains = np.array([source.gain for source in model.sources])
    coefficients = window_coefficients(
        gains[:, None] * trial.run.moments, trial.eeg.info["sfreq"], fitted.frequencies
    )
    density = np.mean(np.abs(coefficients) ** 2, axis=0)
    moments = np.sqrt(density.sum(axis=1) / WINDOW_SECONDS)
    patterns = np.array([patch.lead_field for patch in patches])
    on_scalp = density * np.sum(patterns**2, axis=1, keepdims=True)
    areas, notes = implied_area(moments), list(columns.notes)
    dipolarity = np.array([patch.dipolarity for patch in patches])
    if (n_channels := patterns.shape[1]) < _FEWEST_TO_LOCALISE:
        dipolarity[:] = np.nan
        notes.append(f"With {n_channels} channels, the sources' places and areas mean little.")
    return Findings(
        scores={
            "n_sources": len(patches),
            "area_mm2": areas.sum(),
            "determined_share": np.mean(columns.determined),
        },
        arrays={
            "source_patterns": patterns,
            "source_spectra_eeg": 1e12 * network.sources.spectra,
            "source_spectra_model": 1e12 * on_scalp,
            "source_centres": [patch.centre for patch in patches],
            "source_dipolarity": dipolarity,
            "source_gains": gains,
            "source_moments": moments,
            "source_areas": areas,
            "source_dipole_areas": areas * [each.dipole_moment / each.moment for each in patches],
            "parameter_names": columns.names,
            "parameter_units": columns.units,
            "parameter_values": columns.values,
            "parameter_low": columns.low,
            "parameter_high": columns.high,
            "parameter_determined": columns.determined,
            "brain_outline": head.brain.remeshed(_OUTLINE_VERTICES).vertices,
            "scalp_outline": head.scalp.remeshed(_OUTLINE_VERTICES).vertices,
        },
        notes=notes,
    )


def firing_findings(model: ThalamocorticalNetwork, run: ColumnRun, shown_column: int) -> Findings:
    """Keep each population's rate and irregularity, and the spikes of one column."""
    groups = [model.cells(population, shown_column) for population in POPULATIONS]
    cells = np.concatenate([np.arange(group.start, group.stop) for group in groups])
    kept = np.isin(run.spike_neurons, cells)
    return Findings(
        scores={
            "lowest_rate_hz": run.rates.min(),
            "highest_rate_hz": run.rates.max(),
            "irregularity": np.mean(run.irregularity),
        },
        arrays={
            "populations": POPULATIONS,
            "rates": run.rates,
            "irregularities": run.irregularity,
            "raster_column": shown_column,
            "raster_sizes": [group.stop - group.start for group in groups],
            "raster_cells": np.searchsorted(cells, run.spike_neurons[kept]),
            "raster_times": run.spike_times[kept],
            "raster_moment": model.sources[shown_column].gain * run.moments[shown_column],
        },
    )
