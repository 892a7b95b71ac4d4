"""Run a network on any backend, through one call."""

import tempfile
import time
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Protocol, TypeAlias

import numpy as np
from brian2 import BrianObject, Network, Quantity, prefs, second
from brian2.devices.device import Device, RuntimeDevice

from brianeeg.common.errors import BrianEEGError, InputError, did_you_mean, warn
from brianeeg.common.progress import progress, say
from brianeeg.engine.compiler import NO_COMPILER, find_compiler
from brianeeg.engine.isolation import activate, isolated
from brianeeg.engine.misuse import check_made_on, check_times, refuse_brians_run, warn_of_left_out
from brianeeg.engine.processes import place_for_binaries
from brianeeg.engine.standalone.for_tasks import TaskDevice

PORTABLE = "cpp-portable"
BACKENDS = ("cpp", "runtime", "cuda", PORTABLE)

Objects: TypeAlias = BrianObject | Sequence[BrianObject]


def check_backend(backend: str) -> str:
    """Return `backend`, or refuse it."""
    if backend not in BACKENDS:
        raise InputError(
            f'There is no backend "{backend}".{did_you_mean(str(backend), BACKENDS)} '
            f"The backends are {', '.join(BACKENDS)}."
        )
    return backend


class Run(Protocol):
    """The function that `Engine.simulation` yields."""

    def __call__(
        self,
        objects: Objects,
        duration: Quantity,
        *,
        late: Objects = (),
        late_from: Quantity = ...,
    ) -> None:
        """Run the objects once."""


class Engine:
    """Runs the simulations of a task on the backend that the user chose, and times them.

    `Task.compute` is given an engine, so you seldom make one yourself.

    Parameters
    ----------
    backend : {"cpp", "runtime", "cuda", "cpp-portable"}, default "cpp"
        "cpp" is the device of ``set_device("brianeeg")``, and "cpp-portable" the same with flags
        that suit any CPU. "runtime" is Brian2's default device, which needs no compiler.
    threads : int, default 1
        The most threads for one simulation. Only the two C++ backends use more than one.

    Attributes
    ----------
    backend : str
        The backend in use, which is "runtime" if "cpp" was asked for and cannot be had.
    timings : dict
        Seconds spent so far in "setup" (wiring, code generation, loading and saving), "compile" and
        "simulation" (the run loop).

    Examples
    --------
    >>> from brian2 import NeuronGroup, ms
    >>> with Engine("runtime").simulation(0) as run:
    ...     cell = NeuronGroup(1, "dv/dt = 1/ms : 1", method="euler")
    ...     run([cell], 2 * ms)
    ...     print(round(cell.v[0], 6))
    2.0
    """

    def __init__(self, backend: str = "cpp", threads: int = 1) -> None:
        self.backend = check_backend(backend)
        if isinstance(threads, bool) or not isinstance(threads, int | np.integer) or threads < 1:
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
        self._last_binary: dict[Hashable, bytes] = {}

    def each(self, *works: Callable[[], Any]) -> list[Any]:
        """Run several simulations that do not depend on each other.

        They run one after the other. Saying that they are independent lets `Sweep.export` write
        them all before any has run.

        Parameters
        ----------
        *works : callable
            Functions without arguments. Each uses `Engine.simulation`.

        Returns
        -------
        list
            What each returned.
        """
        return [work() for work in works]

    @contextmanager
    def simulation(self, noise_seed: int, label: str = "Simulating") -> Iterator[Run]:
        """Open a ``with`` block in which to build a network, run it once and read its monitors.

        The block has a fresh Brian2 device. After it, your own device is back and the monitors'
        data are gone, so copy what you need inside.

        Parameters
        ----------
        noise_seed : int
            Fixes all random numbers that Brian2 draws in the block.
        label : str, default "Simulating"
            The text of the progress bar.

        Yields
        ------
        run : callable
            ``run(objects, duration, *, late=(), late_from=0*second)`` takes a Brian2 object or a
            list of them, and a time with its unit. The objects in ``late``, such as monitors, join
            at the time ``late_from``. Equations see only the names in their group's ``namespace``.
        """
        # Windows cannot delete a file that anything, such as a virus scanner, still has open.
        with (
            isolated(),
            tempfile.TemporaryDirectory(
                prefix="brianeeg-", dir=place_for_binaries(), ignore_cleanup_errors=True
            ) as folder,
        ):
            started = time.perf_counter()
            device = self._device(Path(folder))
            activate(device)
            device.seed(noise_seed)
            device.network_run = refuse_brians_run  # Brian2 looks here first for how to run
            may_run = True

            def run(
                objects: Objects,
                duration: Quantity,
                *,
                late: Objects = (),
                late_from: Quantity = 0 * second,
            ) -> None:
                nonlocal may_run
                if not may_run:
                    raise InputError(
                        "run can be called once, inside its `with engine.simulation(...)` block. "
                        "For another simulation, open another block and make the objects anew."
                    )
                check_times(duration=duration, late_from=late_from)
                late = [late] if isinstance(late, BrianObject) else late
                network = Network(objects, late)
                check_made_on(device, network)
                warn_of_left_out(network.sorted_objects)
                may_run = False
                del device.network_run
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
                device.network_run = refuse_brians_run

            try:
                yield run
                if may_run:
                    warn_of_left_out([])
            except OSError as error:
                if error.filename and not str(error.filename).startswith(folder):
                    raise  # a file of the caller's
                raise BrianEEGError(
                    f"Cannot work in the temporary folder {folder}: {error.strerror or error}. "
                    "Free some space, or set TMPDIR to another folder."
                ) from error
            finally:
                may_run = False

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
            lambda: say("Compiling the network. Later runs of the same shape reuse the build."),
            self._last_binary,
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
