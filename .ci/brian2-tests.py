"""Run the installed Brian2's own tests on the device "brianeeg". Arguments go to pytest.

These are all the tests marked ``standalone_compatible``, and those that Brian2 wrote for
``cpp_standalone`` alone, for which our device takes that name too.
"""

import ctypes.util
import gc
import os
import sys
import tempfile
from pathlib import Path
from typing import Any

import brian2
import pytest
from brian2.devices.device import all_devices
from check_all.precompiled import precompile_headers

import brianeeg.device  # noqa: F401
from brianeeg.engine.patches import BRIAN2

# Tests of Brian2 2.10 and later that cannot hold on another device, each with the reason.
PINNED = {
    "test_delete_code_data": "counts the files of results, with that of Brian2's own generator",
}


class OnOurDevice:
    """Tells Brian2's ``conftest.py`` which device to set for each test."""

    def pytest_configure(self, config: Any) -> None:
        """Count a NotImplementedError as a failure, where Brian2 could skip the test."""
        config.fail_for_not_implemented = True

    def pytest_collection_modifyitems(self, items: list[pytest.Item]) -> None:
        """Skip what pins Brian2's own device, and what needs a library that is missing."""
        for item in items:
            if BRIAN2 >= (2, 10) and (reason := PINNED.get(item.name)):
                item.add_marker(pytest.mark.skip(reason=f"{item.name}: {reason}"))
            elif item.get_closest_marker("gsl") and BRIAN2 < (2, 10):
                item.add_marker(
                    pytest.mark.skip(reason="Brian2 2.9 cannot build GSL; we refuse it")
                )
            elif item.get_closest_marker("gsl") and not ctypes.util.find_library("gsl"):
                item.add_marker(pytest.mark.skip(reason="GSL is not installed"))

    def pytest_collection_finish(self) -> None:
        """Spare the collection of garbage at each run from walking every library and test."""
        gc.collect()
        gc.freeze()

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_setup(self, item: Any) -> None:
        """Leave the building to a test that runs more than once."""
        # NumPy spares the runtime device its compiling, but the GSL tests skip themselves under it.
        target = "cython" if item.get_closest_marker("gsl") else "numpy"
        item.config.brian_prefs = {"codegen.target": target}
        item.config.device = "brianeeg"
        item.config.device_options = {"directory": None, "with_output": False}
        if item.get_closest_marker("multiple_runs"):
            item.config.device_options["build_on_run"] = False


def main(arguments: list[str]) -> int:
    """Run the tests, and return pytest's exit status."""
    all_devices["cpp_standalone"] = all_devices["brianeeg"]
    package = Path(brian2.__file__).parent
    settings = ["-c", str(package / "tests" / "pytest.ini"), "--confcutdir", str(package)]
    chosen = [str(package / "tests"), "-m", "standalone_compatible or cpp_standalone"]
    quiet = ["-q", "-ra", "--disable-warnings", "-p", "no:cacheprovider"]
    with tempfile.TemporaryDirectory() as folder:
        os.environ.setdefault("BRIANEEG_CACHE", str(Path(folder, "cache")))
        precompile_headers()
        os.chdir(folder)
        return pytest.main([*chosen, *settings, *quiet, *arguments], plugins=[OnOurDevice()])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
