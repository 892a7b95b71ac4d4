"""The Makefile's environments, with stand-ins for pip and uv that note their calls."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
MAKE = shutil.which("make")
pytestmark = pytest.mark.skipif(not MAKE, reason="needs make")

PYTHON = """#!/bin/sh
case "$*" in
"-m pip config list") printf '%s' "$PIP_SETTINGS" ;;
*" uv") echo "pip fetches uv" >>calls; [ -z "$NO_UV" ] && cp uv .venv/bin ;;
*) echo "pip $*" >>calls; [ -z "$PIP_FAILS" ] ;;
esac
"""
UV = """#!/bin/sh
echo "uv $*" >>calls
env >variables
[ -z "$UV_FAILS" ]
"""


@pytest.fixture
def project(tmp_path):
    shutil.copytree(ROOT / "tools", tmp_path / "tools")
    for name in ("Makefile", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)
    scripts = {".venv/bin/python": PYTHON, "uv": UV}
    scripts |= {f".venv/bin/{name}": "#!/bin/sh\n" for name in ("pip", "brianeeg", "pytest")}
    for name, text in scripts.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
        (tmp_path / name).chmod(0o755)
    (tmp_path / "path").mkdir()
    for name in ("cp", "env"):
        (tmp_path / "path" / name).symlink_to(shutil.which(name))
    return tmp_path


def make(project, *arguments, **variables):
    """Return the finished process, and who was asked to install what."""
    calls = project / "calls"
    calls.write_text("")
    done = subprocess.run(
        [MAKE, f"PYTHON={sys.executable}", *arguments],
        cwd=project,
        env={"PATH": str(project / "path"), **variables},
        capture_output=True,
        text=True,
    )
    lines = calls.read_text().replace(str(project.resolve()), ".").splitlines()
    return done, [f"{line.split()[0]} {line.split()[-1]}" for line in lines]


def test_each_target_installs_what_it_needs_once(project):
    assert make(project, "demo")[1] == ["pip uv", "uv ."]
    assert make(project, "demo")[1] == []
    assert make(project, "test")[1] == ["uv .[dev]"]
    assert make(project, "demo", "test")[1] == []
    assert make(project, "demo", "EXTRAS=lessons,cuda")[1] == ["uv .[cuda,dev,lessons]"]
    with (project / "pyproject.toml").open("a") as file:
        file.write("# changed\n")
    assert make(project, "demo")[1] == ["uv .[cuda,dev,lessons]"]


def test_a_uv_on_the_path_is_not_fetched_again(project):
    shutil.copy(project / "uv", project / "path")
    assert make(project, "demo")[1] == ["uv ."]


@pytest.mark.parametrize(
    ("variables", "calls", "reason"),
    [
        ({"NO_UV": "1"}, ["pip uv", "pip ."], "uv could not be had"),
        ({"UV_FAILS": "1"}, ["pip uv", "uv .", "pip ."], "uv failed"),
        ({"PIP_SETTINGS": "global.no-index='true'"}, ["pip ."], "pip is set up with no-index"),
    ],
)
def test_pip_takes_over(project, variables, calls, reason):
    done, made = make(project, "demo", **variables)
    assert (done.returncode, made) == (0, calls)
    assert reason in done.stdout


def test_a_failed_install_is_tried_again(project):
    done, _ = make(project, "demo", NO_UV="1", PIP_FAILS="1")
    assert done.returncode
    assert "brianeeg could not be installed" in done.stderr
    assert make(project, "demo")[1] == ["pip uv", "uv ."]


def test_uv_takes_packages_from_where_pip_would(project):
    settings = [
        ":env:.index-url='file:///ours'",
        "download.constraint='other.txt'",
        "global.index-url='file:///overridden'",
        r"install.find-links='\n/one\n/two'",
    ]
    make(project, "demo", PIP_SETTINGS="\n".join(settings))
    lines = (project / "variables").read_text().splitlines()
    handed_on = {line for line in lines if line.startswith("UV_")}
    assert handed_on == {"UV_INDEX_URL=file:///ours", "UV_FIND_LINKS=/one,/two"}


@pytest.mark.parametrize("keeps_nothing", ["", "1"])
def test_modules_are_compiled_at_once_only_if_imports_would_not_keep_them(project, keeps_nothing):
    make(project, "demo", UV_FAILS="1", PYTHONDONTWRITEBYTECODE=keeps_nothing)
    calls = (project / "calls").read_text()
    assert ("--compile-bytecode" in calls) == bool(keeps_nothing)
    assert ("--no-compile" in calls) != bool(keeps_nothing)


def test_an_environment_of_another_python_is_left_alone(project):
    (project / ".venv/lib/python3.9").mkdir(parents=True)
    done, calls = make(project, "demo")
    assert calls == []
    assert ".venv was made with Python 3.9" in done.stderr


def test_an_old_python_gets_one_message():
    old = "import runpy, sys; sys.version_info = (3, 10); runpy.run_path('tools/install.py')"
    done = subprocess.run([sys.executable, "-c", old], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 1
    assert len(done.stderr.splitlines()) == 1
    assert "needs Python 3.11 or later" in done.stderr
