"""The memory of the job, the size of a task, the depth of a file, and folders that fail."""

import errno
import os
import re
import subprocess
import sys
from pathlib import Path

import mne
import numpy as np
import pytest

import brianeeg
from brianeeg import BrianEEGError, InputError, tasks
from brianeeg.common import memory
from brianeeg.common.folders import check_destination
from brianeeg.common.toml_files import parse_toml
from brianeeg.models import HierarchicalNetwork
from brianeeg.results import folder as layout

GIB = 2**30


@pytest.mark.parametrize(
    ("listing", "folder", "limit", "usage", "cache"),
    [
        ("0::/job/step\n", "job", "memory.max", "memory.current", "inactive_file"),
        (
            "5:cpu:/x\n4:memory:/job/step\n0::/\n",
            "memory/job",
            "memory.limit_in_bytes",
            "memory.usage_in_bytes",
            "total_inactive_file",
        ),
        (
            "4:memory:/docker/1f2e\n",
            "memory",
            "memory.limit_in_bytes",
            "memory.usage_in_bytes",
            "total_inactive_file",
        ),
    ],
)
def test_a_control_group_leaves_its_limit_less_what_all_its_processes_hold(
    tmp_path, monkeypatch, listing, folder, limit, usage, cache
):
    (tmp_path / "listing").write_text(listing)
    (group := tmp_path / folder).mkdir(parents=True)
    (group / limit).write_text(f"{GIB}\n")
    (group / usage).write_text(f"{GIB - 1000}\n")
    (group / "memory.stat").write_text(f"anon 7\n{cache} 5000\n")
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    monkeypatch.setattr(memory, "_OWN_CGROUPS", tmp_path / "listing")
    assert memory.free_bytes() == 6000


@pytest.mark.parametrize(
    "granted", [{"MEM_PER_NODE": "3000"}, {"MEM_PER_CPU": "1000", "CPUS_ON_NODE": "3"}]
)
def test_a_slurm_job_has_what_it_was_granted(monkeypatch, granted):
    for name, value in granted.items():
        monkeypatch.setenv(f"SLURM_{name}", value)
    own = memory.psutil.Process().memory_info().rss
    assert memory.free_bytes() <= max(3000 * 2**20 - own + 1e7, 0)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces both limits")
