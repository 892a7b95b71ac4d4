"""
A task of your own
==================

An experiment written as a class gets a report, saving, loading and sweeps.
"""

from tempfile import mkdtemp

import numpy as np
from brian2 import SpikeMonitor, ms, pA
from matplotlib import pyplot as plt
from matplotlib.figure import Figure

import brianeeg as be
from brianeeg.models import Current, Model, ModularNetwork, PositiveTime
from brianeeg.tasks import Engine, Findings, Plot, Report, Score, Sweep, Task

# %%
# The fields of the class are the task's parameters. ``compute`` runs the experiment, and returns
# scores and arrays. A task file names this task as ``task = "new_task.py:StepResponse"``.


def draw_spikes(figure: Figure, result: be.Result) -> None:
    """Draw each spike as a dot."""
    axes = figure.subplots()
    axes.plot(result.arrays["spike_times"], result.arrays["spike_neurons"], "k.", ms=2)
    axes.set(xlabel="Time (s)", ylabel="Cell")


class StepResponse(Task):
    """Switch a current on halfway through a run, and see how much faster the cells fire."""

    model: Model = ModularNetwork(n_neurons=200)
    current: Current = 5 * pA
    duration: PositiveTime = 1000 * ms

    # Optional. Without it, the report shows the scores, parameters and signals as they are.
    report = Report(
        "Response to a step of current",
        scores=[Score("rate_hz", "Mean rate under the current.", "rate_before_hz", unit="Hz")],
        plots=[Plot("raster", "Spikes", "The current starts halfway.", draw_spikes)],
    )

    def compute(self, seed: int, engine: Engine) -> Findings:
        """Run the network, and count its spikes before and after the step."""
        # Brian2 objects are made, run and read inside this block.
        with engine.simulation(seed) as run:
            circuit = self.model.build(seed)
            step = f"I_ext = int(t >= {self.duration / 2 / ms}*ms) * {self.current / pA}*pA"
            circuit.neurons.run_regularly(step)
            spikes = SpikeMonitor(circuit.neurons)
            run([circuit, spikes], self.duration)
            neurons, times = np.array(spikes.i), np.array(spikes.t_)

        half = float(self.duration) / 2
        rates = np.bincount(times >= half, minlength=2) / self.model.n_neurons / half
        return Findings(
            scores={"rate_hz": rates[1], "rate_before_hz": rates[0]},
            arrays={"spike_neurons": neurons, "spike_times": times},
        )


# %%
# Run the task, save and load its result, and sweep it over two currents and two seeds. In the
# raster the current starts at 0.5 s, and the cells fire faster from there on.

if __name__ == "__main__":
    result = StepResponse(current="8 pA").run(seed=1)
    runs = mkdtemp()  # name a folder of your own to keep the results
    result.save(f"{runs}/step", force=True)  # with step/report.html
    print(be.load(f"{runs}/step"))

    grid = {"current": ["2 pA", "8 pA"], "seed": range(2)}
    table = Sweep(StepResponse(), grid).run(f"{runs}/steps", jobs=2)
    print(table.groupby("current")["rate_hz"].mean())
    result.plot("raster")
    plt.show()
