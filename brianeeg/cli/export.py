"""``brianeeg export``."""

from pathlib import Path

from brianeeg.cli import options
from brianeeg.cli.sweeping import find_task_file


def export(
    file: options.TaskFile,
    output: options.Output = None,
    quick: options.Quick = False,
    backend: options.SweepBackend = None,
    force: options.Force = False,
) -> None:
    """Write a task file's jobs as a C++ or CUDA folder that needs no Python."""
    from brianeeg.sweeps import Sweep

    sweep = Sweep.read(find_task_file(file), quick=quick)
    folder = output or Path("runs", f"{file.stem}-quick-export" if quick else f"{file.stem}-export")
    sweep.export(folder, backend=backend, force=force)
    print(
        f"Exported {len(sweep):,} job(s) to {folder}. There, use `make run`, or `make && sbatch "
        "submit.sbatch`. Then `brianeeg collect` makes results of that folder."
    )
