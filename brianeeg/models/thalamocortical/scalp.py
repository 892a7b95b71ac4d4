"""What lies between the columns and the EEG: their places in the head, and the electrodes."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self, TypeAlias

import mne
import numpy as np
from brian2 import Hz
from numpy.random import Generator
from numpy.typing import NDArray
from pydantic import BeforeValidator, NonNegativeFloat, model_validator

from brianeeg.anatomy.head import Head, as_head
from brianeeg.anatomy.montages import eeg_names
from brianeeg.common.errors import InputError, did_you_mean
from brianeeg.common.options import option
from brianeeg.common.parameters import Frequency, Names, Parameters

_DEPTH_MM = 15.0


def _as_lists(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray) else value


if TYPE_CHECKING:
    # They take arrays, and keep them as tuples, which a result can record.
    Points: TypeAlias = Any
    Matrix: TypeAlias = Any
    Levels: TypeAlias = Any
else:
    Points = Annotated[tuple[tuple[float, float, float], ...], BeforeValidator(_as_lists)]
    Matrix = Annotated[tuple[tuple[float, ...], ...], BeforeValidator(_as_lists)]
    Levels = Annotated[tuple[NonNegativeFloat, ...], BeforeValidator(_as_lists)]


class Source(Parameters):
    """Where one column of a `ThalamocorticalNetwork` lies in the head, and how strong it is.

    The column's dipole moment is shared among one or more current dipoles. Give either ``at``, or
    ``positions`` and ``orientations``.

    Parameters
    ----------
    gain : float, default 1
        How many real pyramidal cells act in step with each simulated one.
    at : sequence of str, optional
        Names of electrodes. One dipole lies 15 mm deep in the brain under each, and points at it.
    positions : array of shape (n_dipoles, 3), optional
        The place of each dipole in mm, in the head's world coordinates.
    orientations : array of shape (n_dipoles, 3), optional
        The direction of each dipole, times its share of the moment.
    """

    gain: NonNegativeFloat = 1.0
    at: Names = ()
    positions: Points = ()
    orientations: Points = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if bool(self.at) == bool(self.positions) or len(self.positions) != len(self.orientations):
            raise InputError(
                'A source needs either electrodes, as in at=["O1"], or positions with as many '
                "orientations."
            )
        return self

    def dipoles(self, head: Head) -> tuple[NDArray, NDArray]:
        """Find the places and directions of this source's dipoles.

        Parameters
        ----------
        head : Head
            The head in which to look under the electrodes of ``at``.

        Returns
        -------
        positions : ndarray, shape (n_dipoles, 3)
            In mm.
        orientations : ndarray, shape (n_dipoles, 3)
            The direction of each dipole, times its share of the moment.
        """
        if not self.at:
            return np.array(self.positions), np.array(self.orientations)
        places = [head.under(electrode, _DEPTH_MM) for electrode in self.at]
        positions, directions = map(np.array, zip(*places, strict=True))
        return positions, directions / len(places)


class Sensors(Parameters):
    """The electrodes of a recording, and what they see of each column of a fitted network.

    `Match` stores these in its `ThalamocorticalNetwork`. That network then needs neither the
    recording nor the MRI to make an EEG.

    Parameters
    ----------
    channels : sequence of str
        The names of the electrodes.
    positions : array of shape (n_channels, 3)
        In m, in MNE's head frame.
    lead_field : array of shape (n_channels, n_columns)
        The potential that each column's source makes, in V/(A m), against the ``reference``.
    noise : array of shape (n_channels,), optional
        The white noise of each channel, in V/sqrt(Hz). By default there is none.
    sfreq : Quantity, default 250 Hz
        The sampling rate of the recording.
    reference : str, default "average"
        What the potentials are measured against. The ``lead_field`` must already be against it.
        With "average", the channels' mean is taken off the noise too.
    """

    channels: Names
    positions: Points
    lead_field: Matrix
    noise: Levels = ()
    sfreq: Frequency = 250 * Hz
    reference: str = "average"

    @model_validator(mode="after")
    def _check(self) -> Self:
        n_channels = len(set(self.channels))
        rows = {len(self.channels), len(self.positions), len(self.lead_field)}
        if rows != {n_channels} or len(self.noise) not in (0, n_channels) or not n_channels:
            raise InputError(
                "Sensors need channels with different names, and for each a position, a row of "
                "the lead_field and, if any, a level of noise."
            )
        return self

    def record(self, moments: NDArray, sfreq: float, rng: Generator) -> mne.io.RawArray:
        """Compute the EEG that these electrodes would record, with their noise.

        Parameters
        ----------
        moments : ndarray, shape (n_columns, n_times)
            The dipole moment of each column's source, in A m.
        sfreq : float
            Their sampling rate, in Hz.
        rng : numpy.random.Generator
            Draws the noise.

        Returns
        -------
        mne.io.RawArray
            In volts.
        """
        data = np.array(self.lead_field) @ moments
        if self.noise:
            deviations = np.array(self.noise)[:, None] * np.sqrt(sfreq / 2)
            noise = deviations * rng.standard_normal(data.shape)
            data += noise - noise.mean(axis=0) if self.reference == "average" else noise
        places = dict(zip(self.channels, np.array(self.positions), strict=True))
        montage = mne.channels.make_dig_montage(places, coord_frame="head")
        info = mne.create_info(list(self.channels), sfreq, "eeg")
        return mne.io.RawArray(data, info.set_montage(montage, verbose="error"), verbose="error")


def find_channels(
    sensors: Sensors | None, channels: Sequence[str] | mne.Info | None, head: Any, conductor: str
) -> list[str]:
    """Return the `channels` to record, of the `sensors` if there are any and else of the `head`."""
    if sensors is None:
        return as_head(head).info(channels).ch_names
    if head is not None or conductor != "sphere":
        raise InputError(
            "A fitted network keeps the head that it was fitted in. Leave out "
            f"{option('conductor' if head is None else 'head')}, or match the recording again."
        )
    if isinstance(channels, mne.Info):
        channels = eeg_names(channels)
    known = {name.casefold(): name for name in sensors.channels}
    wanted = [channels] if isinstance(channels, str) else channels or sensors.channels
    for name in wanted:
        if name.casefold() not in known:
            raise InputError(
                f'The network was not fitted to a channel "{name}".'
                f"{did_you_mean(name, sensors.channels)} It has {', '.join(sensors.channels)}."
            )
    return list(dict.fromkeys(known[name.casefold()] for name in wanted))


def lead_field(
    sources: Sequence[Source],
    head: Head,
    channels: Sequence[str] | mne.Info | None,
    conductor: Literal["sphere", "bem"],
) -> NDArray[np.float64]:
    """Return the potential that each source makes, as (n_channels, n_sources) in V/(A m)."""
    positions, orientations = zip(*(source.dipoles(head) for source in sources), strict=True)
    fields = head.lead_field(np.concatenate(positions), channels, conductor=conductor)
    each = np.einsum("cdx,dx->cd", fields, np.concatenate(orientations))
    firsts = np.cumsum([0, *map(len, positions[:-1])])
    return np.add.reduceat(each, firsts, axis=1)
