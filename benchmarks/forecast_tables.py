"""Print the tables of models/mri/README.md.

Run ``python benchmarks/forecast_tables.py [scores] [helps] [table2]``, with ``BRIANEEG_DATA`` set
to a folder that holds the files named below. It exits with 1 if a bound of "scores" is missed.
"""

import logging
import os
import sys
from functools import cache
from pathlib import Path
from typing import Any

import mne
import numpy as np
from scipy.stats import gmean

from brianeeg import Head, Result, read_eeg
from brianeeg.anatomy.electrodes import TEN_TWENTY
from brianeeg.models import MRINetwork, NeuCube
from brianeeg.tasks import Forecast

RECORDINGS = {
    "Subject00": "eegmat/Subject00_1.edf",
    "Subject01": "eegmat/Subject01_1.edf",
    "S001R01": "eegmmidb/S001R01.edf",
}
MRI = "mri/person_t1.mgz"
HIDDEN = ("C3", "C4", "P3", "P4")
CHANGES = {
    "The default": {},
    "The paper's cells, all firing": {"cells": "paper"},
    "No cell fires by itself": {"firing_share": 0},
    "Recovery up to 100 ms, not 2 s": {"slowest_recovery": "100 ms"},
    "Recovery up to 10 s": {"slowest_recovery": "10 s"},
    "Half of the quiet cells resonate": {"resonant_share": 0.5},
    "No synapses": {"weight": "0 pA"},
    "Synapses 10 times as strong": {"weight": "1 pA"},
    "Input a tenth as strong": {"input_gain": 0.1},
    "Input 10 times as strong": {"input_gain": 10},
    "100 neurons": {"n_neurons": 100},
    "600 neurons": {"n_neurons": 600},
    "STDP, then pruning": {"plastic": True},
}


@cache
def recording(name: str) -> mne.io.BaseRaw:
    """Read one of the recordings."""
    return read_eeg(Path(os.environ["BRIANEEG_DATA"], RECORDINGS[name]))


def run(name: str, **settings: Any) -> Result:
    """Forecast a recording, with parameters of the task or its model."""
    task = Forecast(recording(name), free_run="0 s")
    return task.with_settings(settings).run(seed=1)


def row(*cells: Any) -> None:
    """Print a line of a Markdown table."""
    texts = [cell if isinstance(cell, str) else f"{cell:#.3g}".rstrip(".") for cell in cells]
    print("|", " | ".join(texts), "|", flush=True)


def header(*names: str) -> None:
    """Start a table."""
    print()
    row(*names)
    print("|" + "---|" * len(names))


def errors(result: Result, *curves: str) -> np.ndarray:
    """Return some errors one sample and 100 ms ahead, as (2, curves)."""
    columns = [0, np.abs(result.arrays["curve_horizons"] - 0.1).argmin()]
    return np.array([result.arrays[curve][columns] for curve in curves]).T


def ratios(result: Result) -> np.ndarray:
    """Return the model over the linear one and the network over persistence, as (2, 2)."""
    tops = errors(result, "curve", "curve_network_only")
    return tops / errors(result, "curve_linear", "curve_persistence")


def scores() -> bool:
    """Score the defaults on the last 30% of each recording."""
    header(
        *("Recording", "Ahead", "Model", "Linear", "Network only", "Persistence"),
        *("Model / linear", "Network / persistence", "Rate (Hz)"),
    )
    results = {name: run(name) for name in RECORDINGS}
    curves = ("curve", "curve_linear", "curve_network_only", "curve_persistence")
    means = gmean([ratios(result) for result in results.values()])
    for column, ahead in enumerate(("1 sample", "100 ms")):
        for name, result in results.items():
            values = *errors(result, *curves)[column], *ratios(result)[column]
            row(name, ahead, *values, result.scores["rate_hz"])
        row("Geometric mean", ahead, "", "", "", "", *means[column], "")

    header("Recording", "Model", "Network only", "Spline", "Distance", "/ spline", "/ distance")
    shares = []
    for name in RECORDINGS:
        found = run(name, channels=TEN_TWENTY, hide=HIDDEN).scores
        values = [
            found[f"rmse_hidden{end}"] for end in ("", "_network_only", "_spline", "_distance")
        ]
        shares.append([values[0] / values[2], values[0] / values[3]])
        row(name, *values, *shares[-1])
    row("Geometric mean", "", "", "", "", *gmean(shares))
    fires = all(1 <= result.scores["rate_hz"] <= 50 for result in results.values())
    return bool((means <= [1, 0.85]).all() and gmean(shares)[0] <= 0.85 and fires)


