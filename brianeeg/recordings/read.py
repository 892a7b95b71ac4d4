"""The one way in for recordings."""

import math
import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from numbers import Real
from pathlib import Path
from typing import Any

import mne

from brianeeg.common.errors import BrianEEGWarning, InputError, warn
from brianeeg.common.options import option
from brianeeg.recordings.arrays import open_array
from brianeeg.recordings.bids.layout import path_of
from brianeeg.recordings.bids.sidecars import apply_sidecars
from brianeeg.recordings.choices import (
    check_choices,
    follow_choices,
    mark_artefacts,
    relabel,
    renames_that_fit,
)
from brianeeg.recordings.counters import mark_lost_samples
from brianeeg.recordings.files import open_file
from brianeeg.recordings.identify import convert, doubt_about_unit, identify
from brianeeg.recordings.limits import check_channels
from brianeeg.recordings.montages import Montage, load_montage
from brianeeg.recordings.opened import Eeg, Opened, from_mne, keep_channels, retype
from brianeeg.recordings.positions import mend_positions, place
from brianeeg.recordings.reading import Channel, Reading
from brianeeg.recordings.tables.columns import open_data_frame
from brianeeg.recordings.units import check_unit


def read_eeg(
    source: Any,
    *,
    channels: Sequence[str] | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
    montage: Montage | None = None,
    names: Sequence[str] | None = None,
    drop: Sequence[str] | None = None,
    rename: Mapping[str, str] | str | None = None,
    reject: Any = None,
) -> mne.io.BaseRaw | mne.BaseEpochs:
    """Read EEG from a file, an MNE object or an array, into an MNE object in volts.

    Channel labels become standard electrode names ("EEG T3-Ref" becomes "T7"), and get positions.
    Channels that are not EEG are left out. The command ``brianeeg info`` shows which, and why.
    Reading the result again changes nothing.

    Parameters
    ----------
    source : path, mne_bids.BIDSPath, mne.io.Raw, mne.Epochs, array or pandas.DataFrame
        Any file that MNE reads, an XDF file, a text table, or a ``.npy``, ``.npz`` or ``.mat``
        file. A file in a BIDS data set is read with its sidecar files. An array has the shape
        (times,), (channels, times) or (epochs, channels, times). The source is never changed.
    channels : list of str, optional
        The channels to keep, in this order, as the file spells them or by their cleaned names. They
        need not be EEG. Default: every EEG channel.
    sfreq : float, optional
        Sampling rate in Hz, for a table or an array that does not give it.
    unit : {"V", "mV", "uV", "nV", "none"}, optional
        The unit of the stored numbers. It overrules the source's own. If neither gives one, uV is
        assumed.
    montage : str, path or mne.channels.DigMontage, optional
        Positions for electrodes that have none in the source: the name of one of MNE's montages, or
        a file. Default: the 10-05 template.
    names : list of str, optional
        A label for each channel, in place of the source's. Arrays default to "ch1", "ch2", ...
    drop : list of str, optional
        Channels to leave out. They do not count towards an average reference either.
    rename : dict of str to str, optional
        New labels for some channels, as ``{"EEG 1": "Fp1"}`` or ``"EEG 1=Fp1,EEG 2=Fp2"``. The new
        label then decides the channel's type and position.
    reject : str or Quantity, optional
        A peak-to-peak limit for artefacts, such as "150 uV". Each second in which an EEG channel
        spans more, apart from drift and mains hum, is annotated ``BAD_artefact``, and no task uses
        it. Epochs with such a second are left out.

    Returns
    -------
    mne.io.Raw or mne.Epochs
        In volts, and still on disk where the format allows. Data without a unit is in channels of
        type ``misc``. Channels that the source marks as bad stay in ``info["bads"]``, and no task
        uses them unless they are named.

    Examples
    --------
    >>> import numpy as np
    >>> microvolts = np.random.default_rng(0).normal(0, 20, (3, 500))
    >>> read_eeg(microvolts, sfreq=250, names=["EEG FP1-REF", "T3", "ECG"]).ch_names
    ['Fp1', 'T7']
    """
    how: dict[str, Any] = {"sfreq": sfreq, "unit": unit, "montage": montage, "names": names}
    eeg, reading = read_all(source, **how, drop=drop, rename=rename, reject=reject)
    kept = reading.default_channels() if channels is None else reading.find(channels)
    for name, channel in reading.channels.items():
        if name not in kept:
            reading.left_out[name] = channel.reason or "not among the channels asked for"
        elif channels is not None:
            channel.named = True
    reading.channels = {name: reading.channels[name] for name in kept}
    with quiet_mne():
        keep_channels(eeg, kept)
        reading.attach(eeg)
        if reject is not None:
            mark_artefacts(eeg, reading)
    return eeg


