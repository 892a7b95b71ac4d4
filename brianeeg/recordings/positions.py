"""Electrode positions: from the file first, then from a montage, then from the template."""

import os
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TypeAlias

import mne
import numpy as np

from brianeeg.common.errors import InputError, did_you_mean
from brianeeg.common.options import option
from brianeeg.recordings.labels import spelling_key
from brianeeg.recordings.opened import Eeg
from brianeeg.recordings.reading import Channel
from brianeeg.recordings.tables.cells import number_in, split_row
from brianeeg.recordings.tables.text import open_text
from brianeeg.recordings.vocabulary import TEMPLATES
from brianeeg.recordings.wording import listed

Montage: TypeAlias = str | os.PathLike[str] | mne.channels.DigMontage

_HEAD_RADIUS = 0.095
_FIDUCIALS = {"nasion": ("nasion", "nas", "nz", "fidnz"), "lpa": ("lpa",), "rpa": ("rpa",)}


@dataclass(frozen=True)
class Places:
    """Positions in metres, in MNE's head frame."""

    by_key: dict[str, np.ndarray]
    """Under each name's `spelling_key`, in the montage's order."""
    fiducials: dict[str, np.ndarray]
    name: str = ""


def has_position(channel: dict) -> bool:
    """Tell whether an entry of ``info["chs"]`` has a position; MNE marks none by NaN or zeros."""
    position = channel["loc"][:3]
    return bool(np.isfinite(position).all() and position.any())


def load_montage(montage: Montage) -> Places:
    """Read one of MNE's montages by name, a file of positions, or a ``DigMontage``."""
    if isinstance(montage, mne.channels.DigMontage):
        return _in_head_frame(montage)
    if not isinstance(montage, str | os.PathLike):
        raise InputError(f"{option('read.montage')} takes a name, a file or an MNE DigMontage.")
    text, built_in = os.fspath(montage), mne.channels.get_builtin_montages()
    for name in built_in:
        if name.lower() == text.lower().replace("standard_", "colin27_"):
            return _in_head_frame(mne.channels.make_standard_montage(name), name)
    path = Path(text).expanduser()
    if not os.path.isfile(path):  # noqa: PTH113 (Path raises if the name is too long)
        raise InputError(
            f'The montage "{text}" is neither a file nor a name that MNE knows.'
            f"{did_you_mean(text, built_in)} Names include colin27_1020, biosemi64, easycap-M1 "
            "and GSN-HydroCel-129."
        )
    try:
        return _in_head_frame(_read_montage_file(path))
    except Exception as error:  # MNE's parsers fail in many ways
        raise InputError(
            f"Cannot read electrode positions from {path.name} ({error}). A table with the columns "
            "name, x, y and z will do, as will .elc, .sfp, .loc, .bvef and .fif files."
        ) from error


def place(eeg: Eeg, channels: dict[str, Channel], montage: Places | None) -> list[str]:
    """Give positions to those of `channels` that lack one, and return notes on what was done."""
    entries = dict(zip(eeg.ch_names, eeg.info["chs"], strict=True))
    own = {name: entry["loc"][:3] for name, entry in entries.items() if has_position(entry)}
    wanted = {name: one for name, one in channels.items() if one.kind == "eeg"}
    standard = {name: one for name, one in wanted.items() if one.role == "electrode"}
    notes, fiducials = [], _template().fiducials
    known = dict(own)
    if montage is not None:
        matched = _matched(wanted, montage)
        if not matched:
            raise InputError(
                f"The montage has none of the recording's electrodes ({listed(wanted)}); it has "
                f"{listed(montage.by_key)}. Choose another montage."
            )
        if overruled := [name for name in matched if name in own]:
            notes.append(f"Kept the recording's own positions for {listed(overruled)}.")
        known, fiducials = completed(known, matched), montage.fiducials
    known = completed(known, _matched(standard, _template()))

    if not own and (scalp := {n: p for n, p in known.items() if channels[n].type == "eeg"}):
        digitised = mne.channels.make_dig_montage(scalp, coord_frame="head", **fiducials)
        eeg.set_montage(digitised, on_missing="ignore")
    for name in known.keys() - own.keys():
        entries[name]["loc"][:6] = [*known[name], 0, 0, 0]
        entries[name]["coord_frame"] = mne.io.constants.FIFF.FIFFV_COORD_HEAD
    return notes


