"""Run the fitted network afresh, beside the same with its thalamus cut and the unfitted model."""

from dataclasses import dataclass

import mne
import numpy as np
from numpy.typing import NDArray

from brianeeg.anatomy.head import Head
from brianeeg.anatomy.patches import lead_field_to
from brianeeg.common.seeds import child_seed
from brianeeg.engine.simulation import Engine
from brianeeg.models.thalamocortical import ThalamocorticalNetwork
from brianeeg.tasks.match.placing import electrodes_on
from brianeeg.tasks.match.recording import SplitRecording
from brianeeg.tasks.match.running import ColumnRun, run_columns
from brianeeg.tasks.match.scoring import with_free_gain
from brianeeg.tasks.match.spectra import CrossSpectra

_HIGHEST_SFREQ = 250.0  # ample for the band that is scored
_LESION_SECONDS = 30.0
_RATES_HZ = 1.0, 40.0
_LEAST_IRREGULARITY = 0.5


@dataclass(frozen=True, eq=False)
class Trial:
    """What three spiking networks did, with wiring and noise that the fit has not seen.

    Attributes
    ----------
    run : ColumnRun
        Of the fitted network.
    eeg : mne.io.RawArray
        Its EEG.
    fitted, lesioned, unfitted : CrossSpectra
        Of that EEG; of the same network with ``thalamic_coupling=0``; and of the default network
        in the template head, with the gain that suits the scored part of the recording best.
    """

    run: ColumnRun
    eeg: mne.io.RawArray
    fitted: CrossSpectra
    lesioned: CrossSpectra
    unfitted: CrossSpectra


def try_network(
    model: ThalamocorticalNetwork,
    recording: SplitRecording,
    seconds: float,
    seed: int,
    engine: Engine,
) -> Trial:
    """Simulate `seconds` of each network (30 at most of the lesioned one), and take spectra."""
    fresh, sfreq = child_seed(seed, "trials"), min(model.sfreq, _HIGHEST_SFREQ)
    unfitted = ThalamocorticalNetwork()
    lesioned = model.replace(thalamic_coupling=0)

    def spectra(volts: NDArray) -> CrossSpectra:
        return CrossSpectra.of_signals(volts, sfreq, recording.scored.frequencies)

    run = run_columns(model, seconds, sfreq, fresh, engine, "Running the fitted network")
    cut = run_columns(
        lesioned, min(seconds, _LESION_SECONDS), sfreq, fresh, engine, "Cutting its thalamus"
    )
    plain = run_columns(unfitted, seconds, sfreq, fresh, engine, "Running the unfitted network")
    eeg = model.to_raw(run.moments, fresh, sfreq)
    return Trial(
        run=run,
        eeg=eeg,
        fitted=spectra(eeg.get_data()),
        lesioned=spectra(lesioned.to_raw(cut.moments, fresh, sfreq).get_data()),
        unfitted=with_free_gain(
            spectra(_volts_per_moment(unfitted, recording) @ plain.moments), recording.scored
        ),
    )


def firing_faults(run: ColumnRun) -> list[str]:
    """Say which columns do not fire as resting cortex and thalamus do."""
    low, high = _RATES_HZ
    faults = {
        f"fire below {low:g} Hz": run.rates < low,
        f"fire above {high:g} Hz": run.rates > high,
        "fire like clockwork": run.irregularity < _LEAST_IRREGULARITY,
    }
    return [
        f"cells of column {', '.join(map(str, np.flatnonzero(found.any(axis=1))))} {what}"
        for what, found in faults.items()
        if found.any()
    ]


def _volts_per_moment(model: ThalamocorticalNetwork, recording: SplitRecording) -> NDArray:
    """Project a network without sensors to the recording's electrodes, whatever their names."""
    head = Head.template()
    electrodes = electrodes_on(head, recording.info, recording.standard_names)
    dipoles = [source.dipoles(head) for source in model.sources]
    positions, orientations = map(np.concatenate, zip(*dipoles, strict=True))
    owners = np.repeat(np.arange(len(dipoles)), [len(places) for places, _ in dipoles])
    each = np.einsum(
        "cdx,dx->cd", lead_field_to(head, electrodes, positions, "sphere"), orientations
    )
    return each @ np.diag([source.gain for source in model.sources])[owners]
