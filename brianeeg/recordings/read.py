"""The one way in for recordings."""

import math
import os
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from numbers import Real
from pathlib import Path
from typing import Any

import mne
import numpy as np

from brianeeg.common.errors import BrianEEGWarning, InputError, warn
from brianeeg.common.options import option
from brianeeg.recordings.arrays import open_array
from brianeeg.recordings.files import open_file
from brianeeg.recordings.labels import Meaning, interpret, spelling_key, unique_names
from brianeeg.recordings.limits import check_channels
from brianeeg.recordings.opened import Eeg, Opened, from_mne
from brianeeg.recordings.positions import Montage, Places, has_position, load_montage, place
from brianeeg.recordings.reading import Channel, Reading
from brianeeg.recordings.samples import count_times, epochs_of, read_samples
from brianeeg.recordings.tables.columns import open_data_frame
from brianeeg.recordings.units import (
    NO_UNIT,
    VOLTAGE_TYPES,
    VOLTS,
    check_unit,
    doubt_about_size,
    typical_sd,
)
from brianeeg.recordings.wording import printable

_INTRACRANIAL = frozenset({"seeg", "ecog", "dbs"})
_SECONDS_TO_JUDGE_SIZE = 4.0


def read_eeg(
    source: Any,
    *,
    channels: Sequence[str] | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
    montage: Montage | None = None,
    names: Sequence[str] | None = None,
) -> mne.io.BaseRaw | mne.BaseEpochs:
    """Read EEG from a file, an MNE object or an array.

    Labels become standard electrode names ("EEG T3-Ref" becomes "T7") and get positions. What is
    not EEG is left out; ``brianeeg info`` shows what and why. Reading the result again changes
    nothing.

    Parameters
    ----------
    source : path, mne.io.Raw, mne.Epochs, array or pandas.DataFrame
        Any file that MNE reads, a text table, or a ``.npy``, ``.npz`` or ``.mat`` file. An array
        is times, channels x times, or epochs x channels x times. The source is never changed.
    channels : list of str, optional
        The channels to keep, in this order, as the file spells them or by their cleaned names.
        They need not be EEG. Default: every EEG channel.
    sfreq : float, optional
        Sampling rate in Hz, for a table or an array that does not give it.
    unit : {"V", "mV", "uV", "nV", "none"}, optional
        Unit of the stored numbers. It overrules the source's own. Default where there is none: uV.
    montage : str, path or mne.channels.DigMontage, optional
        Positions for electrodes that have none in the source: the name of one of MNE's montages,
        or a file. Default: the 10-05 template.
    names : list of str, optional
        A label for each channel, in place of the source's. Arrays default to "ch1", "ch2", ...

    Returns
    -------
    mne.io.Raw or mne.Epochs
        In volts, and still on disk where the format allows. Data without a unit is in channels
        of type ``misc``.

    Examples
    --------
    >>> microvolts = np.random.default_rng(0).normal(0, 20, (3, 500))
    >>> read_eeg(microvolts, sfreq=250, names=["EEG FP1-REF", "T3", "ECG"]).ch_names
    ['Fp1', 'T7']
    """
    eeg, reading = read_all(source, sfreq=sfreq, unit=unit, montage=montage, names=names)
    kept = reading.default_channels() if channels is None else reading.find(channels)
    for name, channel in reading.channels.items():
        if name not in kept:
            reading.left_out[name] = channel.reason or "not among the channels asked for"
        elif channels is not None:
            channel.named = True
    reading.channels = {name: reading.channels[name] for name in kept}
    if kept != eeg.ch_names:
        with quiet_mne():
            if eeg.proj and not eeg.preload:
                eeg.load_data()  # a projection needs the channels that are about to go
            eeg.pick([eeg.ch_names.index(name) for name in kept])
    reading.attach(eeg)
    return eeg


def read_all(
    source: Any,
    *,
    sfreq: float | None = None,
    unit: str | None = None,
    montage: Montage | None = None,
    names: Sequence[str] | None = None,
) -> tuple[Eeg, Reading]:
    """Do all that `read_eeg` does, but drop no channel: the record says which are EEG."""
    unit = check_unit(unit)
    if sfreq is not None and not (isinstance(sfreq, Real) and 0 < sfreq < math.inf):
        raise InputError(
            f"{option('read.sfreq')} must be a positive number of Hz, such as 250, not {sfreq!r}."
        )
    with quiet_mne():
        places = None if montage is None else load_montage(montage)
        opened, file = _open(source, sfreq, names)
        eeg = opened.eeg
        reading = Reading.of(eeg) or Reading(file, opened.format, {}, opened.left_out, opened.notes)
        _check(opened, reading.title, sfreq)
        if names is not None:
            opened.labels, reading.channels = _checked_names(names, opened, reading.title), {}
        settled = set(reading.channels)

        channels = _identify(opened, reading.channels, places)
        assumed = _convert(opened, channels, unit, reading)
        _apply(eeg, channels)
        reading.channels = channels
        fresh = {name: one for name, one in channels.items() if places or name not in settled}
        reading.notes = list(dict.fromkeys(reading.notes + place(eeg, fresh, places)))
        reading.attach(eeg)
        if not settled:
            _check_size(eeg, reading, assumed)
    return eeg, reading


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
    if isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        return open_file(path, sfreq, n_names), path.name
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
            f"{title} is sampled at {own:g} Hz, not {sfreq:g}. Leave out {option('read.sfreq')}; "
            f"to change the rate, use {option('preprocessing.resample')}."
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


