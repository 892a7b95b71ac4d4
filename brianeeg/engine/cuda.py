"""Find out whether CUDA can run here, and set Brian2CUDA up for it."""

import os
import re
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from brian2 import prefs
from brian2.devices.device import Device

from brianeeg.common.errors import InputError

_BACKEND = "devices.cuda_standalone.cuda_backend"
_USUAL_HOMES = ("/usr/local/cuda", "/opt/cuda")


def cuda_problem() -> str | None:
    """Say why a CUDA build cannot run here and how to mend that, or return None if it can."""
    return build_problem() or _gpu_problem()


def build_problem() -> str | None:
    """Say why a CUDA build cannot even be compiled here, or return None if it can."""
    if sys.platform != "linux":
        return "Brian2CUDA runs only on Linux. Use the cpp backend."
    if find_spec("brian2cuda") is None:
        newer = "" if sys.version_info >= (3, 12) else ", under Python 3.12 or later"
        return f'Brian2CUDA is not installed. Run: pip install "brianeeg[cuda]"{newer}.'
    if _toolkit() is None:
        return (
            "The CUDA compiler nvcc was not found. Install the CUDA toolkit, or set CUDA_PATH to "
            "the folder that holds bin/nvcc."
        )
    return None


def cuda_device(*, compute_capability: float | None = None, portable: bool = False) -> Device:
    """Return a fresh Brian2CUDA device, and set the preferences that it needs.

    With `compute_capability`, such as 8.0, it builds for that kind of GPU without looking for one.
    With `portable`, it builds for any CPU.
    """
    if problem := build_problem():
        raise InputError(problem)
    from brian2cuda.device import CUDAStandaloneDevice
    from brian2cuda.utils.gputools import reset_gpu_selection

    unwanted = ("-std=", "-march=") if portable else "-std="
    # Brian2CUDA asks for C++11, but the libraries of CUDA 13 need C++17.
    for name in (f"{_BACKEND}.extra_compile_args_nvcc", "codegen.cpp.extra_compile_args_gcc"):
        prefs[name] = [
            *(flag for flag in prefs[name] if not flag.startswith(unwanted)),
            "-std=c++17",
        ]
    prefs[f"{_BACKEND}.cuda_path"] = prefs[f"{_BACKEND}.cuda_path"] or str(_toolkit())
    if compute_capability is not None:
        prefs[f"{_BACKEND}.detect_gpus"] = False
        prefs[f"{_BACKEND}.gpu_id"] = 0
        prefs[f"{_BACKEND}.compute_capability"] = float(compute_capability)
    reset_gpu_selection()  # it would remember the choice made for an earlier device

    class OwnClocksDevice(CUDAStandaloneDevice):
        def generate_codeobj_source(self, writer: Any) -> None:
            super().generate_codeobj_source(writer)
            for file in Path(writer.project_dir).glob("code_objects/*.cu"):
                file.write_text(with_own_clock(file.read_text("utf-8")), "utf-8")

    return OwnClocksDevice()


def with_own_clock(source: str) -> str:
    """Mend a pathway's code, in which Brian2CUDA counts its delay on the default clock.

    Our models have clocks of their own, so the default one is not even declared.
    """
    own = re.search(r"\b(?!defaultclock)\w+\.timestep\[0\]", source)
    return source.replace("defaultclock.timestep[0] >=", f"{own[0]} >=") if own else source


def _toolkit() -> Path | None:
    """Look for the CUDA toolkit where Brian2CUDA does."""
    name = f"{_BACKEND}.cuda_path"
    nvcc = shutil.which("nvcc")
    places = [
        prefs[name] if name in prefs.prefs else None,
        os.environ.get("CUDA_PATH"),
        nvcc and Path(nvcc).parent.parent,
        *_USUAL_HOMES,
    ]
    homes = (Path(place).expanduser() for place in places if place)
    return next((home for home in homes if (home / "bin" / "nvcc").is_file()), None)


def _gpu_problem() -> str | None:
    try:
        listing = subprocess.run(
            ["nvidia-smi", "-L"], capture_output=True, text=True, errors="replace", timeout=60
        )
    except (OSError, subprocess.TimeoutExpired):
        listing = None
    if listing is None or listing.returncode or not listing.stdout.startswith("GPU"):
        return (
            "No NVIDIA GPU was found: `nvidia-smi -L` lists none. Install the driver, ask your "
            "scheduler for a GPU, or use the cpp backend."
        )
    if os.environ.get("CUDA_VISIBLE_DEVICES") in ("", "-1"):
        return "CUDA_VISIBLE_DEVICES hides every GPU. Unset it, or use the cpp backend."
    return None
