"""The device "brianeeg" side by side with cpp_standalone and ANNarchy, on unchanged scripts.

    python benchmarks/devices.py                      about ten minutes, half of it compiling
    python benchmarks/devices.py --annarchy PYTHON    also ANNarchy, from an environment with it
    python benchmarks/devices.py --keep FOLDER        keeps the builds, so the next time is quick

Loops are the least of several interleaved runs. Memory is the peak of Python and the binary
together, with the build already made. It exits with 1 if a bound is missed.
"""

import argparse
import json
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

HERE = Path(__file__).parent
OURS, PLAIN, ANNARCHY = "brianeeg", "cpp_standalone", "ANNarchy"
FIVE = ("coba", "cuba", "hodgkin_huxley", "noisy", "stdp")


@dataclass(frozen=True)
class Work:
    """A network, its simulated seconds, further options, and the least speed-up that will do."""

    network: str
    seconds: float
    least: float
    options: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        """Its label, and the name of its folder."""
        return "_".join([self.network, *(option.lstrip("-") for option in self.options)])


COBA, BALANCED = Work("coba", 10, 4), Work("balanced", 4, 5)
ON_TWO_THREADS = Work("balanced", 4, 1.5, ("--threads", "2"))
WORKS = (
    COBA,
    Work("coba", 10, 5, ("--float32",)),
    Work("cuba", 10, 1.5),
    Work("hodgkin_huxley", 1, 1.5),
    Work("noisy", 2, 1.5),
    Work("stdp", 10, 1.5),
    BALANCED,
)
LEAST_MEAN, MOST_COLD, MOST_WARM = 3.0, 0.25, 0.6


@dataclass
class Outcome:
    """What one run of a script took, in seconds and MB, and its rate in Hz."""

    loop: float
    rate: float
    wall: float
    cpu: float
    memory: float