def _identify(
    opened: Opened, settled: dict[str, Channel], places: Places | None
) -> dict[str, Channel]:
    """Decide what each channel is, from its label, its type and its unit."""
    eeg, types = opened.eeg, opened.eeg.get_channel_types()
    placed = {
        index
        for index, (label, entry) in enumerate(zip(opened.labels, eeg.info["chs"], strict=True))
        if has_position(entry) or (places and spelling_key(label) in places.by_key)
    }
    meanings = interpret(opened.labels, placed=placed)
    # Where nothing has a unit, or nothing is from the scalp, what there is has to do.
    no_volts = all(unit not in (None, *VOLTS) for unit in opened.units)
    accepted = {"eeg"} if "eeg" in types else _INTRACRANIAL
    if set(types) <= {"misc", "stim"}:
        accepted = {"misc"}
    eeg_in_volts = not no_volts and any(
        not meaning.reason and unit in (None, *VOLTS)
        for meaning, unit in zip(meanings, opened.units, strict=True)
    )

    names, channels = [], []
    for index, (name, meaning) in enumerate(zip(eeg.ch_names, meanings, strict=True)):
        if name in settled:
            opened.units[index] = settled[name].unit
            names.append(name)
            channels.append(settled[name])
            continue
        label, own_type, unit = opened.labels[index], types[index], opened.units[index]
        if own_type not in accepted:
            kind = own_type
            if own_type == "bio" and meaning.reason and meaning.kind in VOLTAGE_TYPES:
                kind = meaning.kind
            reason = meaning.reason or f"its type is {own_type}"
            meaning = Meaning(label.strip(), "other", kind, reason)
        elif own_type in _INTRACRANIAL and not meaning.reason:
            meaning = Meaning(label.strip(), "unknown", own_type)
        elif index in opened.not_eeg and meaning.role != "electrode" and not meaning.reason:
            meaning = Meaning(meaning.name, "other", "misc", opened.not_eeg[index])
        elif eeg_in_volts and unit not in (None, *VOLTS) and not meaning.reason:
            reason = (
                "it has no unit" if unit == NO_UNIT else f'its unit is "{printable(str(unit))}"'
            )
            meaning = Meaning(meaning.name, "other", "misc", f"{reason}, and the EEG is in volts")
        names.append(meaning.name)
        channels.append(Channel(label, meaning.role, meaning.kind, own_type, "", meaning.reason))
    return dict(zip(unique_names(names), channels, strict=True))


def _convert(
    opened: Opened, channels: dict[str, Channel], unit: str | None, reading: Reading
) -> bool:
    """Bring the data to volts, and set each channel's unit and type. Tell if uV was assumed."""
    pairs = list(zip(channels.values(), opened.units, strict=True))
    of_eeg = Counter(stated for channel, stated in pairs if not channel.reason)
    usual = next((stated for stated, _ in of_eeg.most_common() if stated), opened.usual_unit)
    assumed = bool(of_eeg) and unit is None and usual is None
    if assumed:
        reading.notes.append(
            f"No unit is stated, so the numbers are read as uV; {option('read.unit')} changes it."
        )
    elif unit and usual in VOLTS and unit != usual:
        reading.notes.append(
            f"The numbers are read as {option('read.unit', unit)} says, not as {usual}."
        )

    gains = np.ones(len(channels))
    for index, (channel, stated) in enumerate(pairs):
        electric = channel.kind in VOLTAGE_TYPES
        taken = stated or ((usual or "uV") if electric else NO_UNIT)
        if unit and electric and (not channel.reason or stated in (None, usual)):
            taken = unit
        channel.unit = taken if taken in VOLTS else NO_UNIT
        applied = VOLTS.get(stated or "", 1.0) if opened.in_volts else 1.0
        gains[index] = VOLTS.get(taken, 1.0) / applied
        if taken in VOLTS:
            channel.type = channel.kind if electric else "bio"
        else:
            channel.type = "misc" if electric else channel.kind

    # MNE has no public way to scale without loading, or without a copy of all the data.
    if (gains != 1).any() and opened.eeg.preload:
        opened.eeg._data *= gains[:, None]
    elif (gains != 1).any():
        opened.eeg._cals = opened.eeg._cals * gains
    return assumed


def _apply(eeg: Eeg, channels: dict[str, Channel]) -> None:
    """Give the object the names and types that were decided."""
    if renamed := {old: new for old, new in zip(eeg.ch_names, channels, strict=True) if old != new}:
        eeg.rename_channels(renamed)
    types = zip(channels.items(), eeg.get_channel_types(), strict=True)
    if retyped := {name: one.type for (name, one), old in types if one.type != old}:
        # MNE will not retype a channel that a projector lists. One that was applied stays applied.
        others = [p for p in eeg.info["projs"] if not retyped.keys() & p["data"]["col_names"]]
        if len(others) < len(eeg.info["projs"]):
            if eeg.proj:
                eeg.load_data()
            with eeg.info._unlock():
                eeg.info["projs"] = others
        eeg.set_channel_types(retyped, on_unit_change="ignore")


def _check_size(eeg: Eeg, reading: Reading, assumed: bool) -> None:
    """Warn if a few seconds from the middle are too large or too small to be EEG."""
    channels = list(reading.channels.values())
    picks = [i for i, one in enumerate(channels) if not one.reason and one.unit in VOLTS]
    if not picks:
        return
    n_times, epochs = count_times(eeg), epochs_of(eeg)
    width = min(n_times, max(round(_SECONDS_TO_JUDGE_SIZE * eeg.info["sfreq"]), 100))
    for first in dict.fromkeys([(n_times - width) // 2, 0]):
        data = read_samples(eeg, picks, first, first + width, epochs[len(epochs) // 2])
        if sd := typical_sd(data):
            if doubt := doubt_about_size(sd, channels[picks[0]].unit, assumed=assumed):
                warn(f"{reading.title} may be in another unit. {doubt}")
            return
