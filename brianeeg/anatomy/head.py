"""The head that neurons sit in and electrodes sit on."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from numbers import Real
from os import PathLike
from pathlib import Path
from types import MappingProxyType
from typing import Any, Literal

import mne
import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from brianeeg.anatomy import conductors, sources
from brianeeg.anatomy.electrodes import TEN_TWENTY, head_frame
from brianeeg.anatomy.folder import MARKER, read_head, write_head
from brianeeg.anatomy.images import ImageLike
from brianeeg.anatomy.montages import montage_of
from brianeeg.anatomy.parts import Parts
from brianeeg.anatomy.picture import draw_head
from brianeeg.anatomy.sites import check_site_count, entry_point, spread_sites
from brianeeg.anatomy.surface import Surface
from brianeeg.common.errors import InputError, did_you_mean, warn

Conductor = Literal["sphere", "bem"]

_ON_SURFACE_MM = 1e-6


@dataclass(frozen=True, eq=False, repr=False)
class Head:
    """A head: its scalp, its brain and its electrodes.

    A head gives places for neurons, and the lead field, which says what each electrode sees of a
    current in the brain. Make one with `Head.template`, `Head.from_mri`, `Head.from_freesurfer` or
    `Head.load`. It never changes once it is made.

    Every position is in mm, in the MRI's world coordinates (scanner RAS: x to the right, y to the
    front, z up). Only the MNE objects are in m, as MNE has them.

    Examples
    --------
    >>> head = Head.template()
    >>> position, outward = head.under("C3", depth=10)
    >>> gain = head.lead_field([position], ["C3", "C4"]) @ outward  # V / (A m)
    >>> bool(gain[0, 0] > 0 > gain[1, 0])
    True
    """

    _parts: Parts

    def __post_init__(self) -> None:
        if not isinstance(self._parts, Parts):
            raise InputError(
                "Make a head with Head.template(), Head.from_mri(t1), "
                "Head.from_freesurfer(folder) or Head.load(folder)."
            )
        if self.problems:
            warn(f"This head is a poor fit: check its picture. {' '.join(self.problems)}")

    def __repr__(self) -> str:
        return (
            f"<Head: {self._parts.provenance.source}, brain of {self.brain.volume / 1e3:,.0f} ml, "
            f"{len(self.electrodes)} electrodes{', POOR FIT' if self.problems else ''}>"
        )

    def __getstate__(self) -> dict:
        return {"_parts": self._parts}  # without what is cached

    @classmethod
    @cache
    def template(cls) -> "Head":
        """Return an average adult head, for when you have no MRI.

        Returns
        -------
        Head
            The head "fsaverage" that comes with MNE, in MNI305 coordinates. Nothing is downloaded.
        """
        return cls(sources.from_template())

    @classmethod
    def from_mri(
        cls,
        t1: ImageLike,
        *,
        brain_mask: ImageLike | None = None,
        electrodes: Any = None,
        trans: Any = None,
    ) -> "Head":
        """Make a person's head from their T1-weighted MRI.

        This finds the scalp and the brain, and puts electrodes on the scalp. A poor fit gives a
        `BrianEEGWarning`, and is listed in `Head.problems`. Check the fit by eye with `Head.plot`.

        Parameters
        ----------
        t1 : path or nibabel image
            One T1-weighted volume with the scalp in it, in any orientation and voxel size.
        brain_mask : path or nibabel image, optional
            An image that is above zero in the brain, on any grid in the same world coordinates. By
            default the brain is found in the T1.
        electrodes : path, mapping, or MNE montage, Info or recording, optional
            Electrode positions that were measured on the person; by default those of the 10-05
            system. A mapping from name to position, or a table of name, x, y and z, is in mm. It is
            in world coordinates, or in MNE's head frame if there is a ``trans``.
        trans : path or mne.Transform, optional
            The transform between the electrodes' head frame and the MRI, as from ``mne coreg``.

        Returns
        -------
        Head
            The fitted head.
        """
        return cls(sources.from_mri(t1, brain_mask, electrodes, trans))

    @classmethod
    def from_freesurfer(
        cls, subject_folder: str | PathLike, *, electrodes: Any = None, trans: Any = None
    ) -> "Head":
        """Make a head from the output of FreeSurfer's ``recon-all``.

        FreeSurfer need not be installed.

        Parameters
        ----------
        subject_folder : path
            The subject's folder. It needs ``mri/T1.mgz``. Where they exist, ``mri/brainmask.mgz``,
            ``bem/inner_skull.surf`` and ``bem/outer_skull.surf`` are used too.
        electrodes : path, mapping, or MNE montage, Info or recording, optional
            Measured electrode positions, as for `Head.from_mri`.
        trans : path or mne.Transform, optional
            The transform between the electrodes' head frame and the MRI.

        Returns
        -------
        Head
            The fitted head.
        """
        return cls(sources.from_freesurfer(Path(subject_folder).expanduser(), electrodes, trans))

    @classmethod
    def load(cls, folder: str | PathLike) -> "Head":
        """Read a head that was saved.

        Parameters
        ----------
        folder : path
            A folder that `Head.save` or the command ``brianeeg head`` wrote.

        Returns
        -------
        Head
            The head as it was saved.
        """
        return cls(read_head(Path(folder).expanduser()))

    def save(self, folder: str | PathLike, *, force: bool = False, n_sites: int = 300) -> Path:
        """Write the head to a folder, with its picture and tables of its electrodes and sites.

        Parameters
        ----------
        folder : path
            Where to write. `Head.load` reads it back.
        force : bool, default False
            Replace a head that is there already. Any other folder is never replaced.
        n_sites : int, default 300
            How many positions of `Head.sites` to list and draw.

        Returns
        -------
        pathlib.Path
            The folder.
        """
        path = Path(folder).expanduser()
        write_head(self._parts, self.sites(n_sites), path, force=force)
        return path

    def plot(self, n_sites: int = 300) -> Figure:
        """Draw the head, so that you can check its fit by eye.

        Parameters
        ----------
        n_sites : int, default 300
            How many positions of `Head.sites` to draw.

        Returns
        -------
        matplotlib.figure.Figure
            A new figure of pyplot's, which ``pyplot.show()`` shows.
        """
        from matplotlib import pyplot

        return draw_head(self._parts, self.sites(n_sites), pyplot.figure)

    @property
    def problems(self) -> tuple[str, ...]:
        """What is wrong with the fit, in words. It is empty if the checks found nothing."""
        return self._parts.provenance.problems

    @property
    def scalp(self) -> Surface:
        """The skin, with ``vertices`` in mm and ``triangles``."""
        return self._parts.layers.scalp

    @property
    def brain(self) -> Surface:
        """The brain's outline, with ``vertices`` in mm and ``triangles``."""
        return self._parts.layers.brain

    @property
    def electrodes(self) -> Mapping[str, np.ndarray]:
        """Each electrode's position in mm: the 10-05 system, or the digitised ones."""
        cap = self._parts.cap
        return MappingProxyType(dict(zip(cap.names, cap.positions, strict=True)))

    @property
    def trans(self) -> Any:
        """The ``mne.Transform`` from MNE's head frame to world coordinates, in m."""
        return mne.Transform("head", "mri", head_frame(self._parts.cap.fiducials / 1e3))

    def sites(self, n: int) -> np.ndarray:
        """Spread positions evenly through the brain, such as for the cells of a network.

        Parameters
        ----------
        n : int
            The number of positions.

        Returns
        -------
        ndarray, shape (n, 3)
            In mm. They are the same every time, and are not sorted by place.
        """
        return spread_sites(self.brain, check_site_count(n))

    def contains(self, points: ArrayLike) -> np.ndarray:
        """Tell which points are inside the brain's outline.

        Parameters
        ----------
        points : array, shape (..., 3)
            Positions in mm, as plain numbers.

        Returns
        -------
        ndarray of bool, shape (...)
            True for each point inside.
        """
        array = _as_points(points)
        inside = self.brain.height(array.reshape(-1, 3)) <= _ON_SURFACE_MM
        return inside.reshape(array.shape[:-1])[()]

    def under(self, electrode: str, depth: float = 10.0) -> tuple[np.ndarray, np.ndarray]:
        """Find the place in the brain under an electrode.

        Parameters
        ----------
        electrode : str
            Its name, in any letter case.
        depth : float, default 10
            How far below the brain's surface (not the scalp), in mm.

        Returns
        -------
        position : ndarray of shape (3,)
            In mm.
        direction : ndarray of shape (3,)
            The unit vector from there towards the electrode.
        """
        (place,) = self._parts.cap.find([electrode])
        if not isinstance(depth, Real) or not 0 <= float(depth) < np.inf:
            raise InputError(f"The depth must be a plain number of mm, 0 or more, not {depth!r}.")
        entry, outward = entry_point(self.brain, self.scalp, place)
        if not self.contains(position := entry - depth * outward):
            raise InputError(f"{depth:g} mm under {electrode} is outside the brain. Go less deep.")
        return position, outward

    def info(self, channels: Iterable[str] | mne.Info | None = None, sfreq: float = 1000.0) -> Any:
        """Describe this head's electrodes for MNE.

        Parameters
        ----------
        channels : list of str or mne.Info, optional
            Electrode names, in any letter case, the old T3 to T6 included. They keep the spelling
            given. The default is the 19 of the 10-20 system, or all the measured electrodes if the
            head has such. An Info gives its EEG channels, with their own positions and bad marks.
        sfreq : float, default 1000
            Sampling rate in Hz.

        Returns
        -------
        mne.Info
            EEG channels, with their positions in MNE's head frame.
        """
        if not isinstance(sfreq, Real) or not 0 < float(sfreq) < np.inf:
            raise InputError(f"sfreq must be a plain number of Hz above 0, not {sfreq!r}.")
        if isinstance(channels, mne.Info):
            montage = montage_of(channels, self._parts.cap, self.scalp)
            info = mne.create_info(montage.ch_names, sfreq, "eeg")
            info["bads"] = [name for name in channels["bads"] if name in montage.ch_names]
            return info.set_montage(montage, verbose="error")
        if hasattr(channels, "info"):
            raise InputError("channels takes a recording's Info: add .info to it.")
        if channels is None:
            digitised = "electrodes" in self._parts.provenance.measured
            channels = self._parts.cap.names if digitised else TEN_TWENTY
        names = [channels] if isinstance(channels, str) else [str(name) for name in channels]
        if not names:
            raise InputError("The list of channels is empty. Name at least one, or give None.")
        if twice := [name for name, count in Counter(names).items() if count > 1]:
            raise InputError(f'Channel "{twice[0]}" is listed twice. List each channel once.')
        montage = self._parts.cap.montage(names)
        return mne.create_info(names, sfreq, "eeg").set_montage(montage, verbose="error")

    def conductor(self, kind: Conductor = "sphere") -> Any:
        """Return a model of how this head's tissues conduct current, for use with MNE.

        Pass it to ``mne.fit_dipole``, together with `Head.trans`.

        Parameters
        ----------
        kind : {"sphere", "bem"}, default "sphere"
            "sphere" is four concentric shells. "bem" is a boundary-element model: three layers in
            the shape of this head, which are solved once and then cached on disk.

        Returns
        -------
        mne.bem.ConductorModel
            The volume conductor.
        """
        if kind == "sphere":
            to_head = np.linalg.inv(head_frame(self._parts.cap.fiducials))
            return conductors.sphere_model(self._parts.layers, to_head)
        if kind == "bem":
            return conductors.bem_solution(self._bem_meshes)
        hint = did_you_mean(str(kind), ("sphere", "bem"))
        raise InputError(f'The conductor must be "sphere" or "bem", not {kind!r}.{hint}')

    def lead_field(
        self,
        positions: ArrayLike,
        channels: Iterable[str] | mne.Info | None = None,
        *,
        conductor: Conductor = "sphere",
    ) -> np.ndarray:
        """Compute the lead field: the potential at each electrode per unit of dipole moment.

        Multiply it by a current dipole's moment in A m to get the EEG in V.

        Parameters
        ----------
        positions : array of shape (n_positions, 3)
            Where the dipoles are, in mm. Each must be inside the brain: see `Head.contains`.
        channels : list of str or mne.Info, optional
            The electrodes, as for `Head.info`. By default those of the 10-20 system, or all the
            measured ones.
        conductor : {"sphere", "bem"}, default "sphere"
            The model of the head's tissues: see `Head.conductor`.

        Returns
        -------
        ndarray of shape (n_channels, n_positions, 3)
            In V/(A m), for dipoles along the world's x, y and z. No reference is subtracted.
        """
        points = np.atleast_2d(_as_points(positions))
        if points.ndim != 2:
            raise InputError(f"The positions must have the shape (n, 3), not {points.shape}.")
        if (outside := np.flatnonzero(~self.contains(points))).size:
            x, y, z = points[outside[0]]
            raise InputError(
                f"{outside.size} of {len(points)} positions are outside the brain, the first "
                f"(index {outside[0]}) at ({x:.1f}, {y:.1f}, {z:.1f}). Positions are in mm in the "
                "MRI's world coordinates: `head.sites` and `head.under` give ones inside."
            )
        info, model = self.info(channels), self.conductor(conductor)
        if not len(points):
            return np.empty((info["nchan"], 0, 3))
        return conductors.lead_field(points, info, self.trans, model)

    @cached_property
    def _bem_meshes(self) -> list[Surface]:
        return conductors.bem_meshes(self._parts.layers)