class Bench:
    """Runs the scripts, with their builds under `folder`."""

    def __init__(self, folder: Path, annarchy: str | None) -> None:
        self.folder, self.annarchy = folder, annarchy

    def simulators(self, work: Work) -> list[str]:
        """List those that have a script for `work`."""
        has_rival = self.annarchy and work.network in FIVE and not work.options
        return [OURS, PLAIN, *([ANNARCHY] if has_rival else [])]

    def script(self, work: Work, simulator: str, *, watch: bool = False) -> Outcome:
        """Run a whole script. Only with `watch` is its memory followed, which takes some time."""
        environment = os.environ | {"BRIANEEG_CACHE": str(self.folder / "cache")}
        environment |= {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
        if simulator == ANNARCHY and self.annarchy:
            command = [self.annarchy, str(HERE / "annarchy_networks.py"), work.network]
            # It builds for whichever Python it finds on the path.
            environment["PATH"] = f"{Path(self.annarchy).parent}{os.pathsep}{os.environ['PATH']}"
        else:
            command = [sys.executable, str(HERE / "networks.py"), work.network, simulator]
        command += [f"{simulator}_{work.name}", "--seconds", str(work.seconds), *work.options]
        with tempfile.TemporaryFile("w+") as output:
            started, cpu_before, peak = time.perf_counter(), _cpu_of_children(), 0.0
            process = psutil.Popen(command, cwd=self.folder, env=environment, stdout=output)
            while watch and process.poll() is None:
                peak = max(peak, _megabytes(process))
                time.sleep(0.01)
            if process.wait():
                sys.exit(f"{simulator} failed on {work.name}.")
            wall, cpu = time.perf_counter() - started, _cpu_of_children() - cpu_before
            output.seek(0)
            return Outcome(**json.loads(output.readlines()[-1]), wall=wall, cpu=cpu, memory=peak)

    def build(self, work: Work, simulator: str) -> None:
        """Run a script once, unless its folder is left from an earlier time."""
        if not (self.folder / f"{simulator}_{work.name}").exists():
            self.script(work, simulator)

    def loop(self, work: Work, simulator: str) -> float:
        """Run what is built again, and return the seconds in its loop."""
        if simulator == ANNARCHY:
            return self.script(work, simulator).loop
        project = self.folder / f"{simulator}_{work.name}"
        subprocess.run(["./main", "--results_dir", "results/"], cwd=project, check=True)
        return float((project / "results" / "last_run_info.txt").read_text().split()[0])


def _cpu_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _megabytes(process: psutil.Process) -> float:
    with suppress(psutil.Error):
        # A child that has yet to start its own program would count Python's memory twice.
        others = [p for p in process.children(recursive=True) if p.exe() != process.exe()]
        return sum(each.memory_info().rss for each in (process, *others)) / 1e6
    return 0.0


def compare_loops(bench: Bench, repeats: int) -> list[str]:
    """Print the loops, rates and memory, and list what misses its bound."""
    misses, ratios = [], {}
    print(f"{'':<18}{'':<16}{'loop, s':>9}{'ratio':>8}{'Hz':>8}{'MB':>8}")
    for work in WORKS:
        outcomes = {name: bench.script(work, name, watch=True) for name in bench.simulators(work)}
        for number in range(repeats):
            for name, outcome in outcomes.items():
                if name != ANNARCHY or number == 0:
                    outcome.loop = min(outcome.loop, bench.loop(work, name))
        ours, plain = outcomes[OURS], outcomes[PLAIN]
        for name, each in outcomes.items():
            figures = f"{each.loop:9.3f}{each.loop / ours.loop:8.2f}{each.rate:8.2f}"
            print(f"{work.name:<18}{name:<16}{figures}{each.memory:8.0f}", flush=True)
        ratios[work.name] = plain.loop / ours.loop
        faults = {
            "speed": ratios[work.name] < work.least,
            "memory": ours.memory > plain.memory,
            "rate": abs(ours.rate / plain.rate - 1) > 0.15,  # the wiring and the noise differ
        }
        misses += [f"the {what} of {work.name}" for what, is_missed in faults.items() if is_missed]
    mean = statistics.geometric_mean(ratios[name] for name in FIVE)
    print(f"The geometric mean over the five networks: {mean:.2f}")
    return misses + (["the geometric mean"] if mean < LEAST_MEAN else [])


def compare_threads(bench: Bench, repeats: int) -> list[str]:
    """Print the gain from a second thread, and list what misses its bound."""
    bench.script(ON_TWO_THREADS, OURS)
    times = [
        [bench.loop(work, OURS) for work in (BALANCED, ON_TWO_THREADS)] for _ in range(repeats)
    ]
    one, two = map(min, zip(*times, strict=True))
    print(f"balanced on one thread {one:.3f} s, on two {two:.3f} s: {one / two:.2f}", flush=True)
    return ["the gain from threads"] if one / two < ON_TWO_THREADS.least else []


def compare_scripts(annarchy: str | None, repeats: int) -> list[str]:
    """Print the times of the whole COBA script, and list what misses its bound."""
    runs: dict[tuple[str, str], list[Outcome]] = {}
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as folder:
            bench = Bench(Path(folder), annarchy)
            for state in ("cold", "warm", "warm"):
                for name in bench.simulators(COBA):
                    runs.setdefault((state, name), []).append(bench.script(COBA, name))
    wall = {key: min(each.wall for each in outcomes) for key, outcomes in runs.items()}
    cpu = {key: min(each.cpu for each in outcomes) for key, outcomes in runs.items()}
    print(f"{'whole COBA script':<34}{'wall, s':>9}{'share':>8}{'CPU, s':>8}{'share':>8}")
    for state, name in runs:
        key, plain = (state, name), (state, PLAIN)
        figures = f"{wall[key]:9.2f}{wall[key] / wall[plain]:8.2f}"
        print(f"{state:<18}{name:<16}{figures}{cpu[key]:8.2f}{cpu[key] / cpu[plain]:8.2f}")
    bounds = {"cold": MOST_COLD, "warm": MOST_WARM}
    return [
        f"the {state} script"
        for state, most in bounds.items()
        if wall[state, OURS] > most * wall[state, PLAIN]
    ]


def main() -> None:
    """Build what is missing, and measure."""
    parts = ("loops", "threads", "scripts")
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--annarchy", metavar="PYTHON")
    parser.add_argument("--keep", metavar="FOLDER", type=Path)
    parser.add_argument("--only", nargs="*", choices=parts, default=parts, help="none: just build")
    parser.add_argument("--repeats", type=int, default=4)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench((options.keep or Path(scratch)).absolute(), options.annarchy)
        bench.folder.mkdir(parents=True, exist_ok=True)
        for work in WORKS:
            for name in bench.simulators(work):
                bench.build(work, name)
        misses = []
        if "loops" in options.only:
            misses += compare_loops(bench, options.repeats)
        if "threads" in options.only:
            misses += compare_threads(bench, options.repeats)
        if "scripts" in options.only:
            misses += compare_scripts(options.annarchy, (options.repeats + 1) // 2)
    sys.exit(f"Missed: {', '.join(misses)}." if misses else 0)


if __name__ == "__main__":
    main()
