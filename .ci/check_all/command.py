"""Run the named parts of the checks on the named Pythons, and print a table of the outcomes."""

import argparse
import os
import shutil
import signal
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from check_all.parts import COMMON_EXTRAS, EXTRAS, PARTS, PYTHONS, Part
from check_all.records import Record, table
from check_all.running import Check

CHECKOUT = Path(__file__).resolve().parents[2]


def find_python(version: str) -> str | None:
    """Look for a version of Python on the path, and then ask pyenv and uv."""
    print_itself = ["-c", "import sys; print(sys.executable)"]
    for command in (
        [f"python{version}", *print_itself],
        ["env", f"PYENV_VERSION={version}", "pyenv", "exec", f"python{version}", *print_itself],
        ["uv", "python", "find", "--system", version],
    ):
        if shutil.which(command[0]):
            found = subprocess.run(command, capture_output=True, text=True)
            if found.returncode == 0:
                return found.stdout.strip()
    return None


def set_up(version: str, venv: Path) -> bool:
    """Bring a Python's environment up to date. All parts share it, so it gets every extra."""
    own = venv / "bin" / "python"
    if not (python := own if own.exists() else find_python(version)):
        print(f"Python {version} was not found on the path, by pyenv or by uv.", file=sys.stderr)
        return False
    installer = [python, CHECKOUT / "tools" / "install.py", venv]
    return subprocess.run([*installer, COMMON_EXTRAS, EXTRAS.get(version, "")]).returncode == 0


def install_slurm() -> None:
    """Install what the tests' own SLURM on loopback needs, where that takes no password."""
    if not shutil.which("sbatch") and shutil.which("apt-get") and os.geteuid() == 0:
        packages = ["slurmctld", "slurmd", "slurm-client", "munge"]
        subprocess.run(["apt-get", "update", "-qq"])
        subprocess.run(["apt-get", "install", "-y", "-qq", "--no-install-recommends", *packages])


def parse(arguments: Sequence[str] | None, names: Sequence[str]) -> argparse.Namespace:
    """Read the command line."""
    parser = argparse.ArgumentParser(prog="check-all", description=__doc__)
    parser.add_argument("--parts", nargs="*", choices=names, metavar="PART", help=", ".join(names))
    parser.add_argument("--pythons", nargs="*", metavar="VERSION", help=", ".join(PYTHONS))
    parser.add_argument("--workers", default="auto", help="pytest's processes (one to a core)")
    parser.add_argument("--fresh", action="store_true", help="repeat what has passed too")
    parser.add_argument("--show", action="store_true", help="print the table, and run nothing")
    return parser.parse_args(arguments)


def main(
    arguments: Sequence[str] | None = None, parts: Sequence[Part] = PARTS, checkout: Path = CHECKOUT
) -> int:
    """Return 0 if every part ran to its end and nothing failed."""
    by_name = {part.name: part for part in parts}
    options = parse(arguments, list(by_name))
    names, versions = options.parts or list(by_name), options.pythons or PYTHONS
    venvs = {version: checkout / f".venv-{version}" for version in versions}
    checks = [Check(by_name[n], v, checkout, venvs[v]) for n in names for v in versions]
    records = {name: {version: Record() for version in versions} for name in names}
    try:
        if "cluster" in names and not options.show:
            install_slurm()
        ready = {version: options.show or set_up(version, venvs[version]) for version in versions}
        for check in checks:
            if options.show:
                record = check.recorded()
            elif ready[check.version]:
                log = check.file("log").relative_to(checkout)
                print(f"==> {check.part.name} on Python {check.version}, in {log}", flush=True)
                record = check.run(workers=options.workers, fresh=options.fresh)
                print(f"    {record}", flush=True)
            else:
                continue
            records[check.part.name][check.version] = record
    except KeyboardInterrupt:
        print("\nInterrupted. The same command goes on from here.", file=sys.stderr)
        for check in checks:
            records[check.part.name][check.version] = check.recorded()
    print(f"\n{table(records)}")
    return 0 if all(each.is_fine for row in records.values() for each in row.values()) else 1


def start() -> None:
    """Run as a program, for which being terminated or hung up on is like Ctrl-C."""
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number == signal.SIGINT or signal.getsignal(number) != signal.SIG_IGN:  # as by nohup
            signal.signal(number, signal.default_int_handler)
    sys.exit(main())
