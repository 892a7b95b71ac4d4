"""The `Sweep`."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import pandas

from brianeeg.common.errors import InputError
from brianeeg.common.memory import free_bytes, gigabytes
from brianeeg.common.options import option
from brianeeg.common.progress import say
from brianeeg.common.user_code import reference_to
from brianeeg.engine.compiler import find_compiler
from brianeeg.engine.simulation import Engine, check_backend
from brianeeg.sweeps.bids import is_root, with_recordings_listed
from brianeeg.sweeps.conclusion import conclude
from brianeeg.sweeps.definition import Definition
from brianeeg.sweeps.export import collect, export
from brianeeg.sweeps.folder import SweepFolder
from brianeeg.sweeps.grid import changed_axis, names_in
from brianeeg.sweeps.inputs import as_declared, default_files
from brianeeg.sweeps.job import Failure
from brianeeg.sweeps.local import run_locally
from brianeeg.sweeps.plan import failed
from brianeeg.sweeps.preview import preview
from brianeeg.sweeps.queues.needs import peak_bytes
from brianeeg.sweeps.queues.scheduler import run_on_scheduler
from brianeeg.sweeps.queues.workers import check_queue, run_in_queue
from brianeeg.sweeps.running import Start, order_for, prepare, run_jobs, undone
from brianeeg.sweeps.status import status_of
from brianeeg.sweeps.submitting import submit
from brianeeg.sweeps.task_file import TaskFile
from brianeeg.sweeps.work import Work
from brianeeg.tasks.base import Task


class Sweep:
    """Runs a task once for each combination of some parameter values, here or on a cluster.

    Each combination is a job. A job gives what ``task.run(seed)`` gives with its values, wherever
    and whenever it runs. Results are kept in a folder, so an interrupted sweep goes on where it
    stopped.

    Parameters
    ----------
    task : Task
        The task, with the parameters that all jobs share. It may be one of your own.
    grid : dict of str to list, optional
        The values to try, for any parameters of the task or its model, and for "seed" (otherwise
        0). A key such as "n_neurons, p0" takes pairs that change together. For an `Evoke`,
        "subject" and "circuit" spread the work over jobs, whose results are then pooled. For "eeg",
        the root of a BIDS data set stands for all its recordings. There may be up to 100,000 jobs.
    backend : str, default "cpp"
        How the networks are simulated: see `Task.run`.
    cluster : dict, optional
        A queueing system to run on. It holds its ``kind`` ("slurm", "pbs", "sge" or "lsf"), the
        number of ``jobs`` to keep in the queue, and options such as ``partition``, ``account``,
        ``modules`` and ``walltime``. The manual's page on clusters lists them.

    Examples
    --------
    >>> from brianeeg.tasks import SmallWorld
    >>> sweep = Sweep(SmallWorld(), {"rewiring": [0.01, 0.1, 1], "seed": range(5)})
    >>> len(sweep)
    15
    >>> sweep.plan()["status"].unique().tolist()  # sweep.run("runs/worlds") would do them
    ['missing']
    """

    def __init__(
        self,
        task: Task,
        grid: Mapping[str, Any] | None = None,
        *,
        backend: str = "cpp",
        cluster: Mapping[str, Any] | None = None,
    ) -> None:
        if isinstance(task, type):
            raise InputError(f"A Sweep needs a task, not its class: {task.__name__}(...).")
        if not isinstance(grid or {}, Mapping):
            raise InputError('The grid is a dict of lists, such as {"seed": [1, 2]}.')
        if not isinstance(task, Task):
            raise InputError("A Sweep needs a task such as Fit(eeg). For a file, use Sweep.read.")
        kind = type(task)
        declared = partial(as_declared, kind)
        names = sorted(task.model_fields_set | default_files(kind).keys())
        settings = {name: declared(name, getattr(task, name)) for name in names}
        axes = {key: changed_axis(key, values, declared) for key, values in (grid or {}).items()}
        if is_root(settings.get("eeg")) and not any("eeg" in names_in(key) for key in axes):
            axes = {"eeg": settings.pop("eeg"), **axes}
        if "eeg" in axes:
            axes["eeg"] = with_recordings_listed(axes["eeg"], {})
        source = reference_to(kind) or kind
        self._definition = Definition(source, settings, axes, backend, cluster=cluster)

    @classmethod
    def read(cls, path: str | PathLike[str], *, quick: bool = False) -> "Sweep":
        """Read a sweep from a task file.

        Parameters
        ----------
        path : path
            A TOML file. Paths in it are relative to the file.
        quick : bool, default False
            Apply the file's table ``[quick]``, which holds smaller settings for a trial run.

        Returns
        -------
        Sweep
            The sweep, not yet run.
        """
        sweep = cls.__new__(cls)
        sweep._definition = Definition.of_file(TaskFile.read(Path(path).expanduser(), quick=quick))
        return sweep

    def __len__(self) -> int:
        return len(self._definition.points)

    def __repr__(self) -> str:
        return str(self._definition)

    def plan(
        self,
        folder: str | PathLike[str] | None = None,
        *,
        backend: str | None = None,
        scheduler: Any = None,
        force: bool = False,
    ) -> pandas.DataFrame:
        """List the jobs with their estimated time and memory, and run none.

        Parameters
        ----------
        folder : path, optional
            The folder of an earlier run, to see which jobs are done already.
        backend : str, optional
            Overrides the sweep's backend.
        scheduler : str, Dask cluster or client, optional
            Where the jobs would run, as for `Sweep.run`.
        force : bool, default False
            Plan as if finished jobs were to run again.

        Returns
        -------
        pandas.DataFrame
            A row for each job, with rough ``seconds`` on one core and ``gigabytes``. Its ``status``
            is "done" if ``folder`` has its result. It is "invalid", with an ``error``, if the job
            would fail or cannot fit the cluster's wall time. Otherwise it is "missing", and the
            ``reason`` is "new" or says what has changed since the job's last result.
        """
        sweep, limit = self._definition, None
        backend = check_backend(backend or sweep.backend)
        if scheduler is None and sweep.runs_in_queue:
            # A table without a kind can only be meant for a submission.
            limit = sweep.site(submitting="kind" not in sweep.cluster).seconds
        elif scheduler in (None, "local") and backend != "cuda" and find_compiler() is None:
            backend = "runtime"  # as a run would fall back to
        return preview(sweep, SweepFolder(Path(folder)) if folder else None, backend, limit, force)

    def run(
        self,
        folder: str | PathLike[str],
        *,
        jobs: int | None = None,
        threads: int = 1,
        scheduler: Any = None,
        backend: str | None = None,
        force: bool = False,
        report: bool = True,
    ) -> pandas.DataFrame:
        """Run the jobs whose results are not yet in a folder, and wait for them.

        A job that fails stops no other, and is tried again next time. A job runs anew if any of its
        values, input files, code or revisions has changed. Other commands may work in the folder at
        the same time, and no job is done twice.

        Parameters
        ----------
        folder : path
            A new folder, or that of an earlier run. Each job's result goes into ``jobs/<job>`` in
            it.
        jobs : int, optional
            Jobs to run at once: by default one, or as many as the cluster's options say.
        threads : int, default 1
            Threads for each job's simulation and linear algebra. Another number changes the last
            digits.
        scheduler : str, Dask cluster or client, optional
            A running Dask cluster, whose workers must see ``folder`` and the inputs. "local" runs
            here even if the sweep has a cluster.
        backend : str, optional
            Overrides the sweep's backend.
        force : bool, default False
            Run finished jobs again.
        report : bool, default True
            Write ``report.html``.

        Returns
        -------
        pandas.DataFrame
            A row for each job, with its values and scores, as in the folder's ``results.csv``. A
            job that failed has its cause in the column ``error``.
        """
        check_counts(jobs, threads)
        sweep, place = self._definition, SweepFolder(Path(folder))
        backend = check_backend(backend or sweep.backend)
        if scheduler is None and not sweep.runs_in_queue:
            scheduler = "local"
        site = sweep.site() if scheduler is None else None
        if scheduler == "local":
            backend = Engine(backend).backend
        place.check()
        every = sweep.jobs(backend, check=site is not None)
        plan = sweep.plan(every, backend)
        start: Start = partial(run_on_scheduler, scheduler=scheduler)
        if scheduler == "local":
            start = partial(_run_here, n_workers=jobs or 1)
        elif site and (to_send := undone(place, every, backend, force)):
            most_seconds = check_queue(site, to_send, backend)
            start = partial(run_in_queue, site=site, n_workers=jobs, most_seconds=most_seconds)
        place.open(plan)
        with place.at_work_on(plan):
            order = order_for(place, backend, threads, report and len(every) == 1)
            missing = prepare(sweep, place, every, backend, force)
            failures = run_jobs(missing, order, place, start)
            return conclude(sweep.kind, place, plan, failed(failures), report)

    def submit(
        self,
        folder: str | PathLike[str],
        *,
        jobs: int | None = None,
        threads: int = 1,
        backend: str | None = None,
        force: bool = False,
        report: bool = True,
        dry_run: bool = False,
    ) -> pandas.DataFrame:
        """Send the jobs whose results are not yet in a folder to SLURM, and return at once.

        Nothing keeps running on this machine. The table and the report are written when the last
        job has ended. Jobs that are still in the queue are not sent again.

        Parameters
        ----------
        folder : path
            A new folder, or that of an earlier run. The nodes must see it under the same path.
        jobs : int, optional
            The most array tasks to run at once. By default, as the cluster's options say, or else
            as many as the queue allows.
        threads : int, default 1
            Threads for each job's simulation and linear algebra.
        backend : str, optional
            Overrides the sweep's backend.
        force : bool, default False
            Run finished jobs again.
        report : bool, default True
            Write ``report.html``.
        dry_run : bool, default False
            Submit nothing. Only say what would be asked for, and have SLURM check that.

        Returns
        -------
        pandas.DataFrame
            The table of `Sweep.status`, or with ``dry_run`` that of `Sweep.plan`.
        """
        check_counts(jobs, threads)
        backend = check_backend(backend or self._definition.backend)
        return submit(
            self._definition,
            SweepFolder(Path(folder)),
            backend,
            n_at_once=jobs,
            threads=threads,
            force=force,
            report=report,
            dry_run=dry_run,
        )

    @staticmethod
    def status(folder: str | PathLike[str]) -> pandas.DataFrame:
        """Show how far a sweep has got, and change nothing.

        The jobs are those of the last command that started in the folder. None of your code is run,
        so later edits do not show here. `Sweep.plan` shows those.

        Parameters
        ----------
        folder : path
            The sweep's folder.

        Returns
        -------
        pandas.DataFrame
            A row for each job. Its ``status`` is "done", "running", "waiting", "failed" with the
            cause in ``error``, or "missing" if nothing is going to run it.
        """
        return status_of(SweepFolder(Path(folder)))

    def export(
        self, folder: str | PathLike[str], *, backend: str | None = None, force: bool = False
    ) -> Path:
        """Write the jobs as C++ or CUDA code that builds with ``make``, and runs without Python.

        `Sweep.collect` turns its output into results. They equal those of the backend
        "cpp-portable" with the same compiler.

        Parameters
        ----------
        folder : path
            Where to write the code. It also gets a copy of the input files.
        backend : str, optional
            Overrides the sweep's backend. "cuda" gives CUDA code.
        force : bool, default False
            Replace an earlier export in that folder.

        Returns
        -------
        pathlib.Path
            The folder.
        """
        return export(
            self._definition, Path(folder).expanduser(), backend or self._definition.backend, force
        )

    @classmethod
    def collect(
        cls,
        exported: str | PathLike[str],
        folder: str | PathLike[str],
        *,
        finish_here: bool = True,
        report: bool = True,
    ) -> pandas.DataFrame:
        """Turn the output of an exported sweep into results.

        Parameters
        ----------
        exported : path
            The folder that `Sweep.export` wrote, after its jobs have run.
        folder : path
            The sweep folder to write the results to.
        finish_here : bool, default True
            Some simulations start from what an earlier one learnt, and so could not be exported
            with it. If True, they run on this machine. If False, they are added to ``exported``,
            for another round.
        report : bool, default True
            Write ``report.html``.

        Returns
        -------
        pandas.DataFrame
            A row for each job, as from `Sweep.run`. A job that has not run yet has the ``status``
            "missing".
        """
        return collect(Path(exported).expanduser().absolute(), Path(folder), finish_here, report)


def check_counts(jobs: int | None, threads: int) -> None:
    """Refuse a number of jobs or threads that is none."""
    for name, number in {"jobs": 1 if jobs is None else jobs, "threads": threads}.items():
        if not isinstance(number, int) or number < 1:
            raise InputError(f"{option(name)} must be a whole number from 1 up, but is {number!r}.")


def _run_here(works: Sequence[Work], n_workers: int) -> Iterator[tuple[int, Failure | None]]:
    n_workers = min(n_workers, len(works))
    if n_workers > 1:
        each = peak_bytes([work.job for work in works])
        if (n_fitting := max(int(free_bytes() / each), 1)) < n_workers:
            n_workers = n_fitting
            say(f"A job may need {gigabytes(each)}, so the memory allows {n_workers} at a time.")
    return run_locally(works, n_workers, works[0].order.threads)
