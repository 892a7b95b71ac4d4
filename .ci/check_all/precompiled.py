"""Have the hundreds of small builds of a test run share their standard headers."""

import hashlib
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

_CHECKOUT = Path(__file__).resolve().parents[2]
_STANDARD = _CHECKOUT / "brianeeg" / "engine" / "standalone" / "include" / "brianeeg_standard.h"


def precompile_headers() -> None:
    """Make ``.ci/cxx`` the compiler of this process and its children, unless ``CXX`` names one.

    It precompiles only what every generated file includes anyway, so a missing include still fails.
    """
    if "CXX" in os.environ or sys.platform != "linux" or not shutil.which("g++"):
        return
    wrapper = _CHECKOUT / ".ci" / "cxx"
    if re.search(r"\s", str(wrapper)):  # Brian2's makefile does not quote the compiler
        return
    always = _STANDARD.read_text(encoding="utf-8").partition("#ifndef BRIANEEG_LEAN")[0]
    header = "".join(re.findall(r"^#include <.*\n", always, re.MULTILINE)).encode()
    # The folder's name is part of each build's key, where it stands for the headers' text.
    expand = ["g++", "-x", "c++", "-march=native", "-E", "-dD", "-"]
    expanded = subprocess.run(expand, input=header, capture_output=True)
    if expanded.returncode:
        return
    program = Path(shutil.which("g++") or "").read_bytes()
    name = hashlib.sha256(expanded.stdout + program).hexdigest()[:12]
    (folder := _CHECKOUT / "build" / "headers" / name).mkdir(parents=True, exist_ok=True)
    (draft := folder / f"standard.{os.getpid()}").write_bytes(header)
    draft.replace(folder / "standard.h")
    os.environ |= {"CXX": str(wrapper), "BRIANEEG_TEST_HEADERS": str(folder)}
