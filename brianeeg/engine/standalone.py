"""A C++ standalone device whose sources depend on the shape of a network, not on its numbers."""

import os
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from brian2 import Clock, Network, Quantity
from brian2.core.variables import DynamicArrayVariable
from brian2.devices.cpp_standalone.device import CPPStandaloneDevice

from brianeeg.common.errors import BrianEEGError
from brianeeg.common.progress import Advance
from brianeeg.engine.compiler import Compiler, cached_binary
from brianeeg.engine.processes import child
from brianeeg.engine.unity import write_units

_HEADER = Path(__file__).with_name("brianeeg_run.h")


class CachedDevice(CPPStandaloneDevice):
    """Generates a project into `folder`, and takes its binary from the cache where it can.

    Brian2 writes the seed, single values and array lengths into the source, and random wiring
    changes those lengths with every seed. This device moves them all into files.
    """

    def __init__(self, compiler: Compiler, folder: Path) -> None:
        super().__init__()
        self._compiler = compiler
        self._folder = folder
        self._numbers: list[int] = []
        self._stepped: list[str] = []

    def seed(self, seed: int | None = None) -> None:
        """Seed the generator from a number that is read at run time."""
        self.insert_code("main", f"brian::_random_generators[0].seed({self._number(seed or 0)});")

    def resize(self, var: Any, new_size: int) -> None:
        """Resize to a length that is read at run time."""
        super().resize(var, self._number(new_size))

    def fill_with_array(self, var: Any, arr: Any) -> None:
        """Set a variable from a file, also where one value would fit in the source."""
        queued = len(self.main_queue)
        super().fill_with_array(var, arr)
        if len(self.main_queue) == queued or isinstance(var, DynamicArrayVariable):
            return
        if isinstance(var.owner, Clock) and not np.any(arr):
            # Clocks start at zero anyway, and Brian2 winds them back in an order that varies.
            self.main_queue.pop()
        elif np.size(arr) == 1:
            name = self.get_array_name(var, access_data=False)
            values = self.static_array(name, self.array_cache[var])
            self.main_queue[-1] = ("set_by_array", (name, values, False))

    def write_static_arrays(self, directory: str) -> None:
        """Write the arrays, and declare them with lengths that are read at run time."""
        super().write_static_arrays(directory)
        self.static_array_specs: list[tuple[str, str, Any, str]] = [
            (name, c_type, self._number(length), file)
            for name, c_type, length, file in self.static_array_specs
        ]

    def generate(self, network: Network, duration: Quantity) -> None:
        """Write the project for one run of `network`."""
        clock = min((part.clock for part in network.sorted_objects), key=lambda c: (c.dt_, c.name))
        steps = self._number(max(1, round(float(duration) / clock.dt_)))
        self.insert_code("before_network_run", f"brianeeg::steps_in_run = {steps};")
        self.insert_code(
            "before_network_run", f"{network.name}.add(&{clock.name}, brianeeg::count_step);"
        )
        network.run(duration, namespace={})
        self._stepped = [code.name for part in network.sorted_objects for code in part.code_objects]
        self.build(directory=str(self._folder), compile=False, run=False)
        shutil.copy(_HEADER, self._folder)
        np.array(self._numbers, dtype=np.int64).tofile(self._folder / "static_arrays" / "numbers")

    def generate_objects_source(self, *arguments: Any) -> None:
        """Write the arrays' declarations."""
        with self._lengths_read_at_run_time():
            super().generate_objects_source(*arguments)

    def generate_codeobj_source(self, writer: Any) -> None:
        """Write the code objects."""
        with self._lengths_read_at_run_time():
            super().generate_codeobj_source(writer)

    def binary(self) -> tuple[Path, bool]:
        """Return the project's binary, and whether it had to be compiled."""
        units = write_units(self._folder, self.writer.source_files, self._stepped)
        header_folders = {
            Path(folder)
            for code in self.code_objects.values()
            for folder in code.compiler_kwds.get("include_dirs", [])
        }
        return cached_binary(self._compiler, self._folder, units, sorted(header_folders))

    def execute(self, binary: Path, advance: Advance) -> float:
        """Run `binary` on the project's data, and return the seconds that it took."""
        started = time.perf_counter()
        messages = []
        with child([str(binary), "--results_dir", f"results{os.sep}"], self._folder) as process:
            for line in process.stdout or ():
                if line.startswith("progress "):
                    advance(float(line.split()[1]))
                else:
                    messages.append(line)
            status = process.wait()
        said = "".join(messages).strip()[-2000:]
        # Brian2 reports a file that it cannot read or write, and then carries on.
        if status or "Error " in said:
            raise BrianEEGError(
                f"The simulation stopped with status {status}. "
                + (said or "If the system ended it for lack of memory, use a smaller network.")
            )
        self.has_been_run = True
        return time.perf_counter() - started

    def _number(self, value: int) -> str:
        """Store `value` beside the project, and return the C++ that reads it."""
        self._numbers.append(int(value))
        return f"brianeeg::number({len(self._numbers) - 1})"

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
