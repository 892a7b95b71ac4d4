"""Export a sweep as a folder that needs no Python, and collect what it gives."""

import json
import shutil
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas

from brianeeg.common.errors import BrianEEGError, InputError
from brianeeg.common.folders import whole_folder
from brianeeg.common.progress import progress, say
from brianeeg.engine.export.handover import Deferred, Handover
from brianeeg.engine.export.scripts import write_scripts
from brianeeg.engine.simulation import PORTABLE, check_backend
from brianeeg.tasks.base import versions
from brianeeg.tasks.cost import Cost
from brianeeg.tasks.small_world import SmallWorld
from brianeeg.tasks.sweep.conclusion import conclude
from brianeeg.tasks.sweep.folder import SweepFolder
from brianeeg.tasks.sweep.inputs import Fingerprints, files_of, moved, plain
from brianeeg.tasks.sweep.job import Failure, as_a_job, save, task_class
from brianeeg.tasks.sweep.sweep import Sweep

FORMAT = 1
MARKER = "export.json"
_MUST_MATCH = ("brianeeg", "brian2")


def export(sweep: Sweep, folder: Path, backend: str, force: bool) -> Path:
    """Write the folder, whole or not at all."""
    gpu = _check(sweep, backend)
    jobs = sweep._jobs("cuda" if gpu else PORTABLE)
    costs = list(sweep._costs(jobs))
    for job, cost in zip(jobs, costs, strict=True):
        if not isinstance(cost, Cost):
            raise InputError(f"The job with {dict(job.point)} cannot be exported. {cost}")
    with (
        whole_folder(folder, marker=MARKER, force=force) as draft,
        progress("Exporting") as advance,
    ):
        _write_description(sweep, draft, gpu)
        for number, job in enumerate(jobs):
            with as_a_job(1), suppress(Deferred):
                job.task(sweep._recordings)._run_on(Handover(draft, number, gpu=gpu), job.seed)
            advance((number + 1) / len(jobs))
        valid = [cost for cost in costs if isinstance(cost, Cost)]
        seconds, peak = max(c.seconds("cpp") for c in valid), max(c.peak_bytes for c in valid)
        write_scripts(draft, len(jobs), seconds, peak, gpu=gpu)
    return folder


def collect(exported: Path, folder: Path, finish_here: bool, report: bool) -> pandas.DataFrame:
    """Finish each job whose binaries have run."""
    sweep = _read_description(exported)
    jobs, place = sweep._jobs(sweep._backend), SweepFolder(folder)
    failures, gpu = {}, sweep._backend == "cuda"
    with place.opened(sweep._description() | {"backend": sweep._backend}):
        with progress("Collecting") as advance:
            for number, job in enumerate(jobs):
                advance(number / len(jobs))
                if place.summary(job) or _is_waiting(exported, number):
                    continue
                engine = Handover(exported, number, gpu=gpu, finish_here=finish_here)
                try:
                    with as_a_job(1), suppress(Deferred):
                        result = job.task(sweep._recordings)._run_on(engine, job.seed)
                        save(result, place.jobs / job.name, report and len(jobs) == 1)
                except Exception as error:
                    failures[job.name] = Failure.of(error)
                    if failures[job.name].stops_all:
                        raise
                place.record(job, failures.get(job.name))
        if waiting := sum(_is_waiting(exported, number) for number in range(len(jobs))):
            say(f"{waiting:,} job(s) have simulations to run: `make run` there, and collect again.")
        return conclude(sweep, place, jobs, failures, report)


def _check(sweep: Sweep, backend: str) -> bool:
    """Refuse what cannot be exported, and tell whether it is for a GPU."""
    if check_backend(backend) == "runtime":
        raise InputError("The runtime backend is Python. Export with --backend cpp or cuda.")
    if sweep._kind is SmallWorld:
        raise InputError("SmallWorld simulates nothing, so there is nothing to export. Run it.")
    if sweep._settings.get("fitness") or "fitness" in sweep._grid.names:
        raise InputError(
            "Evolution with a fitness function cannot be exported, as Python must judge each "
            "subject before the next is born. Use `brianeeg run`, or leave fitness out."
        )
    return backend == "cuda"


def _is_waiting(exported: Path, job: int) -> bool:
    simulations = (exported / "jobs" / str(job)).glob("*/build")
    return any(not build.with_name("done").exists() for build in simulations)


def _write_description(sweep: Sweep, folder: Path, gpu: bool) -> None:
    prints = Fingerprints()

    def copy(path: Path) -> Path:
        path = path.expanduser()
        inside = Path("inputs", prints.of_file(path).name[:8])
        for file in files_of(path):
            target = folder / inside / file.relative_to(path.parent)
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, target)
        return inside / path.name

    def refuse(value: Any) -> None:
        raise InputError(f"An export needs files, not a {type(value).__name__}. Give its path.")

    document = {
        "format": FORMAT,
        "task": sweep._kind.__name__.lower(),
        "backend": "cuda" if gpu else PORTABLE,
        "versions": versions(),
        "scores": sweep._scores,
        **_with_files(sweep._settings, sweep._grid.axes, copy),
    }
    text = json.dumps(document, indent=2, default=refuse)
    (folder / MARKER).write_text(text + "\n", encoding="utf-8")


def _read_description(folder: Path) -> Sweep:
    try:
        document = json.loads((folder / MARKER).read_bytes())
        if document["format"] > FORMAT:
            raise BrianEEGError(f"{folder} has format {document['format']}. Upgrade brianeeg.")
        if odd := [n for n in _MUST_MATCH if document["versions"][n] != versions()[n]]:
            wanted = " ".join(f"{name}=={document['versions'][name]}" for name in odd)
            raise BrianEEGError(f"{folder} can be collected only with {wanted}, which exported it.")
        axes = {tuple(key.split(", ")): rows for key, rows in document["grid"].items()}
        parts = _with_files(document["settings"], axes, lambda path: folder / path)
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            f"{folder} has no readable {MARKER}. Give the folder that `brianeeg export` wrote."
        ) from None
    grid = {
        key: rows if ", " in key else [r[0] for r in rows] for key, rows in parts["grid"].items()
    }
    sweep, kind = Sweep.__new__(Sweep), task_class(document["task"])
    sweep._define(kind, parts["settings"], grid, document["backend"], {}, document["scores"], None)
    sweep._home = folder
    return sweep


def _with_files(settings: Mapping[str, Any], axes: Mapping[Any, Any], move: Any) -> dict[str, Any]:
    return {
        "settings": {name: moved(name, value, move) for name, value in settings.items()},
        "grid": {
            ", ".join(names): [
                [moved(name, plain(value), move) for name, value in zip(names, row, strict=True)]
                for row in rows
            ]
            for names, rows in axes.items()
        },
    }
