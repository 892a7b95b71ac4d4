"""The outcome of a task."""

import tempfile
import uuid
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from brianeeg.common.errors import BrianEEGError, InputError
from brianeeg.common.folders import CannotWriteError, cache_folder, whole_folder
from brianeeg.common.options import option
from brianeeg.results import folder as layout
from brianeeg.results.data import ResultData
from brianeeg.results.tables import scores_as_html, scores_as_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(ResultData):
    """What one run of a task gives: its scores, signals and arrays, and how they came about.

    `Task.run` returns one. It holds plain data. `Result.plot` draws its figures, `Result.save`
    writes it to a folder with a report, and `brianeeg.load` reads it back.

    Attributes
    ----------
    task : str
        The task's name in lower case, such as "fit".
    parameters : dict
        Every parameter of the task and its model, as JSON values.
    seed : int
        The seed of the run.
    backend : str
        The backend that really ran, such as "cpp".
    versions : dict of str to str
        The versions of Python and the main libraries.
    unit : str
        The unit of the errors in ``scores``: "uV", or "a.u." for data without units.
    scores : dict of str to float or None
        The single numbers that sum the run up. A score that is undefined is None.
    timings : dict of str to float
        Seconds spent in each phase.
    arrays : dict of str to ndarray
        Larger data, such as weights, spikes and the scores of each channel.
    signals : dict of str to mne.io.Raw or mne.Epochs
        EEG in volts, such as "target" and "model", or the epochs of each subject.
    notes : list of str
        Choices that were made for you, and warnings.
    ancestry : list of str
        The task and the classes that it derives from, nearest first, such as
        ``["MyWorld", "smallworld"]``. The result gets the report of the first one that is known.

    Examples
    --------
    >>> from brianeeg.tasks import SmallWorld
    >>> result = SmallWorld(n_nodes=20).run(seed=1)
    >>> result.task, result.parameters["n_nodes"], result.arrays["edges"].shape
    ('smallworld', 20, (60, 2))
    """

    def save(
        self,
        folder: str | PathLike[str],
        *,
        force: bool = False,
        report: bool = True,
        export: str | None = None,
    ) -> Path:
        """Write the result to a folder, with a report to open in a browser.

        The folder appears whole or not at all. If it cannot be written, as on a full disk, the
        result is kept in another place, which the error names.

        Parameters
        ----------
        folder : path
            A new or empty folder.
        force : bool, default False
            Replace an earlier result there. A folder with anything else in it is never replaced.
        report : bool, default True
            Also write ``report.html``.
        export : {"edf", "csv"}, optional
            Also write the model's signal as ``model.edf`` or ``model.csv``.

        Returns
        -------
        pathlib.Path
            The folder.
        """
        layout.check_export(export)
        if export and "model" not in self.signals:
            raise InputError(
                f'A result of {self.task} has no signal "model". Leave out {option("export")}.'
            )
        path = Path(folder).expanduser()
        try:
            self._write(path, force=force, report=report, export=export)
        except CannotWriteError as error:
            raise type(error)(f"{error} {keep_elsewhere(self)}") from error.__cause__
        return path

    def _write(self, path: Path, *, force: bool, report: bool, export: str | None) -> None:
        with whole_folder(path, marker=layout.SUMMARY, force=force) as draft:
            if report:
                from brianeeg.results.page import write_page

                write_page(self, draft / layout.REPORT)
            if export:
                from brianeeg.recordings import export_eeg

                export_eeg(self.signals["model"], draft / f"model.{export.lower()}")
            layout.write(draft, self._summary(), self.arrays, self.signals)

    def plot(
        self,
        figure: str | None = None,
        *,
        name: str | None = None,
        channels: str | Sequence[str] | None = None,
        tmin: Any = None,
        tmax: Any = None,
        axes: Any = None,
    ) -> "Figure":
        """Draw one of the report's figures.

        Parameters
        ----------
        figure, name : str, optional
            Which one, such as "spectra" or "raster", under either keyword. By default, the first.
        channels : str or sequence of str, optional
            The channels to show. By default all, or a sample of them if there are many.
        tmin, tmax : float, Quantity or str, optional
            The time to show: seconds on the figure's time axis, or a time such as "500 ms". For a
            spectrum or a map, the time that it is computed from, on the axis of the figure
            "signals". By default, long traces show their first seconds.
        axes : matplotlib.axes.Axes or sequence of them, optional
            Where to draw, with one for each panel. By default, a new pyplot figure.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that was drawn on.

        Raises
        ------
        InputError
            If you choose channels or times for a figure that has none. The message names the
            figures that do.

        Examples
        --------
        >>> from matplotlib import pyplot
        >>> from brianeeg.tasks import SmallWorld
        >>> figure, (left, right) = pyplot.subplots(1, 2)
        >>> for axes, rewiring in ((left, 0), (right, 0.5)):
        ...     _ = SmallWorld(n_nodes=20, rewiring=rewiring).run().plot("ring", axes=axes)
        >>> pyplot.close(figure)
        """
        from brianeeg.results.drawing import draw_for_user

        if figure and name:
            raise InputError("figure= and name= mean the same. Give one of them.")
        choices = {"channels": channels, "tmin": tmin, "tmax": tmax, "axes": axes}
        return draw_for_user(self, figure or name, **choices)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Result):
            return NotImplemented
        return (
            self._summary() == other._summary()
            and self.arrays.keys() == other.arrays.keys()
            and self.signals.keys() == other.signals.keys()
            and all(_same_array(array, other.arrays[name]) for name, array in self.arrays.items())
            and all(_same_signal(raw, other.signals[name]) for name, raw in self.signals.items())
        )

    def __repr__(self) -> str:
        return f"Result of {self.task} (seed {self.seed}, {self.backend})\n{scores_as_text(self)}"

    def _repr_html_(self) -> str:
        return scores_as_html(self)

    def _summary(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in layout.SUMMARY_FIELDS}


def keep_elsewhere(result: Result) -> str:
    """Save a result that could not go where it should, and return a sentence that says where."""
    name = f"brianeeg-{result.task}-{uuid.uuid4().hex[:8]}"
    places = (lambda: cache_folder("rescued"), Path.cwd, lambda: Path(tempfile.gettempdir()))
    for place in places:
        with suppress(BrianEEGError, OSError):
            result._write(path := place() / name, force=False, report=False, export=None)
            return (
                f"The result is kept in {path}, without its report. Move it, or load it and save "
                "it again."
            )
    return "Nor could the result be kept in the cache, the current folder or the temporary one."


def load(folder: str | PathLike[str]) -> Result:
    """Read a saved result, on any machine.

    Parameters
    ----------
    folder : path
        A folder that `Result.save` or a command wrote. It holds ``result.json``.

    Returns
    -------
    Result
        The result as it was saved.

    Raises
    ------
    InputError
        If the folder is incomplete or damaged, or comes from a later version of the format.
    """
    summary, arrays, signals = layout.read(Path(folder).expanduser())
    return Result(**summary, arrays=arrays, signals=signals)


def _same_array(first: NDArray, second: NDArray) -> bool:
    can_be_nan = first.dtype.kind in "fc"
    return first.dtype == second.dtype and np.array_equal(first, second, equal_nan=can_be_nan)


def _same_signal(first: layout.Signal, second: layout.Signal) -> bool:
    return (
        first.ch_names == second.ch_names
        and first.get_channel_types() == second.get_channel_types()
        and np.float32(first.info["sfreq"]) == np.float32(second.info["sfreq"])  # FIF's precision
        and _same_array(first.get_data(), second.get_data())
    )
