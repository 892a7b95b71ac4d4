"""A description of channels that says nothing of the person, the day or the file."""

from collections.abc import Sequence

import mne
import numpy as np

from brianeeg.recordings.positions import has_position

_FIFF = mne.io.constants.FIFF
_LANDMARKS = {
    _FIFF.FIFFV_POINT_LPA: "lpa",
    _FIFF.FIFFV_POINT_NASION: "nasion",
    _FIFF.FIFFV_POINT_RPA: "rpa",
}


def anonymous_info(source: mne.Info, names: Sequence[str], sfreq: float) -> mne.Info:
    """Build a new Info with only the names, types and positions of these channels.

    Starting afresh, rather than deleting, also keeps out fields that MNE has yet to invent.
    """
    picks = [source.ch_names.index(name) for name in names]
    types = source.get_channel_types(picks)
    info = mne.create_info(list(names), sfreq, types, verbose="error")
    placed = {
        name: np.array(source["chs"][pick]["loc"][:3])
        for name, pick in zip(names, picks, strict=True)
        if has_position(source["chs"][pick])
    }
    if scalp := {
        n: placed[n] for n, kind in zip(names, types, strict=True) if kind == "eeg" and n in placed
    }:
        landmarks = {
            _LANDMARKS[point["ident"]]: point["r"]
            for point in source["dig"] or ()
            if point["kind"] == _FIFF.FIFFV_POINT_CARDINAL and point["ident"] in _LANDMARKS
        }
        montage = mne.channels.make_dig_montage(scalp, coord_frame="head", **landmarks)
        info.set_montage(montage, on_missing="ignore", verbose="error")
    for entry in info["chs"]:
        if entry["ch_name"] in placed:
            entry["loc"][:6] = [*placed[entry["ch_name"]], 0, 0, 0]
    return info
