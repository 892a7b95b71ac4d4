"""What every method of fitting is given, and what it hands back."""

from dataclasses import dataclass

from brian2 import Quantity
from numpy.typing import NDArray

from brianeeg.equations import SpikeFilter
from brianeeg.tasks.activity import Activity


@dataclass(frozen=True, kw_only=True)
class LearningRule:
    """How the weights are learnt. `Fit` describes each value."""

    method: str
    spike_filter: SpikeFilter
    update_interval: Quantity
    p0: float
    forgetting: float
    passes: int
    target_network: bool
    feedback: Quantity
    dale: bool

    @property
    def acts_on_network(self) -> bool:
        """Whether what is learnt changes the spikes, as under FORCE and full-FORCE."""
        return self.method != "modified-full-force"

    @property
    def has_teacher(self) -> bool:
        """Whether recurrent weights are learnt from a second network."""
        return self.method == "full-force"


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