def read_all(
    source: Any,
    *,
    sfreq: float | None = None,
    unit: str | None = None,
    montage: Montage | None = None,
    names: Sequence[str] | None = None,
    drop: Sequence[str] | None = None,
    rename: Mapping[str, str] | str | None = None,
    reject: Any = None,
) -> tuple[Eeg, Reading]:
    """Do all that `read_eeg` does, but keep what is not EEG: the record says which channels are.

    Artefacts are not marked yet. They are found in those channels and stretches that are used.
    """
    unit, choices = check_unit(unit), check_choices(drop, rename, reject)
    if sfreq is not None and not (isinstance(sfreq, Real) and 0 < sfreq < math.inf):
        raise InputError(
            f"{option('read.sfreq')} must be a positive number of Hz, such as 250, not {sfreq!r}."
        )
    with quiet_mne():
        places = None if montage is None else load_montage(montage)
        opened, file = _open(source, sfreq, names)
        eeg = opened.eeg
        reading = Reading.of(eeg) or Reading(file, opened.format, {}, opened.left_out, [])
        _check(opened, reading.title, sfreq)
        if names is not None:
            opened.labels, reading.channels = _checked_names(names, opened, reading.title), {}
        is_new = not reading.channels
        if is_new:
            mark_lost_samples(opened)

        channels = identify(opened, reading.channels, places)
        if choices.get("rename"):
            channels = relabel(opened, reading, channels, choices["rename"], places)
        reading.notes += opened.notes
        convert(opened, channels, unit, reading)
        _apply(eeg, channels)
        settled, reading.channels = set(reading.channels), channels
        if is_new:
            reading.notes += mend_positions(eeg, channels, reading.title)
        fresh = {name: one for name, one in channels.items() if places or name not in settled}
        reading.notes += place(eeg, fresh, places, overrule=opened.from_sidecar)
        follow_choices(eeg, reading, choices)
        reading.notes = list(dict.fromkeys(reading.notes))
        reading.attach(eeg)
        if is_new and (doubt := doubt_about_unit(eeg, reading)):
            warn(f"{reading.title} may be in another unit. {doubt}")
    return eeg, reading


def read_as_before(source: Any, before: Mapping[str, Any]) -> tuple[Eeg, Reading]:
    """Read with the choices that a result records, where `source` has none of its own.

    Those that name channels which this recording lacks are passed over.
    """
    eeg, reading = as_read(source)
    taken = {kind: value for kind, value in before.items() if kind not in reading.choices}
    if "rename" in taken:
        eeg, reading = read_all(eeg, rename=renames_that_fit(reading, taken.pop("rename")))
    if "drop" in taken:
        taken["drop"] = [name for name in taken["drop"] if reading.has(name)]
    return read_all(eeg, **taken) if taken else (eeg, reading)


def as_read(source: Any) -> tuple[Eeg, Reading]:
    """Return what `read_all` would, but no copy of an object that has been read. Only look."""
    if isinstance(source, Eeg) and source.info.get("temp") is not None:
        reading = Reading.of(source)
        usable = source.preload or isinstance(source, mne.io.BaseRaw)
        if reading and usable and len(reading.channels) == len(source.ch_names):
            return source, reading
    return read_all(source)


@contextmanager
def quiet_mne() -> Iterator[None]:
    """Silence MNE and the libraries under it. What matters of their remarks, we say ourselves."""
    with mne.use_log_level("error"), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", BrianEEGWarning)
        yield
    for warning in caught:
        if warning.category is BrianEEGWarning:
            warn(str(warning.message))


def _open(source: Any, sfreq: float | None, names: Any) -> tuple[Opened, str | None]:
    n_names = len(names) if hasattr(names, "__len__") else None
    if hasattr(type(source), "fpath") and hasattr(type(source), "entities"):  # a BIDSPath
        source = path_of(source)
    if isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        opened = open_file(path, sfreq, n_names)
        apply_sidecars(opened, path)
        return opened, path.name
    if isinstance(source, Eeg | mne.Evoked):
        file = getattr(source, "filename", None) or next(iter(getattr(source, "filenames", ())), "")
        return from_mne(source.copy(), "MNE object"), Path(file).name if file else None
    if hasattr(source, "columns") and hasattr(source, "iloc"):
        return open_data_frame(source, sfreq), None
    return open_array(source, sfreq, n_names), None


def _check(opened: Opened, title: str, sfreq: float | None) -> None:
    check_channels(len(opened.labels), title)
    own = opened.eeg.info["sfreq"]
    if sfreq is not None and not math.isclose(sfreq, own, rel_tol=1e-4):
        raise InputError(
            f"{title} is sampled at {own:g} Hz, not {sfreq:g}. Leave out {option('read.sfreq')}. "
            f"A fit can work at another rate, with {option('preprocessing.resample')}."
        )
    if len(opened.eeg) == 0:
        raise InputError(f"{title} holds no samples.")


def _checked_names(names: Any, opened: Opened, title: str) -> list[str]:
    n_channels = len(opened.labels)
    if isinstance(names, str):
        names = [names]
    if not hasattr(names, "__len__") or not all(isinstance(name, str) for name in names):
        raise InputError('names= takes a list of labels, such as ["Cz", "Pz"].')
    if len(names) != n_channels:
        raise InputError(f"{title} has {n_channels} channels, but names= has {len(names)}.")
    return [str(name) for name in names]


def _apply(eeg: Eeg, channels: dict[str, Channel]) -> None:
    """Give the object the names and types that were decided."""
    if renamed := {old: new for old, new in zip(eeg.ch_names, channels, strict=True) if old != new}:
        eeg.rename_channels(renamed)
    retype(eeg, {name: channel.type for name, channel in channels.items()})