@pytest.mark.parametrize("kind", ["RLIMIT_AS", "RLIMIT_DATA"])
def test_what_is_free_under_ulimit_can_be_had_and_no_more(kind):
    script = f"""
import mmap, resource
from brianeeg.common.memory import free_bytes
resource.setrlimit(resource.{kind}, (2**30, 2**30))
free = free_bytes()
mmap.mmap(-1, int(0.95 * free), mmap.MAP_PRIVATE).close()
print("fits")
mmap.mmap(-1, int(1.05 * free), mmap.MAP_PRIVATE)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.stdout, "Cannot allocate memory" in done.stderr) == ("fits\n", True)


MANY, LONG, FINE = 10**12, "1e12 s", "1e-9 ms"
SIZES = {
    "Decode": {
        **dict.fromkeys(["n_symbols", "n_samples", "n_transient", "n_inputs", "max_lag"], MANY),
        **{"n_neurons": MANY, "symbol_duration": LONG, "delay_exc": LONG, "dt": FINE},
    },
    "Evoke": {
        **dict.fromkeys(["n_trials", "n_subjects", "side"], MANY),
        **dict.fromkeys(["stimulus_duration", "silence", "delay"], LONG),
    },
    "Fit": {
        **dict.fromkeys(["n_neurons", "passes", "slowdown", "n_modules"], MANY),
        **dict.fromkeys(["duration", "settle", "continuation", "max_delay"], LONG),
        "preprocessing.resample": "1e12 Hz",
    },
    "Forecast": {
        **{"n_neurons": MANY, "duration": LONG, "horizon": LONG},
        "preprocessing.resample": "1e12 Hz",
    },
    "Match": {"n_sources": MANY, "simulated": LONG},
    "Simulate": {"n_neurons": MANY, "duration": LONG, "settle": LONG, "sfreq": "1e12 Hz"},
    "SmallWorld": {"n_nodes": MANY, "n_neighbours": MANY},
}


@pytest.mark.parametrize(
    ("kind", "name"), [(kind, name) for kind, sizes in SIZES.items() for name in sizes]
)
def test_an_absurd_size_is_refused_by_name_before_any_work(monkeypatch, kind, name):
    monkeypatch.setattr("brianeeg.tasks.cost.free_bytes", lambda: 3e9)
    monkeypatch.delattr("brianeeg.engine.simulation.Engine.simulation")
    given = {}
    if kind in ("Fit", "Forecast", "Match"):
        data = 1e-5 * np.random.default_rng(0).normal(size=(3, 3000))
        info = mne.create_info(["Cz", "O1", "O2"], 100, "eeg")
        given["eeg"] = mne.io.RawArray(data, info, verbose="error")
    with pytest.raises(InputError, match=name.rpartition(".")[2]):
        getattr(tasks, kind)(**given).with_settings({name: SIZES[kind][name]}).run()


def test_only_the_setting_that_is_too_large_is_named(monkeypatch):
    monkeypatch.setattr("brianeeg.tasks.cost.free_bytes", lambda: 3e9)
    task = tasks.Decode().with_settings(n_samples=10**9, n_neurons=3000, n_symbols=20)
    with pytest.raises(InputError, match=r"are free\. Lower n_samples=\.$"):
        task.run()
    with pytest.raises(InputError, match=r"are free\. Lower side=\.$"):
        HierarchicalNetwork(side=10**5).build()


class Greedy(tasks.Task):
    def compute(self, seed, engine):
        return np.empty(2**60, np.uint8)


def test_running_out_of_memory_gives_one_message():
    with pytest.raises(BrianEEGError, match="The memory ran out") as error:
        Greedy().run()
    assert isinstance(error.value, MemoryError)


@pytest.mark.parametrize(
    "nest",
    [
        lambda n: "x = " + "[" * n + "]" * n,
        lambda n: "x = " + "{a = " * n + "1" + "}" * n,
        lambda n: "a." * n + "a = 1",
        lambda n: "[" + ".".join("a" * n) + "]",
    ],
)
def test_a_file_may_nest_twenty_deep(nest):
    assert parse_toml(nest(20), Path("f.toml"))
    for depth in (21, 5000, 100_000):
        with pytest.raises(InputError, match="more than 20 deep"):
            parse_toml(nest(depth), Path("f.toml"))


def test_a_destination_is_tried_for_real_and_left_as_it_was(tmp_path):
    check_destination(tmp_path / "new" / ("a" * 245), marker="m", force=False)
    (tmp_path / "loop").symlink_to("loop")
    for name in ("new/" + "a" * 300, "a" * 300, "loop", "loop/x"):
        with pytest.raises(InputError, match="Cannot create"):
            check_destination(tmp_path / name, marker="m", force=False)
    assert os.listdir(tmp_path) == ["loop"]  # noqa: PTH208


def kept_in(message):
    return brianeeg.load(re.search(r"kept in (.+?), without", message)[1])


def test_a_result_outlives_a_disk_that_fills(tmp_path, monkeypatch):
    result, write = tasks.SmallWorld(n_nodes=20).run(), layout.write
    assert brianeeg.load(result.save(tmp_path / ("a" * 245), report=False)) == result

    def write_unless_full(folder, *parts):
        if "full" in folder.name:
            raise OSError(errno.ENOSPC, "No space left on device")
        write(folder, *parts)

    monkeypatch.setattr(layout, "write", write_unless_full)
    with pytest.raises(BrianEEGError, match="No space left") as error:
        result.save(tmp_path / "full", report=False)
    assert kept_in(str(error.value)) == result


def test_a_command_keeps_its_result_if_the_report_fails(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("brianeeg.results.page.write_page", lambda *_: 1 / 0)
    outcome = cli("small-world", "--set", "n_nodes=20", "-o", tmp_path / "out")
    assert (outcome.code, outcome.err.count("error:")) == (1, 1)
    assert kept_in(outcome.err).parameters["n_nodes"] == 20
