import datetime
import json
import os
import signal
import subprocess
import sys
import time

import mne
import numpy as np
import psutil
import pytest

import brianeeg as be

SMALL = ["--set", "n_neurons=300", "--set", "n_modules=3", "--set", "settle=300 ms"]


def test_the_demo_says_what_it_does_and_writes_the_folder(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = cli("fit", "--duration", "0.5", "--set", "spike_filter.rise=10ms", *SMALL)
    assert outcome.code == 0
    assert "matplotlib" in outcome.err
    assert "no unit" in outcome.err
    assert "rmse_heldout" in outcome.out
    folder = tmp_path / "runs/fit-1"
    summary = json.loads((folder / "result.json").read_text())
    assert summary["files"] == ["arrays.npz", "model_raw.fif", "report.html", "target_raw.fif"]
    assert (summary["format"], summary["backend"], summary["unit"]) == (1, "cpp", "a.u.")
    assert summary["parameters"]["spike_filter"] == {"rise": "10 ms", "decay": "131 ms"}
    assert mne.io.read_raw_fif(folder / "model_raw.fif").get_channel_types() == ["misc"] * 4

    refused = cli("fit", "-o", folder)
    assert (refused.code, refused.out) == (2, "")
    assert "--force" in refused.err


def test_a_result_carries_nothing_of_the_patient(cli, tmp_path):
    data = 20e-6 * np.random.default_rng(0).normal(size=(2, 256))
    raw = mne.io.RawArray(data, mne.create_info(["Cz", "Pz"], 128, "eeg"))
    raw.info["subject_info"] = {"last_name": "Surname", "his_id": "ID4711"}
    raw.info["experimenter"], raw.info["description"] = "Technician", "Diagnosis"
    raw.set_meas_date(datetime.datetime(2019, 3, 4, tzinfo=datetime.UTC))
    raw.save(tmp_path / "in_raw.fif")
    options = ["--duration", "500 ms", "--export", "edf", "-o", tmp_path / "out"]
    assert cli("fit", tmp_path / "in_raw.fif", *options, *SMALL).code == 0
    written = b"".join(file.read_bytes() for file in (tmp_path / "out").iterdir())
    for secret in ("Surname", "ID4711", "Technician", "Diagnosis", "MAR-2019", str(tmp_path)):
        assert secret.encode() not in written
    assert be.load(tmp_path / "out").signals["target"].info["meas_date"] is None


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nowhere.edf"], "nowhere.edf"),
        (["--channels", "PG33"], 'Did you mean "PG3"'),
        (["--set", "n_neuron=5"], 'Did you mean "n_neurons"'),
        (["--set", "n_neurons"], "NAME=VALUE"),
        (["--set", "max_delay=20 mV"], "unit like ms"),
        (["--set", "spike_filter.fall=2ms"], 'no parameter "fall"'),
        (["--set", "n_neurons.x=2"], "no parts"),
        (["--set", "n_neurons=800000"], "GB"),
        (["--duration", "3 V"], "duration needs a number with a unit"),
        (["--method", "farce"], "'force'"),
        (["--model", "nothing"], "ModularNetwork"),
        (["--backend", "gpu"], "cuda"),
        (["--seed", "-1"], "seed"),
        (["--export", "xls"], "edf or csv"),
    ],
)
def test_a_mistake_exits_2_with_one_message(cli, tmp_path, monkeypatch, arguments, message):
    monkeypatch.setenv("BRIANEEG_CACHE", str(tmp_path / "cache"))
    outcome = cli("fit", *arguments, "-o", tmp_path / "out")
    assert outcome.code == 2
    errors = [line for line in outcome.err.splitlines() if line.startswith("error: ")]
    assert len(errors) == 1
    assert message in errors[0]
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
@pytest.mark.parametrize(
    ("phase", "stop"), [("compiling", signal.SIGTERM), ("running", signal.SIGINT)]
)
def test_an_interruption_leaves_no_process_and_no_files(tmp_path, phase, stop):
    (tmp_path / "temp").mkdir()
    command = [sys.executable, "-m", "brianeeg", "fit", *SMALL, "--set", "continuation=100 s"]
    with subprocess.Popen(
        [*command, "-o", tmp_path / "out"],
        env=os.environ | {"TMPDIR": str(tmp_path / "temp"), "BRIANEEG_CACHE": str(tmp_path / "c")},
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        family = wait_for_child(process, "-c" if phase == "compiling" else "--results_dir")
        process.send_signal(stop)  # to Python alone, which is harder than Ctrl-C to the group
        said = process.communicate(timeout=60)[1]
    assert process.returncode == 128 + stop
    assert "Traceback" not in said
    assert not [member for member in family if is_alive(member)]
    assert {path.name for path in tmp_path.iterdir()} == {"c", "temp"}
    assert not list(tmp_path.glob("temp/brianeeg-*")) + list(tmp_path.rglob("*.partial"))


def wait_for_child(process, argument):
    while process.poll() is None:
        try:
            family = psutil.Process(process.pid).children(recursive=True)
            if any(argument in member.cmdline() for member in family):
                return family
        except psutil.NoSuchProcess:
            pass
        time.sleep(0.05)
    pytest.fail(f"The command ended early: {process.stderr.read()}")


def is_alive(process):
    psutil.wait_procs([process], timeout=1)
    return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
