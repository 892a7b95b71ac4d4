import gc
import os
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

# Tests run in parallel, one to a core. This must come before NumPy is imported.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")

import pytest
from check_all.parts import OF_OUR_TESTS, part_of
from check_all.precompiled import precompile_headers
from hypothesis import settings

# uv installs no bytecode. If none may be written, each new process compiles SymPy and MNE anew.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--part", choices=OF_OUR_TESTS, help="run this part of `make check-all`")


def pytest_configure(config):
    """Keep the tests out of the user's cache. Parallel workers inherit the folder and share it."""
    if config.getoption("part"):
        config.option.markexpr = ""
    if "BRIANEEG_CACHE" not in os.environ:
        cache = tempfile.TemporaryDirectory(prefix="brianeeg-tests-")
        config.add_cleanup(cache.cleanup)
        os.environ["BRIANEEG_CACHE"] = cache.name
    precompile_headers()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """Stop at any test, slow or not, that belongs to no part or to two. Then select a part."""
    parts = {}
    for item in items:
        try:
            parts[item] = part_of([mark.kwargs.get("part") for mark in item.iter_markers("slow")])
        except ValueError as error:
            raise pytest.UsageError(f"{item.nodeid}: {error}") from None
    if chosen := config.getoption("part"):
        config.hook.pytest_deselected(items=[item for item in items if parts[item] != chosen])
        items[:] = [item for item in items if parts[item] == chosen]


@pytest.fixture(scope="module", autouse=True)
def _spare_the_collector():
    """Brian2 collects garbage at each run, which would walk every library and every test."""
    gc.collect()
    gc.freeze()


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


@pytest.fixture
def in_process(monkeypatch):
    """Runs a sweep's jobs here, which spares the seconds that a worker takes to start."""
    monkeypatch.setattr(
        "brianeeg.sweeps.sweep.run_locally",
        lambda works, *_: ((n, work()) for n, work in enumerate(works)),
    )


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
