"""Turn what a device has taken down into a folder of C++, with a recipe for building it."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import brian2
from brian2 import prefs
from brian2.devices.cpp_standalone.codeobject import CPPStandaloneCodeObject
from brian2.devices.cpp_standalone.device import CPPStandaloneDevice

from brianeeg.engine.building.recipe import Recipe
from brianeeg.engine.fast.source import HEADERS
from brianeeg.engine.foreign import has_foreign_files, is_foreign, is_our_folder
from brianeeg.engine.patches import BRIAN2, patched
from brianeeg.engine.schedule import Run
from brianeeg.engine.standalone.assignments import SCRIPT, VALUES, Script
from brianeeg.engine.standalone.guards import checked_lookups
from brianeeg.engine.standalone.objects import Row, array_table, objects_sources
from brianeeg.engine.standalone.program import RUN, main_source
from brianeeg.engine.standalone.recording import RecordingDevice
from brianeeg.engine.standalone.settings import (
    compile_flags,
    is_optimised,
    recipe_for,
    users_macros,
)
from brianeeg.engine.standalone.units import (
    SETUP,
    STEPS,
    entry_points,
    fold,
    without_debug_message,
)

_INCLUDE = Path(__file__).with_name("include")
_BRIAN2 = Path(brian2.__file__).parent


@dataclass(frozen=True)
class Options:
    """What a build is asked for.

    Attributes
    ----------
    has_foreign_main : bool
        Whether the script put C++ of its own into ``main.cpp``.
    late : collection of str
        The names of the objects that first run at `late_from`, in seconds.
    """

    threads: int = 0
    debug: bool = False
    more_sources: Sequence[str] = ()
    has_foreign_main: bool = False
    late: Collection[str] = ()
    late_from: float = 0.0


@dataclass(frozen=True)
class Project:
    """A written project. `sources` and `data` name its files, relative to `folder`."""

    folder: Path
    recipe: Recipe
    sources: Sequence[str]
    data: Sequence[str]


def is_foreign_code(device: CPPStandaloneDevice, code: Any) -> bool:
    """Tell whether the file of a code object holds or includes any of the user's C++."""
    return bool(
        device.headers
        or prefs["codegen.cpp.headers"]
        or not type(code).__module__.startswith(("brian2.", "brianeeg."))
        or "#include" in code.code.cpp_file.partition("SUPPORT CODE")[2]
        or is_foreign(code.variables)
        or has_foreign_files(code.compiler_kwds)
    )


def write_project(device: RecordingDevice, folder: Path, options: Options) -> Project:
    """Write the sources, the data and the makefile."""
    for name in ("brianlib", "code_objects", "include", "results", "static_arrays"):
        (folder / name).mkdir(parents=True, exist_ok=True)
    device.write_static_arrays(str(folder))
    script = Script()
    table = array_table(device, script)
    codes = list(device.code_objects.values())
    foreign = {code.name for code in codes if is_foreign_code(device, code)}
    has_foreign_code = bool(foreign or options.has_foreign_main or options.more_sources)
    device.has_foreign_code = has_foreign_code

    varying = _lists_of_synapses(device)
    texts = _code_texts(device, varying, options.debug)
    runs = [_copy_of(call.run, options.late) for kind, call in device.main_queue if kind == RUN]
    device.rewrite(texts, runs)
    _check_links(device, texts)
    flags = compile_flags(device, debug=options.debug)
    # Up to 2.9, Brian2 reports the CPU time of a run on one thread, and later the time that passed.
    counts_cpu_time = BRIAN2 < (2, 10) and not options.threads and not device.sealed
    files = _headers(codes) | objects_sources(
        device,
        table,
        _lengths(device, table, varying.values(), script),
        users_macros(flags),
        counts_cpu_time=counts_cpu_time,
        uses_queues=has_foreign_code or _uses_queues(device, texts),
    )
    files |= texts
    code_files = sorted(file for file in texts if file.endswith(".cpp"))
    called = [name for file in code_files for name in entry_points(texts[file])]
    files["main.cpp"] = main_source(
        device, script, runs, called, threads=options.threads, late_from=options.late_from
    )
    units = _fold_into_units(files, device, runs, foreign, options, flags)
    units |= {str(file): [] for file in options.more_sources}
    openmp = ["-fopenmp"] if options.threads else []
    recipe = recipe_for(device, units, flags, [*device.flags, *openmp])
    files["makefile"] = recipe.makefile()

    for name, text in files.items():
        _write(folder / name, text)
    script.write(folder, {row.name: number for number, row in enumerate(table)})
    device.values.write(folder)
    data = [SCRIPT, VALUES, *(row.file for row in table if not row.is_result)]
    return Project(folder, recipe, sorted(files), data)


class _Texts(dict[str, str]):
    """Stands in for Brian2's writer of files."""

    def write(self, name: str, text: str) -> None:
        self[name] = text


def _lists_of_synapses(device: RecordingDevice) -> dict[Any, str]:
    """Find the arrays given to ``connect``, whose length may change with the seed."""
    return {
        code.variables[name]: device.arrays[code.variables[name]]
        for code in device.code_objects.values()
        if code.template_name == "synapses_create_array"
        for name in ("sources", "targets")
    }


def _code_texts(device: RecordingDevice, varying: Mapping[Any, str], debug: bool) -> dict[str, str]:
    texts, sizes = _Texts(), {var: var.size for var in varying}
    try:
        for var, name in varying.items():
            var.size = f"brian::_num_{name}"
        device.generate_codeobj_source(texts)
    finally:
        for var, size in sizes.items():
            var.size = size
    return {name: text if debug else without_debug_message(text) for name, text in texts.items()}


