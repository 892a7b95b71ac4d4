"""Run a network on any backend, through one call."""

import os
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from numbers import Integral
from pathlib import Path
from typing import Any, Protocol

from brian2 import BrianObject, Network, Quantity, prefs, second
from brian2.devices.device import Device, RuntimeDevice

from brianeeg.common.errors import BrianEEGError, InputError, did_you_mean, warn
from brianeeg.common.folders import cache_folder
from brianeeg.common.progress import progress, say
from brianeeg.engine.compiler import NO_COMPILER, find_compiler
from brianeeg.engine.isolation import activate, isolated
from brianeeg.engine.standalone.for_tasks import TaskDevice

PORTABLE = "cpp-portable"
BACKENDS = ("cpp", "runtime", "cuda", PORTABLE)


def check_backend(backend: str) -> str:
    """Return `backend`, or refuse it."""
    if backend not in BACKENDS:
        raise InputError(
            f'There is no backend "{backend}".{did_you_mean(str(backend), BACKENDS)} '
            f"The backends are {', '.join(BACKENDS)}."
        )
    return backend


class Run(Protocol):
    """Runs some objects for a duration. The `late` ones, such as monitors, join at `late_from`."""

    def __call__(
        self,
        objects: Sequence[BrianObject],
        duration: Quantity,
        *,
        late: Sequence[BrianObject] = (),
        late_from: Quantity = ...,
    ) -> None:
        """Run once."""


class Engine:
    """Runs the simulations of one task on one backend, and adds up where their time goes.

    Only the C++ backends use more than one of the `threads`.

    Attributes
    ----------
    backend : str
        The backend in use, which is "runtime" if "cpp" was asked for and cannot be had.
    timings : dict
        Seconds spent so far in "setup" (wiring, code generation, loading and saving), "compile"
        and "simulation" (the run loop).
    """

    def __init__(self, backend: str = "cpp", threads: int = 1) -> None:
        self.backend = check_backend(backend)
        if isinstance(threads, bool) or not isinstance(threads, Integral) or threads < 1:
            raise InputError(f"The number of threads must be a whole number from 1, not {threads}.")
        self.threads = int(threads)
        self._compiler = find_compiler()
        if backend in ("cpp", PORTABLE) and self._compiler is None:
            warn(f"Falling back to the runtime backend, which is much slower. {NO_COMPILER}")
            self.backend = "runtime"
        if backend == "cuda":
            from brianeeg.engine.cuda import cuda_problem

            if problem := cuda_problem():
                raise InputError(f"The cuda backend cannot run here. {problem}")
        self.timings = {"setup": 0.0, "compile": 0.0, "simulation": 0.0}

    def each(self, *works: Callable[[], Any]) -> list[Any]:
        """Call functions whose simulations do not depend on each other, and list what they return.

        An export can then write them all, before any has run.
        """
        return [work() for work in works]

    @contextmanager
    def simulation(self, noise_seed: int, label: str = "Simulating") -> Iterator[Run]:
        """Yield a function that runs a network once.

        Create the objects and read the monitors within the ``with`` block: outside it the
        caller's own Brian2 device is back, and the results are gone.
        """
        # Windows cannot delete a file that anything, such as a virus scanner, still has open.
        with (
            isolated(),
            tempfile.TemporaryDirectory(
                prefix="brianeeg-", dir=_place_for_binaries(), ignore_cleanup_errors=True
            ) as folder,
        ):
            started = time.perf_counter()
            device = self._device(Path(folder))
            activate(device)
            device.seed(noise_seed)

            def run(
                objects: Sequence[BrianObject],
                duration: Quantity,
                *,
                late: Sequence[BrianObject] = (),
                late_from: Quantity = 0 * second,
            ) -> None:
                network = Network(objects, late)
                if isinstance(device, TaskDevice):
                    device.generate(network, duration, late, late_from)
                self._add_time("setup", started)
                stages = _stages(duration, late, late_from)
                if isinstance(device, TaskDevice):
                    self._run_binary(device, label)
                elif isinstance(device, RuntimeDevice):
                    self._run_in_python(network, stages, duration, label)
                else:
                    self._run_on_gpu(device, network, stages, folder)

            try:
                yield run
            except OSError as error:
                raise BrianEEGError(
                    f"Cannot work in the temporary folder {folder}: {error.strerror or error}. "
                    "Free some space, or set TMPDIR to another folder."
                ) from error

    def _device(self, folder: Path) -> Device:
        if self.backend == "cuda":
            from brianeeg.engine.cuda import cuda_device

            return cuda_device()
        if self._compiler is None:
            prefs["codegen.target"] = "numpy"  # spares the user Brian2's search for a compiler
        elif self.backend != "runtime":
            return TaskDevice(folder, threads=self.threads, portable=self.backend == PORTABLE)
        return RuntimeDevice()

    def _run_binary(self, device: TaskDevice, label: str) -> None:
        started = time.perf_counter()
        compiled = device.make_binary(
            lambda: say("Compiling the network. Later runs of the same shape reuse the build.")
        )
        self._add_time("compile" if compiled else "setup", started)
        started = time.perf_counter()
        with progress(label) as advance:
            in_loop = device.execute(advance)
        self.timings["simulation"] += in_loop
        self._add_time("setup", started + in_loop)

    def _run_in_python(
        self, network: Network, stages: Iterator[Quantity], duration: Quantity, label: str
    ) -> None:
        started = time.perf_counter()
        with progress(label) as advance:
            for stage in stages:
                network.run(
                    stage,
                    namespace={},
                    report=lambda _elapsed, done, start, length: advance(
                        float((start + done * length) / duration) if duration else 1.0
                    ),
                    report_period=0.2 * second,
                )
        self._add_time("simulation", started)

    def _run_on_gpu(
        self, device: Device, network: Network, stages: Iterator[Quantity], folder: str
    ) -> None:
        started = time.perf_counter()
        for stage in stages:
            network.run(stage, namespace={}, report="stderr")
        device.build(directory=folder, run=False)
        self._add_time("compile", started)
        started = time.perf_counter()
        device.run(folder, with_output=True, run_args=[])
        self._add_time("simulation", started)

    def _add_time(self, phase: str, started: float) -> None:
        self.timings[phase] += time.perf_counter() - started


def _place_for_binaries() -> Path | None:
    """Return None for the temporary folder, unless programs may not run there, as on some nodes."""
    no_exec = getattr(os, "ST_NOEXEC", 0)
    if no_exec and os.statvfs(tempfile.gettempdir()).f_flag & no_exec:
        return cache_folder("runs")
    return None


def _stages(
    duration: Quantity, late: Sequence[BrianObject], late_from: Quantity
) -> Iterator[Quantity]:
    """Yield the durations to run one after the other, with the `late` objects off in the first."""
    if not late or not late_from:
        yield duration
        return
    for active, length in ((False, late_from), (True, duration - late_from)):
        for part in late:
            part.active = active
        yield length
