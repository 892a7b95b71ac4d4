"""Every snippet in the manual runs, and every link in it leads somewhere.

`make docs` runs the pages' Python. Here run the commands, and the pages that it runs only in part.
"""

import re
import shlex
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest
import stand_ins
from _site.fences import fences

from brianeeg.tasks import Sweep

ROOT = Path(__file__).parents[1]
PATTERNS = ("README.md", "docs/*.md", "models/**/*.md", "tasks/*.md", "examples/lessons/*.md")
PAGES = [page for pattern in PATTERNS for page in sorted(ROOT.glob(pattern))]

# Added to the end of a command, where they override its sizes.
SMALLER = {
    "match": "--set calibrate=false --set simulated=10s --set n_sources=3",
    "fit": "--duration 0.5 --set n_neurons=200",
    "decode": "--samples 60 --symbols 3 --set n_neurons=400",
    "evoke": "--trials 3 --subjects 1 --set side=20",
    "simulate": "--duration 1 --set n_neurons=400",
    "run": "--quick",
}
RUN_BY_CI = ("make test", "make demo", "make docs")
LANGUAGES = {"python", "console", "toml", "text"}


def snippets(page, language):
    return [fence.code for fence in fences_of(page) if fence.language == language]


def fences_of(page):
    return fences(page.read_text(encoding="utf-8"))


def pages_with(wanted):
    pages = [page for page in PAGES if any(map(wanted, fences_of(page)))]
    return pytest.mark.parametrize(
        "page", pages, ids=lambda page: page.relative_to(ROOT).as_posix()
    )


@pytest.fixture(scope="module")
def users_files(tmp_path_factory):
    stand_ins.write_all(folder := tmp_path_factory.mktemp("files"))
    (folder / "delays.toml").write_text(snippets(ROOT / "docs" / "clusters.md", "toml")[0])
    return folder


@pytest.fixture
def folder(users_files, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(users_files, tmp_path / "here"))
    return Path.cwd()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_lead_somewhere_and_no_snippet_escapes_the_tests(page):
    text = page.read_text(encoding="utf-8")
    assert set(re.findall(r"^```(\w*)", text, re.MULTILINE)[::2]) <= LANGUAGES
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.is_file(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w-]", "", t.lower().replace(" ", "-")) for t in titles}


@pytest.mark.slow(part="commands")
@pages_with(lambda fence: fence.language == "python" and not fence.runs)
def test_the_python_snippets_run_in_order(page, folder, request):
    has_cuda = find_spec("brian2cuda") is not None
    code = "\n".join(
        each for each in snippets(page, "python") if has_cuda or "brian2cuda" not in each
    )
    if re.search(r"= be.datasets.eeglab_sample", code):
        request.getfixturevalue("real_data")
    preamble = "import brian2; brian2.prefs.codegen.target = 'numpy'\n"
    (folder / "page.py").write_text(preamble + code, encoding="utf-8")
    done = subprocess.run([sys.executable, "page.py"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.slow(part="commands")
@pytest.mark.filterwarnings("default")
@pages_with(lambda fence: fence.language == "console")
def test_the_commands_run_in_order(page, folder, cli, request):
    for line, shown in re.findall(
        r"^\$ (.*)\n((?:[^$].*\n|\n)*?)(?=\$|\Z)", "".join(snippets(page, "console")), re.MULTILINE
    ):
        program, *arguments = words = shlex.split(line, comments=True)
        if "--submit" in words or "status" in words:
            continue  # tests/sweeps runs these on a SLURM of its own
        if "muse.csv" in words:
            shutil.copy(request.getfixturevalue("real_data") / "formats" / "muse.csv", folder)
        if program == "brianeeg":
            outcome = cli(*arguments, *SMALLER.get(arguments[0], "").split())
            assert outcome.code == 0, f"{line}\n{outcome.err}"
            assert not shown.strip() or outcome.out.split() == shown.split()
        elif " ".join(words) not in RUN_BY_CI:
            subprocess.run(words, check=True)


def test_the_task_file_and_its_cluster_table_are_read(folder):
    pytest.importorskip("dask_jobqueue", reason="needs the extra cluster")
    task, cluster, of_data_set = snippets(ROOT / "docs" / "clusters.md", "toml")
    for subject in ("001", "002", "003"):
        (place := folder / "ds004504" / f"sub-{subject}" / "eeg").mkdir(parents=True)
        shutil.copy("subject.edf", place / f"sub-{subject}_task-eyesclosed_eeg.edf")
    (folder / "bids.toml").write_text(of_data_set)
    assert Sweep.read("bids.toml").plan()["subject"].tolist() == ["001", "002"]
    (folder / "queued.toml").write_text(task + cluster)
    sweep = Sweep.read("queued.toml")
    assert set(sweep.plan()["status"]) == {"missing"}
    assert (len(sweep), sweep._definition.cluster["kind"]) == (9, "slurm")
    assert [page.name for page in PAGES if snippets(page, "toml")] == ["clusters.md"]