def _lengths(
    device: RecordingDevice, table: Sequence[Row], varying: Collection[str], script: Script
) -> dict[str, str]:
    """Write the length of each fixed array whose ``_num_`` constant some code may read."""
    checks = " ".join(line for kind, line in device.main_queue if kind == "insert_code")
    return {
        row.name: script.number(row.size) if row.name in varying else str(row.size)
        for row in table
        if not row.is_growing
        and (device.has_foreign_code or row.name in varying or f"_num_{row.name}" in checks)
    }


def _uses_queues(device: RecordingDevice, texts: Mapping[str, str]) -> bool:
    """Tell whether any code still reaches into one of Brian2's pathways."""
    names = "|".join(path.name for synapses in device.synapses for path in synapses._pathways)
    return bool(names) and any(re.search(rf"\b(?:{names})\.\w", text) for text in texts.values())


def _check_links(device: RecordingDevice, texts: dict[str, str]) -> None:
    """Guard linked variables in every file, since a code object may have been fused into any."""
    for code in device.code_objects.values():
        for lookup, checked in checked_lookups(device, code):
            texts |= {name: text.replace(lookup, checked) for name, text in texts.items()}


def _copy_of(run: Run, late: Collection[str]) -> Run:
    """Copy a run for the fast loops to rearrange, as a script may build more than once."""
    steps = [replace(step, late=step.part.name in late) for step in run.steps]
    return Run(run.network, steps, run.profiled)


def _headers(codes: Sequence[Any]) -> dict[str, str]:
    """Gather our headers and Brian2's, so that the folder needs neither package."""
    ours = {f for c in codes for f in c.compiler_kwds.get("include_dirs", []) if is_our_folder(f)}
    files = {
        f"include/{file.name}": file.read_text(encoding="utf-8")
        for folder in (_INCLUDE, HEADERS, *map(Path, sorted(ours)))
        for file in sorted(folder.iterdir())
        if file.suffix in (".h", ".cpp")
    }
    library = {file.name: file for file in _BRIAN2.glob("devices/cpp_standalone/brianlib/*.h")}
    queue = "spikequeue.h" if BRIAN2 >= (2, 10) else "cspikequeue.cpp"
    library["spikequeue.h"] = _BRIAN2 / "synapses" / queue
    library["stdint_compat.h"] = _BRIAN2 / "synapses" / "stdint_compat.h"
    files |= {
        f"brianlib/{name}": file.read_text(encoding="utf-8") for name, file in library.items()
    }
    if BRIAN2 < (2, 11):  # brianeeg_standard.h includes these where they are needed
        for name in ("brianlib/clocks.h", "brianlib/spikequeue.h"):
            files[name] = patched(files[name], r"^#include<(iostream|map)>", "", where=name)
    name = "brianlib/spikequeue.h"
    files[name] = patched(files[name], r"^#include<iterator>", "#include<iosfwd>", where=name)
    files[name] = f"#pragma once\n{files[name]}"
    # Brian2's queue is the one without OpenMP, as the fast loops share their work out themselves.
    one_thread = {"get_num_threads": "1", "get_thread_num": "0"}
    classes = CPPStandaloneCodeObject.templater.synapses_classes(
        None, None, openmp_pragma=lambda kind: one_thread.get(kind, "")
    )
    files["synapses_classes.h"] = classes.h_file
    files["network.h"] = '#include "objects.h"\n'
    return files


def _fold_into_units(
    files: dict[str, str],
    device: RecordingDevice,
    runs: Sequence[Run],
    foreign: Collection[str],
    options: Options,
    flags: Sequence[str],
) -> dict[str, list[str]]:
    """Add the files that fold others together, and return all to compile, with their flags."""
    hot = {step.function for run in runs for step in run.steps}
    hot |= {function for run in runs for function in (*run.prepare, *run.before, *run.after)}
    hot |= {f"_run_{name}" for name, code in device.code_objects.items() if device.is_hot(code)}
    steps: dict[str, str] = {}
    setup: dict[str, str] = {}
    apart = []
    for file in sorted(name for name in files if re.fullmatch(r"code_objects/.*\.cpp", name)):
        if re.sub("^(before|after)_run_", "", Path(file).stem) in foreign:
            apart.append(file)
        else:
            (steps if hot.intersection(entry_points(files[file])) else setup)[file] = files[file]
            files.pop(file.removesuffix(".cpp") + ".h", None)
    loop = ["include/brianeeg_network.cpp"]
    rest = ["include/brianeeg_runtime.cpp", "objects.cpp"]
    (apart if options.has_foreign_main else rest).append("main.cpp")
    for unit, sources, whole, defines in (
        (STEPS, steps, loop, []),
        (SETUP, setup, rest, ["BRIANEEG_SETUP"]),
    ):
        files[unit], folded = fold(
            sources, {name: files[name] for name in whole}, defines, users_macros(flags)
        )
        files.update(folded)
    # Linked in this order, the optimised copy of each shared inline function is the one kept.
    return {
        STEPS: [],
        **{file: [] for file in apart},
        SETUP: ["-Og"] if is_optimised(flags) else [],
    }


def _write(file: Path, text: str) -> None:
    """Leave a file that is the same alone, so that make does not build it again."""
    content = text.encode()
    if not file.is_file() or file.read_bytes() != content:
        file.write_bytes(content)
