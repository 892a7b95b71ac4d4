"""The device: Brian2's ``cpp_standalone``, with our loops, our project and a cache of builds."""

import functools
import gc
import os
import re
import shlex
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from brian2 import BrianObject, Quantity, Synapses, prefs, second
from brian2.core.namespace import get_local_namespace
from brian2.utils.logger import get_logger

from brianeeg.common.errors import InputError
from brianeeg.engine.building.builder import build, build_with_make
from brianeeg.engine.patches import mend_check_of_states, unknown_text
from brianeeg.engine.schedule import Run, Step
from brianeeg.engine.standalone.gsl import admit_gsl, refuse_broken_gsl
from brianeeg.engine.standalone.guards import checks_before
from brianeeg.engine.standalone.program import RUN, Call
from brianeeg.engine.standalone.project import Options, Project, write_project
from brianeeg.engine.standalone.recording import RecordingDevice
from brianeeg.engine.standalone.refusals import (
    RunError,
    reason_for_stopping,
    refuse_python_steps,
    refuse_shared_names,
)
from brianeeg.engine.texts import CompiledTemplates

THREADS = "devices.cpp_standalone.openmp_threads"
BINARY = "main.exe" if sys.platform == "win32" else "main"
_ALREADY_RUN = "The network has already been built and run before. "


