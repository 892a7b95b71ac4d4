"""
Feedback and dynamical complexity
=================================

Does feeding the readout back into a modular network make its activity less complex?

Dynamical complexity is high when the modules are neither independent nor locked together. Ioannides
et al. (2022) leave feedback out because it should lock the modules together, and so lower their
complexity. This example trains the same network without feedback, and with more and more of it.
"""

import matplotlib.pyplot as plt
import pandas as pd
from brian2 import pA, second

from brianeeg.datasets import demo_eeg
from brianeeg.models import ModularNetwork
from brianeeg.tasks import Fit

# %%
# Three fits
# ----------
# Complexity needs a long run. So each fit takes 10 s of a real EEG channel, which are stretched to
# 64 s of network time. ``replace`` makes a copy of the task with other settings.

model = ModularNetwork(n_neurons=1000)
fit = Fit(demo_eeg(), model=model, channels=["PG3"], duration=10 * second, p0=1000)

rows = {}
for feedback in (0, 1, 4):
    task = fit.replace(method="force", feedback=feedback * pA) if feedback else fit
    scores = task.run(seed=1).scores
    # With feedback, the rate and complexity to look at are those while the output is on target.
    during = "training_" if feedback else ""
    errors = {name: scores[name] for name in ("rmse_online", "rmse_frozen", "rmse_mean")}
    names = "rate_hz", "complexity", "complexity_surrogate"
    rows[feedback] = errors | {name: scores[during + name] for name in names}
table = pd.DataFrame(rows).T.rename_axis(columns="pA")
print(table.round(3).to_string())

# %%
# Complexity and error
# --------------------
# On the left, each complexity stands beside that of a *surrogate*: the same module rates, made
# independent of each other. A short run inflates both, so only the excess over the grey bar counts.
# If the idea holds, that excess should shrink from left to right. In our run it did not.
#
# On the right are the errors of the fit, while the readout learns and with its weights fixed. The
# grey bar is the error of always giving the EEG's mean. Both errors are on the stretch that was
# learnt, so they say nothing about new EEG. With feedback and fixed weights, the network's own
# errors are fed back into it, and the output can leave the target altogether.
#
# This is one seed. Repeat it with others before you draw a conclusion from a small difference.

figure, (left, right) = plt.subplots(1, 2, figsize=(8, 4), layout="constrained")
table.plot.bar(y=["complexity", "complexity_surrogate"], color=["C0", "0.7"], rot=0, ax=left)
table.plot.bar(y=list(errors), color=["C0", "C1", "0.7"], rot=0, ax=right)
above = {"loc": "lower left", "bbox_to_anchor": (0, 1), "frameon": False}
left.legend(["network", "surrogate"], **above)
right.legend(["while learning", "weights fixed", "the EEG's mean"], **above)
left.set(xlabel="Feedback (pA)", ylabel="Dynamical complexity (nats)")
right.set(xlabel="Feedback (pA)", ylabel="RMS error (z-scores)")
plt.show()