def helps() -> bool:
    """Change one thing at a time, using nothing but the first 70% of two recordings."""
    header(
        *("Change", "Model / linear, 1 sample", "100 ms"),
        *("Network / persistence, 1 sample", "100 ms", "Rate (Hz)"),
    )
    stretches = {"Subject01": "127 s", "S001R01": "42 s"}
    for label, settings in CHANGES.items():
        results = [
            run(name, channels=TEN_TWENTY, duration=duration, **settings)
            for name, duration in stretches.items()
        ]
        means = gmean([ratios(result) for result in results]).T.ravel()
        rate = np.mean([result.scores["rate_hz"] for result in results])
        row(label, *(f"{value:.3f}" for value in means), f"{rate:.1f}")
    return True


def table2() -> bool:
    """Repeat the paper's comparison, with 15 channels in, on the first minute of Subject01."""
    header("Method", "Next sample", "Normalised MSE", "Running free", "Hidden", "Network gain (%)")
    personal = Head.from_mri(Path(os.environ["BRIANEEG_DATA"], MRI))
    forms = {"cSNNr": "gdr", "sSNNr": "gdr-spikes"}
    rows: dict[str, dict[str, Any]] = {
        f"{form}, {n} neurons": {"method": method, "model": MRINetwork(n_neurons=n)}
        for form, method in forms.items()
        for n in (100, 300, 400)
    }
    rows |= {
        f"{form}, 300, personal head": {"method": m, "head": personal} for form, m in forms.items()
    }
    rows |= {
        "cSNNr, 300, equiripple filter": {"method": "gdr", "output_filter": "equiripple"},
        "cSNNr, 300, Kaiser filter": {"method": "gdr", "output_filter": "kaiser"},
        "cSNNr, 300, read from the membrane": {"method": "gdr", "read": "membrane"},
        "NeuCube, its cells alone": {"model": NeuCube()},
        "Default method, personal head": {"head": personal},
        "Default method": {},
    }
    for label, settings in rows.items():
        shared = {"channels": TEN_TWENTY, "hide": HIDDEN, "duration": "60 s", "free_run": "10 s"}
        found = run("Subject01", **shared, **settings).scores
        alone = "_network_only" * label.startswith("NeuCube")
        error = found[f"rmse{alone}"]
        normalised = found["mse_normalised"] * (error / found["rmse"]) ** 2
        hidden, gain = found[f"rmse_hidden{alone}"], f"{found['network_gain']:.1f}"
        row(label, error, normalised, found["rmse_free"], hidden, gain)
    row("Persistence", found["rmse_persistence"], found["mse_normalised_persistence"], "", "", "")
    row("Linear", found["rmse_linear"], "", "", "", "")
    row("Flat line", found["rmse_mean"], "", found["rmse_free_mean"], "", "")
    row("Spherical spline", "", "", "", found["rmse_hidden_spline"], "")
    return True


if __name__ == "__main__":
    logging.getLogger("brianeeg").setLevel(logging.WARNING)
    tables = {table.__name__: table for table in (scores, helps, table2)}
    if "BRIANEEG_DATA" not in os.environ or not set(sys.argv[1:]) <= set(tables):
        sys.exit(__doc__)
    passed = [tables[name]() for name in sys.argv[1:] or tables]
    sys.exit(not all(passed))
