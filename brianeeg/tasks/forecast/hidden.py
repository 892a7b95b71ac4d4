"""Electrodes that were never seen, as weighted sums of the visible ones.

Each function returns the weights as (visible, hidden).
"""

import mne
import numpy as np
from nibabel.affines import apply_affine
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from brianeeg.anatomy import Head, conductors
from brianeeg.models.in_head import sites_of
from brianeeg.recordings.positions import has_position

_N_SOURCES = 300
_ROUNDS = 8
_FIRST_NOISE = 0.3  # of the signals' variance
_REFERENCE_VARIANCE = 100.0  # so large that the weights add up to 1, whatever the reference is
_DISTANCE_POWER = 4
_USUAL_ORIGIN = (0.0, 0.0, 0.04)


def through_sources(head: Head, visible: NDArray, hidden: NDArray, covariance: NDArray) -> NDArray:
    """Take the most likely potentials, given sources in the brain and noise at the electrodes.

    How strong each source and each electrode's noise is, is learnt from the `covariance` of the
    visible channels, by a few multiplicative steps up their likelihood (sparse Bayesian learning).
    """
    gains = _lead_field(head, np.vstack([visible, hidden]))
    n_visible = len(visible)
    gains /= np.linalg.norm(gains[:n_visible] - gains[:n_visible].mean(axis=0), axis=(0, 2))[
        :, None
    ]
    gains = gains.reshape(len(gains), -1) * np.sqrt(n_visible / _N_SOURCES)
    seen, unseen = gains[:n_visible], gains[n_visible:]
    spread = np.trace(covariance) / n_visible - covariance.mean()
    powers, noise = np.ones(seen.shape[1]), np.full(n_visible, _FIRST_NOISE)

    def precision() -> NDArray:
        return np.linalg.inv((seen * powers) @ seen.T + _REFERENCE_VARIANCE + np.diag(noise))

    def per_source(matrix: NDArray) -> NDArray:
        return np.asarray(((matrix @ seen) * seen).sum(axis=0).reshape(-1, 3).sum(axis=1).repeat(3))

    for _ in range(_ROUNDS if spread > 1e-12 * covariance.mean() else 0):
        expected = precision()
        found = expected @ (covariance / spread) @ expected
        powers *= np.sqrt(np.abs(per_source(found) / per_source(expected)))
        noise = np.maximum(noise * np.sqrt(np.abs(np.diag(found) / np.diag(expected))), 1e-6)
    return np.asarray(precision() @ ((seen * powers) @ unseen.T + _REFERENCE_VARIANCE))


def by_distance(visible: NDArray, hidden: NDArray) -> NDArray:
    """Weight the visible electrodes by the inverse of their distance to the fourth power."""
    weights = np.maximum(cdist(visible, hidden), 1e-9) ** -_DISTANCE_POWER
    return np.asarray(weights / weights.sum(axis=0))


def baselines(info: mne.Info, visible: list[str], hidden: list[str]) -> dict[str, NDArray]:
    """Return the weights of MNE's spherical spline and of inverse distance, at `info`'s places."""
    own = {entry["ch_name"]: entry["loc"][:3] for entry in info["chs"] if has_position(entry)}
    used = [name for name in visible if name in own]
    if not used or not own.keys() >= set(hidden):
        return {}
    names = used + hidden
    montage = mne.channels.make_dig_montage({n: own[n] for n in names}, coord_frame="head")
    with mne.use_log_level("error"):
        # Each time sample is an impulse at one electrode, so the result is the matrix itself.
        raw = mne.io.RawArray(np.eye(len(names), len(used)), mne.create_info(names, 1.0, "eeg"))
        raw.set_montage(montage)
        raw.info["bads"] = hidden
        try:
            raw.interpolate_bads()
        except (ValueError, np.linalg.LinAlgError):  # too few electrodes to fit a sphere to
            raw.interpolate_bads(origin=_USUAL_ORIGIN)
    places = np.array([own[name] for name in names])
    spread_out = np.equal.outer(visible, used)
    return {
        "spline": spread_out @ raw.get_data()[len(used) :].T,
        "distance": spread_out @ by_distance(places[: len(used)], places[len(used) :]),
    }


def hidden_offsets(weights: NDArray, offsets: NDArray, deviations: NDArray) -> NDArray:
    """Guess the hidden channels' means. Large ones come from the electrodes, and form no field."""
    used = weights.any(axis=1)
    if offsets[used].std() > np.median(deviations[used]):
        return np.full(weights.shape[1], np.median(offsets[used]))
    return np.asarray(offsets @ weights)


def _lead_field(head: Head, places: NDArray) -> NDArray:
    names = [str(number) for number in range(len(places))]
    in_head_frame = apply_affine(np.linalg.inv(head.trans["trans"]), places / 1e3)
    montage = mne.channels.make_dig_montage(
        dict(zip(names, in_head_frame, strict=True)), coord_frame="head"
    )
    info = mne.create_info(names, 1.0, "eeg").set_montage(montage, verbose="error")
    return conductors.lead_field(sites_of(head, _N_SOURCES), info, head.trans, head.conductor())
