"""Tasks: frozen parameters whose ``run`` returns a `brianeeg.Result`."""

from brianeeg.tasks.decode.task import Decode
from brianeeg.tasks.evoke.task import Evoke
from brianeeg.tasks.fit.task import Fit
from brianeeg.tasks.forecast.task import Forecast
from brianeeg.tasks.preprocessing import Preprocessing
from brianeeg.tasks.simulate import Simulate
from brianeeg.tasks.small_world import SmallWorld
from brianeeg.tasks.sweep.sweep import Sweep

__all__ = ["Decode", "Evoke", "Fit", "Forecast", "Preprocessing", "Simulate", "SmallWorld", "Sweep"]
