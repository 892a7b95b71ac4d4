import json

import numpy as np
import pytest

from brianeeg.recordings import describe


@pytest.fixture
def clinical(write_edf):
    return write_edf("EEG T3-Ref", "EEG FP1-F7", ("EEG Cz-Ref", "uV", 100, np.zeros(1000)), "ECG")


def test_json_says_what_is_kept_and_what_is_left_out(cli, clinical, noise):
    found = json.loads(cli("info", clinical, "--json").out)
    assert (found["sfreq"], found["n_times"]) == (100, 1000)
    assert (found["channels"], found["with_position"]) == (["T7", "Fp1-F7"], ["T7"])
    assert found["left_out"] == {"Cz": "flat", "ECG": "ECG, by its label"}
    assert found["sd_uv"]["T7"] == pytest.approx(noise(1000).std(), rel=1e-4)


def test_text_shows_both_spellings_and_the_reasons(cli, clinical):
    lines = [
        " ".join(line.split())
        for line in cli("info", clinical, "--channels", "t3,ecg").out.splitlines()
    ]
    assert lines[0] == "made.edf: EDF, 100 Hz, 10 s (1,000 samples)"
    assert lines[4].startswith("T7 EEG T3-Ref")
    assert "Fp1-F7 not among the channels asked for" in lines


def test_nan_and_unitless_data_give_valid_json(cli, noise, tmp_path, monkeypatch):
    monkeypatch.setattr(describe, "_BLOCK_VALUES", 100)
    data = noise(2, 500) + np.linspace(1e6, 1e6 + 300, 500)
    data[0, 30:200] = np.nan
    np.save(tmp_path / "a.npy", data)
    outcome = cli("info", tmp_path / "a.npy", "--sfreq", 100, "--unit", "none", "--json")
    found = json.loads(outcome.out, parse_constant=pytest.fail)
    assert found["sd_uv"] == {"ch1": None, "ch2": None}
    assert list(found["sd_unitless"].values()) == pytest.approx(np.nanstd(data, axis=1))


def test_a_label_cannot_send_codes_to_the_terminal(cli, tmp_path, noise):
    np.savetxt(tmp_path / "a.csv", noise(99, 2), delimiter=",", header="a\x1b[2J,b", comments="")
    outcome = cli("info", tmp_path / "a.csv", "--sfreq", 100)
    assert "a [2J" in outcome.out
    assert "\x1b" not in outcome.out
