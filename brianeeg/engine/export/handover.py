"""An engine that writes simulations into a folder, and later reads what they gave.

A task runs on it twice. The first time, each simulation is written out and `Deferred`. The second
time, the task builds the same networks again, and their monitors read the binary's output.
"""

import logging
import os
import re
import shutil
import sys
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from brian2 import Network, Quantity
from brian2.devices.device import Device

from brianeeg.common.errors import BrianEEGError
from brianeeg.engine.cuda import OLDEST_GPU, cuda_device
from brianeeg.engine.export.movable import digest_of, movable_files
from brianeeg.engine.simulation import PORTABLE, Engine
from brianeeg.engine.standalone.for_tasks import TaskDevice

_CUDA_SOURCES = ("*.cpp", "*.h", "*.hpp", "*.cu", "*.cuh", "makefile")


class Deferred(Exception):
    """The task cannot go on until a binary has run."""


class Handover(Engine):
    """Serves job number `job` of the exported folder `root`.

    With `finish_here`, a simulation that could not be exported, because it starts from what an
    earlier one learnt, runs on this machine. Otherwise it is added to the folder.
    """

    def __init__(self, root: Path, job: int, *, gpu: bool, finish_here: bool = False) -> None:
        super().__init__("runtime")
        self.backend = "cuda" if gpu else PORTABLE
        self._root, self._job, self._count = root, root / "jobs" / str(job), 0
        self._finish_here = finish_here and not gpu and self._compiler is not None

    def each(self, *works: Callable[[], Any]) -> list[Any]:
        """Go on to the next piece of work where one is deferred."""
        outcomes = []
        for work in works:
            try:
                outcomes.append(work())
            except Deferred:
                continue
        if len(outcomes) < len(works):
            raise Deferred
        return outcomes

    def _device(self, folder: Path) -> Device:
        if self.backend == "cuda":
            return cuda_device(compute_capability=OLDEST_GPU, portable=True)
        return TaskDevice(folder, portable=True)

    def _run_binary(self, device: TaskDevice, label: str) -> None:
        place = self._next_place()
        if self._finish_here and not place.exists():
            super()._run_binary(device, label)
            return
        assert device.project
        files = movable_files(device.project)
        self._hand_over(place, device.folder, digest_of(files)[:16], files)
        self.timings["simulation"] += device.read_output(place / "results")

    def _run_on_gpu(
        self, device: Any, network: Network, stages: Iterator[Quantity], folder: str
    ) -> None:
        disabled = logging.root.manager.disable
        logging.disable(logging.INFO)  # Brian2CUDA would list its preferences for every job
        try:
            for stage in stages:
                network.run(stage, namespace={})
            device.build(directory=folder, compile=False, run=False)
        finally:
            logging.disable(disabled)
        _make_movable(Path(folder) / "makefile")
        place = self._next_place()
        # Brian2CUDA's sources vary from one process to the next, and hold the seed.
        build = f"{self._job.name}-{place.name}"
        self._hand_over(place, Path(folder), build, _cuda_files(device, Path(folder)))
        device.results_dir, device.has_been_run = f"{place / 'results'}{os.sep}", True

    def _next_place(self) -> Path:
        self._count += 1
        return self._job / str(self._count - 1)

    def _hand_over(
        self, place: Path, project: Path, build: str, files: Mapping[str, bytes]
    ) -> None:
        """Return if the simulation at `place` has finished, or else write it and defer."""
        if not (place / "build").is_file():
            self._write(place, project, build, files)
        if (place / "build").read_text(encoding="utf-8").strip() != build:
            raise BrianEEGError(
                f"{place} was exported from another network than this installation makes. "
                "Collect with the versions that export.json names, or export again."
            )
        if not (place / "done").exists():
            raise Deferred

    def _write(self, place: Path, project: Path, build: str, files: Mapping[str, bytes]) -> None:
        for name, content in files.items():
            # Leaving a file that is there keeps make from building it again.
            if not (copy := self._root / "builds" / build / name).exists():
                copy.parent.mkdir(parents=True, exist_ok=True)
                copy.write_bytes(content)
        shutil.copytree(project / "static_arrays", place / "static_arrays", dirs_exist_ok=True)
        (place / "results").mkdir(exist_ok=True)
        (place / "results" / "keep").touch()  # some ways of copying drop an empty folder
        (place / "build").write_text(build + "\n", encoding="utf-8", newline="\n")


def _cuda_files(device: Any, project: Path) -> dict[str, bytes]:
    """Return Brian2CUDA's project by name, with the headers that its code objects name."""
    codes = device.code_objects.values()
    folders = {Path(f) for code in codes for f in code.compiler_kwds.get("include_dirs", [])}
    homes = [*((folder, "include") for folder in sorted(folders)), (project, "")]
    return {
        Path(inside, file.relative_to(home)).as_posix(): file.read_bytes()
        for home, inside in homes
        for pattern in _CUDA_SOURCES
        for file in home.rglob(pattern)
    }


def _make_movable(makefile: Path) -> None:
    """Take this machine's paths out of Brian2CUDA's makefile."""
    text = re.sub(r"NVCC = @\S+", "NVCC = nvcc", makefile.read_text(encoding="utf-8"))
    text = re.sub(r"-I\s?/[^\s\"]+ ?", "", text).replace("-I. ", "-I. -Iinclude ")
    prefix = re.escape(sys.prefix)
    text = re.sub(rf" (-L|-Xlinker -R|-Xlinker -rpath,){prefix}[^\s\"]*", "", text)
    makefile.write_text(text, encoding="utf-8", newline="\n")
