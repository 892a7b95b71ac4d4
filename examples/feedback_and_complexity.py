"""What feedback does to the error and to dynamical complexity.

Ioannides et al. leave feedback out because it should lock the modules together, and so lower their
complexity. This trains the same network without it, and with more and more of it. Complexity needs
a long run, so it fits 10 s of EEG, which are 64 s of network time.
"""

from brian2 import pA, second

from brianeeg.datasets import demo_eeg
from brianeeg.models import ModularNetwork
from brianeeg.tasks import Fit

model = ModularNetwork(n_neurons=1000)
fit = Fit(demo_eeg(), model=model, channels=["PG3"], duration=10 * second, p0=1000)

print("feedback  rmse_online  rmse_frozen  rate (Hz)  complexity  surrogate")
for feedback in (0, 1, 4):
    # With feedback, the rate and complexity to look at are those while the output is on target.
    task = fit.replace(method="force", feedback=feedback * pA) if feedback else fit
    scores, during = task.run(seed=1).scores, "training_" if feedback else ""
    print(
        f"{feedback:5} pA {scores['rmse_online']:12.3f} {scores['rmse_frozen']:12.3f}"
        f" {scores[f'{during}rate_hz']:10.1f} {scores[f'{during}complexity']:11.3f}"
        f" {scores[f'{during}complexity_surrogate']:10.3f}"
    )