def _matched(channels: dict[str, Channel], places: Places) -> dict[str, np.ndarray]:
    numbered = [name for name, channel in channels.items() if channel.role == "numbered"]
    sockets = [f"{'AB'[i // 32 % 2]}{i % 32 + 1}" for i in range(len(places.by_key))]
    if places.name in ("biosemi16", "biosemi32", "biosemi64") and numbered == sockets:
        # MNE lists these caps by electrode, in the order of their sockets.
        return dict(zip(numbered, places.by_key.values(), strict=True))
    keys = {name: spelling_key(name) for name, one in channels.items() if one.role != "pair"}
    found = {name: places.by_key[key] for name, key in keys.items() if key in places.by_key}
    if {"fp1", "fp2"} <= places.by_key.keys() and not found.keys() >= set(numbered):
        # A 10-20 montage has an A1 and a C3 too, but they are not this cap's.
        found = {name: position for name, position in found.items() if name not in numbered}
    return found


def completed(known: dict[str, np.ndarray], more: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Add the missing positions, after moving `more` onto the head that `known` describes."""
    shared = [name for name in more if name in known]
    missing = {name: position for name, position in more.items() if name not in known}
    if len(shared) >= 4 and missing:
        ours, theirs = (np.array([side[name] for name in shared]) for side in (known, more))
        our_centre, their_centre = ours.mean(axis=0), theirs.mean(axis=0)
        left, sizes, right = np.linalg.svd((theirs - their_centre).T @ (ours - our_centre))
        sizes[2] *= (mirror := np.linalg.det(left @ right))
        turn = (left * [1, 1, mirror]) @ right * sizes.sum() / np.sum((theirs - their_centre) ** 2)
        missing = {name: (at - their_centre) @ turn + our_centre for name, at in missing.items()}
    return known | missing


@cache
def _template() -> Places:
    sparse, dense = (_in_head_frame(mne.channels.make_standard_montage(n)) for n in TEMPLATES)
    return Places(sparse.by_key | dense.by_key, dense.fiducials)


def _in_head_frame(montage: mne.channels.DigMontage, name: str = "") -> Places:
    found = montage.get_positions()
    points = {label: at for label, at in found["ch_pos"].items() if np.isfinite(at).all()}
    if not points:
        raise InputError("The montage holds no positions")
    marks = {mark: found[mark] for mark in _FIDUCIALS if found[mark] is not None}
    move = np.eye(4)
    if len(marks) == 3 and found["coord_frame"] != "head":
        move = mne.channels.compute_native_head_t(montage)["trans"]
    radius = np.median(
        [np.linalg.norm(mne.transforms.apply_trans(move, p)) for p in points.values()]
    )
    if not radius > 0:
        raise InputError("The montage's positions are all zero")
    # Files come in m, cm or mm, or on a sphere of radius 1, and seldom say which.
    scale = 10.0 ** -round(np.log10(radius / _HEAD_RADIUS))
    by_key: dict[str, np.ndarray] = {}
    for label, at in points.items():
        by_key.setdefault(spelling_key(label), scale * mne.transforms.apply_trans(move, at))
    marks = {mark: scale * mne.transforms.apply_trans(move, at) for mark, at in marks.items()}
    return Places(by_key, marks, name)


def _read_montage_file(path: Path) -> mne.channels.DigMontage:
    suffix = path.suffix.lower()
    if suffix == ".fif":
        return mne.channels.read_dig_fif(path)
    if suffix == ".bvct":
        return mne.channels.read_dig_captrak(path)
    if suffix in (".csv", ".tsv", ".txt") and (points := _read_xyz_table(path)):
        marks = {
            mark: points[name]
            for mark, spellings in _FIDUCIALS.items()
            for name in points
            if name.lower() in spellings
        }
        return mne.channels.make_dig_montage(points, **marks)
    if suffix in (".elc", ".sfp"):  # these may be measured, and must not be scaled to a norm
        return mne.channels.read_custom_montage(path, head_size=None)
    return mne.channels.read_custom_montage(path)


def _read_xyz_table(path: Path) -> dict[str, np.ndarray]:
    """Read rows of name, x, y and z. Unlike MNE's reader, this lets BIDS's "n/a" through."""
    with open_text(path) as lines:
        rows = [line for _, line in lines if line.strip()]
    separator = next((mark for mark in "\t;," if mark in rows[-1]), None)
    table = [split_row(row, separator) for row in rows]
    header = [cell.lower() for cell in table[0]]
    if "theta" in header and "x" not in header:
        return {}
    axes = [header.index(axis) for axis in "xyz"] if {*"xyz"} <= {*header} else [1, 2, 3]
    name = next((header.index(word) for word in ("name", "label", "labels") if word in header), 0)
    points = {row[name]: [number_in(row[i]) for i in axes] for row in table if len(row) > max(axes)}
    return {label: np.array(at) for label, at in points.items() if None not in at}
