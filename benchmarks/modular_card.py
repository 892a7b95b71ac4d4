"""Print the figures on the card of ModularNetwork.

python benchmarks/modular_card.py
"""

import warnings

from brian2 import second

from brianeeg import BrianEEGWarning
from brianeeg.datasets import eeglab_sample
from brianeeg.models import ModularNetwork, load_model
from brianeeg.tasks import Fit, Simulate


def main() -> None:
    """Fit the paper's channel, and run the network freely at several rewirings."""
    warnings.simplefilter("ignore", BrianEEGWarning)  # the undirected network runs away
    for model in (ModularNetwork(), load_model("modular/undirected")):
        print(Fit(eeglab_sample(), channels=["Cz"], model=model).run(seed=1), flush=True)
    for rewiring in (0, 0.1, 0.2, 0.3, 0.5):
        model = ModularNetwork(n_neurons=1000, rewiring_between=rewiring)
        for seconds in (5, 60):
            scores = Simulate(model=model, duration=seconds * second, scale=1).run(seed=1).scores
            figures = [scores[name] for name in ("complexity", "complexity_surrogate", "rate_hz")]
            print(rewiring, f"{seconds} s", *(f"{figure:.3f}" for figure in figures), flush=True)


if __name__ == "__main__":
    main()
