"""A C++ standalone device whose sources depend on the shape of a network, not on its numbers."""

import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from brian2 import BrianObject, Clock, Network, Quantity, second
from brian2.core.variables import DynamicArrayVariable
from brian2.devices.cpp_standalone.device import CPPStandaloneDevice

from brianeeg.common.errors import BrianEEGError
from brianeeg.common.progress import Advance
from brianeeg.engine.compiler import Compiler, cached_binary
from brianeeg.engine.fast.code import HEADERS, FastCodeObject
from brianeeg.engine.processes import child
from brianeeg.engine.unity import LEVELS, write_units

_HEADER = Path(__file__).with_name("brianeeg_run.h")
_MOST_VALUES_KEPT = 100_000


class CachedDevice(CPPStandaloneDevice):
    """Generates a project into `folder`, and takes its binary from the cache where it can.

    Brian2 writes the seed, single values and array lengths into the source, and random wiring
    changes those lengths with every seed. This device moves them all into files.
    """

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self.folder = folder
        self._numbers: list[int] = []
        self._stepped: dict[str, str] = {}
        (folder / "static_arrays").mkdir(parents=True, exist_ok=True)

    def code_object_class(self, codeobj_class: Any = None, fallback_pref: Any = None) -> Any:
        """Use the fast templates, unless an object brings its own."""
        return codeobj_class or FastCodeObject

    def seed(self, seed: int | None = None) -> None:
        """Seed the generator from a number that is read at run time."""
        self.insert_code("main", f"brianeeg::seed({self._number(seed or 0)});")

    def resize(self, var: Any, new_size: int) -> None:
        """Resize to a length that is read at run time."""
        super().resize(var, self._number(new_size))

    def fill_with_array(self, var: Any, arr: Any) -> None:
        """Set a variable from a file, of which neither Python nor the binary keeps a copy."""
        values, name = np.asarray(arr), self.get_array_name(var, access_data=False)
        if isinstance(var, DynamicArrayVariable):
            if values.size <= 1:  # one value for a number of synapses that only the binary knows
                super().fill_with_array(var, arr)
                return
            self.array_cache[var] = None
            place = f"{name}.data(), {name}.size()*sizeof({name}[0])"
        elif values.size == 0:
            return
        else:
            values = self.array_cache[var] = np.full(var.size, values, dtype=var.dtype)
            place = f"{name}, {self._number(values.nbytes)}"
        # Clocks start at zero anyway, and Brian2 winds them back in an order that varies.
        if not isinstance(var.owner, Clock) or values.any():
            file = f"static_arrays/values{len(self._numbers)}_{len(self.main_queue)}"
            values.astype(var.dtype, copy=False).tofile(self.folder / file)
            self.insert_code("main", f'brianeeg::load("{file}", {place});')

    def write_static_arrays(self, directory: str) -> None:
        """Write the arrays, and declare them with lengths that are read at run time."""
        super().write_static_arrays(directory)
        self.static_array_specs: list[tuple[str, str, Any, str]] = [
            (name, c_type, self._number(length), file)
            for name, c_type, length, file in self.static_array_specs
        ]

    def generate(
        self,
        network: Network,
        duration: Quantity,
        late: Sequence[BrianObject] = (),
        late_from: Quantity = 0 * second,
    ) -> None:
        """Write the project for one run of `network`, whose `late` parts wait until `late_from`."""
        clock = min((part.clock for part in network.sorted_objects), key=lambda c: (c.dt_, c.name))
        steps = self._number(max(1, round(float(duration) / clock.dt_)))
        self.insert_code("before_network_run", f"brianeeg::steps_in_run = {steps};")
        self.insert_code(
            "before_network_run", f"{network.name}.add(&{clock.name}, brianeeg::count_step);"
        )
        self.insert_code("after_network_run", "brianeeg::report_loop_time();")
        waiting = {part.name for part in Network(late).sorted_objects}
        network.run(duration, namespace={})
        self._read_at_run_time(float(duration))
        is_late = f"brianeeg::steps_done >= {self._number(round(float(late_from) / clock.dt_))}"
        self._stepped = {
            code.name: is_late if part.name in waiting else "true"
            for part in network.sorted_objects
            for code in part.code_objects
        }
        self.build(directory=str(self.folder), compile=False, run=False)
        shutil.copy(_HEADER, self.folder)
        np.array(self._numbers, dtype=np.int64).tofile(self.folder / "static_arrays" / "numbers")
        # While the binary runs, Python need not hold what it can read from the results afterwards.
        self.static_arrays.clear()
        for var, values in self.array_cache.items():
            if values is not None and values.size > _MOST_VALUES_KEPT:
                self.array_cache[var] = None

    def generate_objects_source(self, *arguments: Any) -> None:
        """Write the arrays' declarations."""
        with self._lengths_read_at_run_time():
            super().generate_objects_source(*arguments)

    def generate_codeobj_source(self, writer: Any) -> None:
        """Write the code objects."""
        with self._lengths_read_at_run_time():
            super().generate_codeobj_source(writer)

    def write_units(self) -> None:
        """Write the files that are compiled."""
        zeroed = {name for _, name in self.zero_arrays}
        write_units(self.folder, self.writer.source_files, self._stepped, zeroed)

    def binary(self, compiler: Compiler) -> tuple[Path, bool]:
        """Return the project's binary, and whether it had to be compiled."""
        self.write_units()
        return cached_binary(compiler, self.folder, LEVELS, header_folders(self))

    def execute(self, binary: Path, advance: Advance) -> float:
        """Run `binary` on the project's data, and return the seconds of its run loop."""
        lines = []
        with child([str(binary), "--results_dir", f"results{os.sep}"], self.folder) as process:
            for line in process.stdout or ():
                if line.startswith("progress "):
                    advance(float(line.split()[1]))
                else:
                    lines.append(line.rstrip())
            status = process.wait()
        return self.read_output(lines, self.folder / "results", status)

    def read_output(self, lines: Sequence[str], results: Path, status: int = 0) -> float:
        """Take the files in `results` for this run's, and return the seconds of its run loop."""
        messages = (line for line in lines if not line.startswith(("progress ", "seconds ")))
        said = "\n".join(messages).strip()[-2000:]
        # Brian2 reports a file that it cannot read or write, and then carries on.
        if status or "Error " in said:
            raise BrianEEGError(
                f"The simulation stopped with status {status}. "
                + (said or "If the system ended it for lack of memory, use a smaller network.")
            )
        for rows in list(results.glob("*.rows")):
            rows.replace(rows.with_suffix(""))
        self.results_dir, self.has_been_run = f"{results}{os.sep}", True
        return sum(float(line.split()[1]) for line in lines if line.startswith("seconds "))

    def _number(self, value: int) -> str:
        """Store `value` beside the project, and return the C++ that reads it."""
        self._numbers.append(int(value))
        return f"brianeeg::number({len(self._numbers) - 1})"

    def _read_at_run_time(self, duration: float) -> None:
        """Take the run's duration out of the source, so that one build serves every length."""
        bits = self._number(np.float64(duration).view(np.int64).item())
        lines = next(arguments[1] for kind, arguments in self.main_queue if kind == "run_network")
        written, read = f".run({duration!r},", f".run(brianeeg::as_double({bits}),"
        lines[:] = [line.replace(written, read) for line in lines]

    @contextmanager
    def _lengths_read_at_run_time(self) -> Iterator[None]:
        """Show the templates an expression for each length that may change with the seed."""
        varying = set(self.dynamic_arrays)
        for code in self.code_objects.values():
            if code.template_name == "synapses_create_array":
                varying.update(code.variables[name] for name in ("sources", "targets"))
        lengths = {var: var.size for var in sorted(varying, key=self.arrays.__getitem__)}
        for var, length in lengths.items():
            var.size = self._number(length)
        try:
            yield
        finally:
            for var, length in lengths.items():
                var.size = length


def header_folders(device: CPPStandaloneDevice) -> list[Path]:
    """List the folders of our own headers that the code of `device` includes."""
    codes = device.code_objects.values()
    folders = {Path(f) for code in codes for f in code.compiler_kwds.get("include_dirs", [])}
    return [HEADERS, *sorted(folders)]
