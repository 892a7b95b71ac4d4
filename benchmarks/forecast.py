"""How fast the default forecast is against real time, and how it grows with the recording.

Run ``python benchmarks/forecast.py``. It forecasts synthetic EEG with 19 channels at 250 Hz through
300 neurons, and exits with 1 if a bound is missed. Each length runs in a process of its own, with
the build cached. Times are of `Forecast.run` on the wall clock; memory is that of Python and
the binary together, sampled 5 times a second.
"""

import json
import logging
import subprocess
import sys
import threading
import time
from contextlib import suppress

import psutil

SECONDS = (150, 300, 600)
SFREQ = 250.0


def measure(seconds: int) -> dict[str, float]:
    """Forecast `seconds` of EEG in this process."""
    import mne
    import numpy as np
    from scipy.signal import lfilter

    from brianeeg.anatomy.electrodes import TEN_TWENTY
    from brianeeg.tasks import Forecast

    logging.getLogger("brianeeg").setLevel(logging.WARNING)
    noise = np.random.default_rng(0).normal(size=(len(TEN_TWENTY), round(seconds * SFREQ)))
    data = 2e-6 * lfilter([1], [1, -0.97], noise + noise.mean(axis=0))
    raw = mne.io.RawArray(data, mne.create_info(list(TEN_TWENTY), SFREQ, "eeg"), verbose="error")
    peak = _watch_memory()
    started = time.perf_counter()
    result = Forecast(raw).run()
    return {
        "seconds": time.perf_counter() - started,
        "bytes": peak[0],
        "compile": result.timings["compile"],
    }


def _watch_memory() -> list[int]:
    """Keep the largest sum of this process's memory and its children's in the returned list."""
    peak, process = [0], psutil.Process()

    def watch() -> None:
        while True:
            with suppress(psutil.Error):  # a child may end while it is being asked
                family = (process, *process.children())
                peak[0] = max(peak[0], sum(each.memory_info().rss for each in family))
            time.sleep(0.2)  # listing the children is slow enough to show in the times

    threading.Thread(target=watch, daemon=True).start()
    return peak


def warm(seconds: int) -> dict[str, float]:
    """Measure in a new process, and again if that one had to compile."""
    for _ in range(2):
        command = [sys.executable, __file__, str(seconds)]
        found = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
        if not found["compile"]:
            break
    return dict(found)


def main() -> bool:
    """Print the figures, and tell whether they are within their bounds."""
    runs = {seconds: warm(seconds) for seconds in SECONDS}
    for seconds, run in runs.items():
        print(
            f"{seconds:4} s of EEG: {run['seconds']:5.1f} s, {seconds / run['seconds']:4.1f} times "
            f"faster than real time (at least 10), {run['bytes'] / 1e9:.2f} GB (under 1)"
        )
    shortest, longest = SECONDS[0], SECONDS[-1]
    growth = runs[longest]["seconds"] / runs[shortest]["seconds"]
    bound = 1.1 * longest / shortest
    print(
        f"{longest // shortest} times the EEG takes {growth:.2f} times as long (at most {bound:g})"
    )
    return growth <= bound and all(
        seconds / run["seconds"] >= 10 and run["bytes"] < 1e9 for seconds, run in runs.items()
    )


if __name__ == "__main__":
    if sys.argv[1:]:
        print(json.dumps(measure(int(sys.argv[1]))))
    else:
        sys.exit(not main())
