"""The user's own C++ builds as it does on cpp_standalone, in scripts, tasks and exports."""

import ctypes.util
import shutil
import subprocess

import numpy as np
import pytest
from brian2 import Function, Network, NeuronGroup, ms, prefs

from brianeeg import BrianEEGWarning
from brianeeg.engine.export.handover import Deferred, Handover
from brianeeg.engine.export.scripts import write_scripts
from brianeeg.engine.patches import BRIAN2
from brianeeg.engine.simulation import Engine

pytestmark = pytest.mark.skipif(
    not all(map(shutil.which, ("g++", "ar", "make"))), reason="needs g++, ar and make"
)


def cells_with(code="", **keywords):
    gain = Function(None, arg_units=[1], return_unit=1)
    gain.implementations.add_implementation("cpp", code, name="gain", compiler_kwds=keywords)
    cells = NeuronGroup(2, "x : 1", namespace={"gain": gain})
    cells.run_regularly("x = gain(1.0 + i)")
    return cells


def test_headers_sources_libraries_and_macros_all_arrive(device, tmp_path):
    (folder := tmp_path / "my code").mkdir()
    (folder / "mine.hpp").write_text("double from_source(), from_library();\n#define SCALE 1000\n")
    (folder / "mine.cpp").write_text("double from_source() { return SEED; }\n")
    (folder / "lib.cpp").write_text("double from_library() { return 300; }\n")
    subprocess.run(["g++", "-c", "lib.cpp"], cwd=folder, check=True)
    subprocess.run(["ar", "rc", "libmine.a", "lib.o"], cwd=folder, check=True)
    cells = cells_with(
        """
        #ifdef NO_SUCH_SYSTEM
        #include <no_such_header.h>
        #endif
        double gain(double x) { return SCALE*x + from_library() + from_source(); }
        """,
        headers=['"mine.hpp"'],
        sources=[str(folder / "mine.cpp")],
        include_dirs=[str(folder)],
        library_dirs=[str(folder)],
        libraries=["mine"],
        define_macros=[("SEED", "20")],  # a name that our own C++ has too
    )
    # This name is a macro in the function's file only.
    other = NeuronGroup(1, "SCALE : 1")
    other.run_regularly("SCALE = 5")
    Network(cells, other).run(0.1 * ms)
    prefs.codegen.cpp.extra_compile_args_gcc = [
        *prefs.codegen.cpp.extra_compile_args_gcc,
        "-fno-such",
    ]
    with pytest.warns(BrianEEGWarning, match="-fno-such"):
        device.build()
    assert (cells.x[:].tolist(), other.SCALE[0]) == ([1320, 2320], 5)


def test_a_task_sees_an_edited_header(tmp_path):
    for value in (12, 40):
        (tmp_path / "gain.hpp").write_text(f"inline double gain(double x) {{ return {value}*x; }}")
        with Engine().simulation(0) as run:
            cells = cells_with(headers=['"gain.hpp"'], include_dirs=[str(tmp_path)])
            run([cells], 0.1 * ms)
            assert cells.x[:].tolist() == [value, 2 * value]


def test_an_export_carries_the_users_headers_and_sources(tmp_path):
    (mine := tmp_path / "mine" / "include").mkdir(parents=True)
    (mine / "gain.hpp").write_text('#include "../deep.inc"\ndouble gain(double);\n')
    (mine.parent / "deep.inc").write_text("#define GAIN 7\n")
    (source := mine.parent / "gain.cpp").write_text(
        "#include <gain.hpp>\ndouble gain(double x) { return GAIN*x; }\n"
    )
    (mine / "unrelated.txt").write_text("not needed")

    def simulate(root):
        with Handover(root, 0, gpu=False).simulation(0) as run:
            cells = cells_with(
                headers=["<gain.hpp>"], include_dirs=[str(mine)], sources=[str(source)]
            )
            run([cells], 0.1 * ms)
            return cells.x[:].tolist()

    with pytest.raises(Deferred):
        simulate(root := tmp_path / "export")
    write_scripts(root, 1, 1.0, 1e6, gpu=False)
    assert not list(root.rglob("unrelated.txt"))
    hidden = mine.parent.rename(tmp_path / "hidden")
    subprocess.run(["make", "-C", root, "run"], check=True, capture_output=True)
    hidden.rename(mine.parent)
    assert simulate(root) == [7, 14]


@pytest.mark.slow
def test_a_make_command_of_the_users_own_is_used(device, tmp_path):
    (wrapper := tmp_path / "my-make").write_text('#!/bin/sh\ntouch was_here\nexec make "$@"\n')
    wrapper.chmod(0o755)
    prefs.devices.cpp_standalone.make_cmd_unix = str(wrapper)
    cells = cells_with("double gain(double x) { return 3*x; }")
    Network(cells).run(0.1 * ms)
    device.build(debug=True)
    assert cells.x[:].tolist() == [3, 6]
    assert (tmp_path / "output" / "was_here").exists()


@pytest.mark.slow
@pytest.mark.skipif(not ctypes.util.find_library("gsl"), reason="needs GSL")
def test_gsl_integrates_or_is_refused_where_brian2_cannot_build_it(device):
    cell = NeuronGroup(1, "dv/dt = -v/ms : 1", method="gsl")
    cell.v = 1
    if BRIAN2 < (2, 10):
        with pytest.raises(NotImplementedError, match='"neurongroup" is integrated with GSL'):
            Network(cell).run(2 * ms)
        return
    Network(cell).run(2 * ms)
    device.build()
    assert cell.v[0] == pytest.approx(np.exp(-2), rel=1e-5)
