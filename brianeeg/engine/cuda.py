"""Find out whether CUDA can run here, and mend Brian2CUDA so that our objects build on it."""

import functools
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from brian2 import prefs
from brian2.devices.device import Device

from brianeeg.common.errors import InputError, warn
from brianeeg.engine.patches import patched

_BACKEND = "devices.cuda_standalone.cuda_backend"
_USUAL_HOMES = ("/usr/local/cuda", "/opt/cuda")
OLDEST_GPU = 7.5  # the compute capability from which CUDA 13 builds; newer GPUs translate it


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
    """Return a fresh, mended Brian2CUDA device. This sets preferences.

    With `compute_capability`, such as 8.0, it builds for that kind of GPU without looking for one.
    With `portable`, it builds for any CPU.
    """
    if problem := build_problem():
        raise InputError(problem)
    from brian2cuda.device import CUDAStandaloneDevice
    from brian2cuda.utils.gputools import reset_gpu_selection

    if portable:
        name = "codegen.cpp.extra_compile_args_gcc"
        prefs[name] = [flag for flag in prefs[name] if not flag.startswith("-march=")]
    prefs[f"{_BACKEND}.cuda_path"] = prefs[f"{_BACKEND}.cuda_path"] or str(_toolkit())
    if compute_capability is not None:
        _build_for(compute_capability)
    reset_gpu_selection()  # it would remember the choice made for an earlier device
    device = CUDAStandaloneDevice()
    mend_cuda_device(device, portable=portable)
    return device


def mend_cuda_device(device: Any, *, portable: bool = False) -> None:
    """Make a Brian2CUDA device build our objects, and leave any other device alone.

    The device may be the one of a user's script, so its own methods are wrapped.
    """
    if not hasattr(device, "generate_rand_source") or "generate_makefile" in vars(device):
        return
    device.generate_main_source = functools.partial(_generate_main, device)
    device.generate_codeobj_source = functools.partial(_generate_code_objects, device)
    device.generate_makefile = functools.partial(_generate_makefile, device, portable)


def with_own_clock(source: str) -> str:
    """Mend a pathway's code, in which Brian2CUDA counts its delay on the default clock.

    Our models have clocks of their own, so the default one is not even declared.
    """
    own = re.search(r"\b(?!defaultclock)\w+\.timestep\[0\]", source)
    if not own or not re.search(r"\bdefaultclock\.", source):
        return source
    late = r"\bdefaultclock\.timestep\[0\] >="
    return patched(source, late, f"{own[0]} >=", where="a pathway's delay for CUDA")


def with_scoped_reset(source: str) -> str:
    """Give a reset's statements a scope, or else one that uses ``t`` declares it twice."""
    statements = r"(_idx = neuron_id;\n)((?s:.*?))^\}"
    return patched(source, statements, r"\1{\2}\n}", where="a reset for CUDA")


def mended_makefile(text: str, *, lends_curand: bool) -> str:
    """Ask for C++17, which the libraries of CUDA 13 need, and lend the cuRAND of a package."""
    where = "the makefile for CUDA"
    text = patched(text, r"-std=c\+\+11\b", "-std=c++17", where=where)
    if lends_curand and (library := _packaged_curand()):
        include = f'NVCCFLAGS = -I"{library.parents[1] / "include"}"'
        link = f'-L"{library.parent}" -l:{library.name} -Xlinker -rpath="{library.parent}"'
        text = patched(text, r"^NVCCFLAGS =", lambda _: include, where=where)
        text = patched(text, r"-lcurand\b", lambda _: link, where=where)
    return text


class _MendingWriter:
    """Passes Brian2CUDA's files through ``mend(name, text)`` on their way to its own writer."""

    def __init__(self, writer: Any, mend: Callable[[str, str], str]) -> None:
        self._writer, self._mend = writer, mend

    def __getattr__(self, name: str) -> Any:
        return getattr(self._writer, name)

    def write(self, name: str, text: str) -> None:
        self._writer.write(name, self._mend(name, text))


def _generate_main(device: Any, writer: Any) -> None:
    """Let a script build where there is no GPU to look at, such as on a cluster's login node."""
    if prefs[f"{_BACKEND}.detect_gpus"] and _gpu_problem():
        capability = prefs[f"{_BACKEND}.compute_capability"] or OLDEST_GPU
        warn(
            f"No NVIDIA GPU was found, so this builds for compute capability {capability}. "
            "The binary needs a GPU to run."
        )
        _build_for(capability)
    type(device).generate_main_source(device, writer)


def _generate_code_objects(device: Any, writer: Any) -> None:
    codes = device.code_objects.values()
    resets = {f"code_objects/{code.name}.cu" for code in codes if code.template_name == "reset"}

    def mend(name: str, text: str) -> str:
        return with_scoped_reset(text) if name in resets else with_own_clock(text)

    type(device).generate_codeobj_source(device, _MendingWriter(writer, mend))


def _generate_makefile(device: Any, portable: bool, writer: Any, *more: Any, **named: Any) -> None:
    def mend(_name: str, text: str) -> str:
        return mended_makefile(text, lends_curand=not portable and not _has_curand())

    type(device).generate_makefile(device, _MendingWriter(writer, mend), *more, **named)


def _build_for(compute_capability: float) -> None:
    prefs[f"{_BACKEND}.detect_gpus"] = False
    prefs[f"{_BACKEND}.gpu_id"] = prefs[f"{_BACKEND}.gpu_id"] or 0
    prefs[f"{_BACKEND}.compute_capability"] = float(compute_capability)


def _has_curand() -> bool:
    homes = [Path(home) for home in (_toolkit(), *_USUAL_HOMES, "/usr") if home]
    return any((home / "include" / "curand.h").is_file() for home in homes)


def _packaged_curand() -> Path | None:
    """Find the library of the package nvidia-curand, for a toolkit that comes without one."""
    found = (file for root in sys.path for file in Path(root).glob("nvidia/*/lib/libcurand.so.*"))
    return next((file.absolute() for file in found), None)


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