class FastDevice(RecordingDevice):
    """Does all that ``cpp_standalone`` does, through the same methods."""

    build_on_run: bool
    # Any other text is the user's C++.
    known_reports: tuple[str | None, ...] = (None, "text", "stdout", "stderr")

    def __init__(self) -> None:
        super().__init__()
        self.project: Project | None = None
        self._has_inserted_code = False

    def activate(self, build_on_run: bool = True, **options: Any) -> None:
        """Become the current device. `options` are for `build`."""
        super().activate(build_on_run=build_on_run, **options)
        admit_gsl()
        mend_check_of_states()
        if not self.sealed:
            _spare_the_collector()
        self.code_object_class().templater.env.bytecode_cache = CompiledTemplates()

    def code_object(self, *arguments: Any, **keywords: Any) -> Any:
        """Generate the code of one object."""
        code = super().code_object(*arguments, **keywords)
        if code.template_name == "synapses_create_array":  # which runs at once
            self.main_queue += [("insert_code", line) for line in checks_before(self, code)]
        return code

    def insert_code(self, slot: str, code: str) -> None:
        """Insert C++ into ``main.cpp``."""
        self._has_inserted_code = True
        super().insert_code(slot, code)

    def apply_run_args(self) -> None:
        """Apply ``run_args`` at this point of the script, and not just before the first run."""
        has_inserted_code = self._has_inserted_code
        super().apply_run_args()
        self._has_inserted_code = has_inserted_code  # that line was Brian2's, not the user's

    @contextmanager
    def run_function(self, name: str, include_in_parent: bool = True) -> Iterator[None]:
        """Divert what the script does within a ``with`` block into a C++ function."""
        self.main_queue.append(("start_run_func", (name, include_in_parent)))
        try:
            yield
        finally:
            self.main_queue.append(("end_run_func", (name, include_in_parent)))

    def network_run(
        self,
        net: Any,
        duration: Quantity,
        report: Any = None,
        report_period: Quantity = 10 * second,
        namespace: Any = None,
        profile: bool | None = None,
        level: int = 0,
        **kwds: Any,
    ) -> None:
        """Add a run to the project, and with ``build_on_run`` build and run that."""
        parts = net.sorted_objects
        refuse_python_steps(parts)
        refuse_broken_gsl(parts)
        if not float(duration) < float("inf"):
            raise InputError(f"Cannot run for {duration}. Give a finite duration.")
        if namespace is None:
            namespace = get_local_namespace(level=level + 2)
        n_queued, had_run_args = len(self.main_queue), self.run_args_applied
        build_on_run, self.build_on_run = self.build_on_run, False
        try:
            super().network_run(net, duration, report, report_period, namespace, profile, **kwds)
        finally:
            self.build_on_run = build_on_run
        self._has_inserted_code |= report not in self.known_reports
        # Brian2 overlooks synapses that lie within another object.
        self.synapses |= {part for part in parts if isinstance(part, Synapses)}
        steps = [
            Step(part.clock, self.code_objects[code.name], part, f"_run_{code.name}")
            for part in parts
            if part.active
            for code in part.code_objects
        ]
        call = Call(
            run=Run(net, steps, profiled=bool(self.enable_profiling)),
            clocks=sorted(net._clocks, key=lambda clock: clock.name),
            duration=float(duration),
            reports=report is not None,
            report_period=float(report_period),
            applies_run_args=not had_run_args,
            code_before=list(self.code_lines["before_network_run"]),
            code_after=list(self.code_lines["after_network_run"]),
        )
        self._replace_brians_run(n_queued, call)
        if build_on_run:
            if self.has_been_run:
                raise RuntimeError(
                    f"{_ALREADY_RUN}For several runs, give set_device build_on_run=False, and "
                    "call device.build() after the last."
                )
            self.build(direct_call=False, **self.build_options)

    def build(
        self,
        directory: str | os.PathLike[str] | None = "output",
        results_directory: str = "results",
        compile: bool = True,
        run: bool = True,
        debug: bool = False,
        clean: bool = False,
        with_output: bool = True,
        additional_source_files: Sequence[str] | None = None,
        run_args: Any = None,
        direct_call: bool = True,
        **unknown: Any,
    ) -> None:
        """Write the project, compile it and run it. The arguments are ``cpp_standalone``'s.

        With `clean`, nothing is taken from the cache.
        """
        if self.build_on_run and direct_call:
            raise RuntimeError(
                "With build_on_run=True, the default, run() builds the project. To call "
                "device.build() yourself, give set_device build_on_run=False."
            )
        if self.has_been_run:
            raise RuntimeError(
                f"{_ALREADY_RUN}For another simulation, call device.reinit() and "
                "device.activate(), then set the build options and defaultclock.dt again."
            )
        unknown.pop("profile", None)  # set_device takes this for every run
        if unknown:
            raise TypeError(f"Unknown keyword argument '{next(iter(unknown))}' for device.build.")
        if Path(results_directory).is_absolute():
            raise TypeError(f"results_directory must be a relative path, not {results_directory}.")
        if directory is None:
            directory = tempfile.mkdtemp(prefix="brian_standalone_")
        self.project_dir = os.fspath(directory)
        folder = Path(directory).absolute()
        self.results_dir = f"{os.path.normpath(folder / results_directory)}{os.sep}"
        self.write(folder, debug=debug, more_sources=list(additional_source_files or ()))
        if compile:
            self.compile_source(self.project_dir, None, debug, clean)
            if run:
                self.run(self.project_dir, results_directory, with_output, run_args)

    def write(self, folder: Path, **options: Any) -> Project:
        """Write the project into `folder`, with some of the fields of `Options`."""
        refuse_shared_names(self.networks)
        chosen = Options(threads=_threads(), has_foreign_main=self._has_foreign_main(), **options)
        self.project = write_project(self, folder, chosen)
        return self.project

    def compile_source(self, directory: str, compiler: Any, debug: bool, clean: bool) -> None:
        """Make the binary of the written project."""
        assert self.project
        started, folder, recipe = time.time(), Path(directory).absolute(), self.project.recipe
        (folder / BINARY).unlink(missing_ok=True)  # a failed build must not leave the last one
        make = shlex.split(prefs["devices.cpp_standalone.make_cmd_unix"])
        arguments = shlex.split(" ".join(prefs["devices.cpp_standalone.extra_make_args_unix"]))
        jobs = re.fullmatch(r"(?:-j ?(\d*))?", " ".join(arguments))
        if make != ["make"] or not jobs or recipe.needs_make:
            build_with_make(folder, [*make, *arguments])
        else:
            n_jobs = int(jobs[1] or os.cpu_count() or 1) if arguments else 1
            build(folder, recipe, folder / BINARY, jobs=max(n_jobs, 1), reuse=not clean)
        self.timers["compile"]["make"] = time.time() - started

    def run(
        self,
        directory: str | None = None,
        results_directory: str | None = None,
        with_output: bool = True,
        run_args: Any = None,
    ) -> None:
        """Run the binary. The arguments are ``cpp_standalone``'s."""
        if self.project_dir is None and directory is None:
            raise RunError("There is no binary to run yet. Call device.build() first.")
        try:
            super().run(directory, results_directory, with_output, run_args)
        except RuntimeError as error:
            raise reason_for_stopping(Path(self.results_dir)) or error from None

    def delete(
        self,
        code: bool = True,
        data: bool = True,
        run_args: bool = True,
        directory: bool = True,
        force: bool = False,
    ) -> None:
        """Delete parts of the project. Files that the build did not make go only with `force`."""
        if self.project is None:
            return
        if directory and not (code and data and run_args):
            raise ValueError("To delete the directory, code, data and run_args must be True too.")
        folder, results = self.project.folder, Path(self.results_dir)
        files = []
        if data:
            files += [results / self.get_array_filename(var) for var in self.arrays]
            files += [
                results / f"{name}.txt" for name in ("last_run_info", "profiling_info", "error")
            ]
        if code:
            objects = [folder / name for name in self.project.recipe.objects.values()]
            files += [folder / name for name in (*self.project.sources, *self.project.data, BINARY)]
            files += [*objects, *(file.with_suffix(".d") for file in objects)]
        if run_args:
            names = [name + end for name in self.run_args_arrays for end in ("", ".lock")]
            files += [folder / "static_arrays" / name for name in names]
        for file in files:
            file.unlink(missing_ok=True)
        if directory and force:
            shutil.rmtree(folder, ignore_errors=True)
        elif directory:
            _remove_if_empty(folder, results)

    def _replace_brians_run(self, n_queued: int, call: Call) -> None:
        """Put `call` in place of the run that Brian2 queued after `n_queued` entries."""
        queued = self.main_queue[n_queued:]
        kinds = [kind for kind, _ in queued]
        place = kinds.index("run_network")
        added = re.findall(r"\.add\(&\w+, (_run_\w+)\);", "\n".join(queued[place][1][1]))
        if added[: len(call.run.steps)] != [step.function for step in call.run.steps]:
            raise unknown_text("the steps of a run")
        queued[place] = RUN, call
        # Delays must be checked before any queue is made for them.
        prepared = [entry[0] for kind, entry in queued if kind == "before_run_code_object"]
        codes = [*prepared, *(step.code for step in call.run.steps)]
        lines = dict.fromkeys(line for code in codes for line in checks_before(self, code))
        first = kinds.index("before_run_code_object") if prepared else place
        checks = [("insert_code", line) for line in lines]
        self.main_queue[n_queued:] = [*queued[:first], *checks, *queued[first:]]

    def _has_foreign_main(self) -> bool:
        inserted = self._has_inserted_code or any(self.code_lines.values())
        return bool(inserted or self.headers or prefs["codegen.cpp.headers"])


@functools.cache
def _spare_the_collector() -> None:
    """Keep Python's garbage collector from walking all of SymPy again at each run and at exit.

    That takes as long as generating the code. Brian2's objects must stay collectable, since they
    give their names back when they go.
    """
    if not BrianObject.__instances__():
        gc.freeze()


def _threads() -> int:
    if prefs[THREADS] < 0:
        raise InputError(f"prefs.{THREADS} is {prefs[THREADS]}. It cannot be negative.")
    return int(prefs[THREADS])


def _remove_if_empty(folder: Path, results: Path) -> None:
    parts = ("brianlib", "code_objects", "include", "results", "static_arrays", "")
    for each in (results, *(folder / name for name in parts)):
        with suppress(OSError):
            each.rmdir()
    if folder.exists():
        left = ", ".join(sorted(f'"{file.name}"' for file in folder.rglob("*") if file.is_file()))
        get_logger("brian2.devices.cpp_standalone.device").warn(
            f"Not deleting the '{folder}' directory, because it holds other files: {left}",
            name_suffix="delete_skips_directory",
        )
