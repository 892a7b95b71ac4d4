"""What every method of fitting is given, and what it hands back."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from brianeeg.tasks.activity import Activity
from brianeeg.tasks.fit.timeline import Timeline


@dataclass(frozen=True)
class Training:
    """The outcome of a method.

    Attributes
    ----------
    online : ndarray, shape (length, channels)
        Output during the first pass, before each sample was learnt from.
    frozen : ndarray, shape (settle + length + free, channels)
        Output of the final weights under the noise of training.
    fresh : ndarray, shape (length, channels)
        Output of the final weights under other noise.
    heldout : ndarray, shape (length - split, channels)
        Output over the last part, from weights that never met it.
    activity : Activity
        The run that gave `frozen`.
    arrays : dict
        The ``weights``, and whatever else a replay or the report needs.
    activity_in_training : Activity, optional
        The run that gave `online`, where that is another.
    """

    online: NDArray
    frozen: NDArray
    fresh: NDArray
    heldout: NDArray
    activity: Activity
    arrays: dict[str, NDArray]
    activity_in_training: Activity | None = None

    def errors(self, target: NDArray, timeline: Timeline) -> dict[str, NDArray]:
        """Return each error and each baseline for every channel. `target` is centred."""
        every, split = timeline.every, timeline.split
        return {
            "rmse_online": _rms(self.online[::every] - target[::every]),
            "rmse_hold": _rms(target[every:] - target[:-every]),
            "rmse_frozen": _rms(self.frozen[timeline.scored] - target),
            "rmse_fresh_noise": _rms(self.fresh - target),
            "rmse_mean": target.std(axis=0),
            "rmse_heldout": _rms(self.heldout - target[split:]),
            "rmse_heldout_mean": _rms(target[split:] - target[:split].mean(axis=0)),
            "root_sum_squares": np.linalg.norm(self.online - target, axis=0),
        }


def pool(name: str, by_channel: NDArray) -> float:
    """Combine the channels' errors into the error over all of their samples."""
    return float(np.linalg.norm(by_channel) if name == "root_sum_squares" else _rms(by_channel))


def _rms(values: NDArray) -> NDArray:
    return np.sqrt(np.mean(np.square(values), axis=0))
