import os
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

# Tests run in parallel, one to a core. This must come before NumPy is imported.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


def pytest_configure(config):
    """Keep the tests out of the user's cache. Parallel workers inherit the folder and share it."""
    if "BRIANEEG_CACHE" not in os.environ:
        cache = tempfile.TemporaryDirectory(prefix="brianeeg-tests-")
        config.add_cleanup(cache.cleanup)
        os.environ["BRIANEEG_CACHE"] = cache.name


@pytest.fixture(scope="session")
def real_data():
    """The folder of real recordings and MRIs."""
    folder = os.environ.get("BRIANEEG_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs real data: set BRIANEEG_DATA to the folder that holds it")
    return Path(folder).resolve()


@pytest.fixture(scope="session", autouse=True)
def _numpy_target():
    """Cython would spend a minute compiling each of the small networks here."""
    import brian2

    brian2.prefs.codegen.target = "numpy"


@pytest.fixture
def lend_curand(tmp_path, monkeypatch):
    """Some toolkits come without cuRAND, which the package nvidia-curand then supplies."""
    for root in map(Path, sys.path):
        for library in root.glob("nvidia/*/lib/libcurand.so.*"):
            (tmp_path / "libcurand.so").symlink_to(library)
            monkeypatch.setenv("LIBRARY_PATH", str(tmp_path), prepend=os.pathsep)
            monkeypatch.setenv("CPATH", str(library.parents[1] / "include"), prepend=os.pathsep)
            return


@dataclass
class Outcome:
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Run the command line in this process: ``cli("info", path)``."""
    from brianeeg.cli import main

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run
