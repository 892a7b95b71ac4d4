"""The Makefile and scripts of an exported folder."""

import math
from pathlib import Path

_MOST_ARRAY_TASKS = 1000  # SLURM's default limit
_MARGIN = 3
_FEWEST_MINUTES = 10
_CPU_HINT = "ARCH=... gives other flags for the CPU, and so other spikes of the same statistics."
_GPU_HINT = "It needs nvcc on the path, and cuRAND."


def write_scripts(
    folder: Path, n_jobs: int, seconds: float, peak_bytes: float, *, gpu: bool
) -> None:
    """Write them for `n_jobs` jobs, the largest of which takes `seconds` and `peak_bytes`."""
    n_tasks = min(n_jobs, _MOST_ARRAY_TASKS)
    minutes = _MARGIN * seconds * math.ceil(n_jobs / n_tasks) / 60
    values = {
        "HINT": _GPU_HINT if gpu else _CPU_HINT,
        "N_JOBS": n_jobs,
        "N_TASKS": n_tasks,
        "LAST_TASK": n_tasks - 1,
        "MEGABYTES": math.ceil(1.5 * peak_bytes / 1e6),
        "MINUTES": max(math.ceil(minutes), _FEWEST_MINUTES),
        "GPU": "\n#SBATCH --gpus=1" * gpu,
    }
    names = {"Makefile": "jobs.mk"}
    for name in ("Makefile", "run.sh", "submit.sbatch"):
        text = Path(__file__).with_name(names.get(name, name)).read_text(encoding="utf-8")
        for key, value in values.items():
            text = text.replace(f"@{key}@", str(value))
        (folder / name).write_text(text, encoding="utf-8", newline="\n")
    (folder / "run.sh").chmod(0o755)
