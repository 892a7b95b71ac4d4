"""``brianeeg export``."""

from pathlib import Path
from typing import Annotated

from typer import Option

from brianeeg.cli import options
from brianeeg.cli.sweeping import find_task_file


def export(
    file: options.TaskFile,
    output: Annotated[
        Path | None,
        Option(
            "--output",
            "-o",
            metavar="DIR",
            help="Folder to write. Default: runs/TASK-export for TASK.toml, and "
            "runs/TASK-quick-export with --quick.",
        ),
    ] = None,
    quick: options.Quick = False,
    backend: Annotated[
        str | None,
        Option(
            metavar="cpp|cuda",
            help="Write C++, or CUDA for a GPU. Default: the file's `backend`, or else cpp.",
        ),
    ] = None,
    force: options.Force = False,
) -> None:
    """Export a sweep as C++, for computers without Python.

    Writes a folder with the source code, each job's data, a Makefile and a SLURM script. It also
    holds a copy of your recording. Run it wherever there are g++ and make. Then turn its output
    into results with `brianeeg collect`.

    For example:
      brianeeg export delays.toml -o portable
      make -C portable run
      brianeeg collect portable
    """
    from brianeeg.sweeps import Sweep

    sweep = Sweep.read(find_task_file(file), quick=quick)
    folder = output or Path("runs", f"{file.stem}-quick-export" if quick else f"{file.stem}-export")
    sweep.export(folder, backend=backend, force=force)
    print(
        f"Exported {len(sweep):,} job(s) to {folder}. There, use `make run`, or `make && sbatch "
        "submit.sbatch`. Then `brianeeg collect` makes results of that folder."
    )