def _as_points(points: ArrayLike) -> np.ndarray:
    # Brian2 keeps lengths in m, and `asarray` would drop the unit in silence.
    if _has_unit(points):
        raise InputError("Positions are plain numbers in mm. Divide them by `mmetre` first.")
    try:
        array = np.asarray(points, dtype=float)
    except (TypeError, ValueError):
        array = np.empty(0)
    if array.shape[-1:] != (3,) or not np.isfinite(array).all():
        raise InputError("Each position must be three finite numbers: x, y and z in mm.")
    return array


def _has_unit(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return any(map(_has_unit, value))
    return not getattr(value, "is_dimensionless", True)


def as_head(head: Head | ImageLike | None) -> Head:
    """Return the head meant by None (the template), a head or FreeSurfer folder, or a T1."""
    if head is None:
        return Head.template()
    if isinstance(head, Head):
        return head
    if isinstance(head, str | PathLike) and (folder := Path(head).expanduser()).is_dir():
        if (folder / MARKER).is_file():
            return Head.load(folder)
        if sources.is_freesurfer(folder):
            return Head.from_freesurfer(folder)
        raise InputError(
            f"{folder} is neither a head folder (no {MARKER}) nor a FreeSurfer subject (no "
            "mri/T1.mgz). Give one of those, or a T1 as one NIfTI or MGZ file."
        )
    return Head.from_mri(head)


def electrode_positions(head: Head, names: Sequence[str] | None) -> np.ndarray:
    """Return the places in mm of these electrodes, or by default those of the 10-20 system."""
    return head._parts.cap.find(head.info(names).ch_names)


def has_digitised_electrodes(head: Head) -> bool:
    """Tell whether the electrodes were measured on the person, and not fitted from a template."""
    return "electrodes" in head._parts.provenance.measured
