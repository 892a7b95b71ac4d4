"""Whether the intervals of `Match` hold the parameters of networks that are known.

Run ``python benchmarks/thalamocortical.py``. Each of four networks has 12 random columns, half of
them with a clear alpha peak; the fifth is the default network. Each makes 90 s of EEG, with sensor
noise, and all of that is matched. A column is paired with the source whose scalp pattern is most
like its own. It takes about 5 minutes, and exits with 1 unless 80 to 97% of the intervals hold.
"""

import sys

import numpy as np
from scipy.optimize import linear_sum_assignment

from brianeeg.anatomy import Head
from brianeeg.engine.simulation import Engine
from brianeeg.models import ThalamocorticalNetwork
from brianeeg.models.thalamocortical.column import values_of
from brianeeg.models.thalamocortical.network import theory_of
from brianeeg.models.thalamocortical.scalp import lead_field
from brianeeg.tasks import Match
from brianeeg.tasks.match.columns import to_columns
from brianeeg.tasks.match.priors import IN_SI, RANGES
from brianeeg.tasks.match.running import run_columns
from brianeeg.tasks.match.search import Problem, stable_draws

N_RANDOM, SECONDS, SFREQ = 4, 90, 250
SENSOR_NOISE = 0.2e-6  # V
CLEAR_PEAK = 6  # dB above its flanks
FREQUENCIES = np.arange(2, 30.5, 0.5)


def random_network(rng: np.random.Generator) -> ThalamocorticalNetwork:
    """Draw columns from the fit's prior, and place them as the default ones are."""
    theory, blank = theory_of(ThalamocorticalNetwork()), np.ones((1, len(FREQUENCIES)))
    scores, spectra = stable_draws(Problem.of(theory, FREQUENCIES, blank, blank), 4000, rng)
    flanks = np.isin(FREQUENCIES, [5, 5.5, 6, 6.5, 14, 14.5, 15, 15.5])
    alpha = (FREQUENCIES >= 8) & (FREQUENCIES <= 13)
    has_peak = spectra[:, alpha].max(axis=1) - spectra[:, flanks].mean(axis=1) > CLEAR_PEAK
    chosen = np.concatenate([scores[has_peak][:6], scores[~has_peak][:6]])
    return ThalamocorticalNetwork(columns=to_columns(theory, chosen))


def check(model: ThalamocorticalNetwork, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Return whether each interval holds and whether it is determined, as (column, parameter)."""
    moments = run_columns(model, SECONDS, SFREQ, seed, Engine()).moments
    noise = np.random.default_rng(seed).normal(0, SENSOR_NOISE, (19, moments.shape[1]))
    eeg = model.to_raw(moments).apply_function(lambda volts: volts + noise, channel_wise=False)
    found = Match(eeg, holdout=0, simulated="20 s").run(seed + 1).arrays

    patterns = lead_field(model.sources, Head.template(), None, "sphere")
    likeness = np.abs(np.corrcoef(patterns.T, found["source_patterns"]))[:12, 12:]
    columns, sources = linear_sum_assignment(-likeness)
    values = values_of(model.columns)
    truth = (np.column_stack([values[name] for name in RANGES]) / IN_SI)[columns]
    low, high = found["parameter_low"][sources], found["parameter_high"][sources]
    holds = (low <= truth) & (truth <= high)
    print(
        f"seed {seed}: {holds.mean():.0%} hold; {len(found['source_patterns'])} sources, whose "
        f"patterns correlate at {np.median(likeness[columns, sources]):.2f} with the true ones",
        flush=True,
    )
    return holds, found["parameter_determined"][sources]


def main() -> bool:
    """Print the coverage of each parameter and of all."""
    rng = np.random.default_rng(2024)
    outcomes = [check(random_network(rng), seed) for seed in range(N_RANDOM)]
    holds, determined = (np.concatenate(each) for each in zip(*outcomes, strict=True))
    has_peak = np.arange(len(holds)) % 12 < 6
    print(f"{'':28} holds  determined with a peak, without")
    for name, inside, known in zip(RANGES, holds.T, determined.T, strict=True):
        shares = inside.mean(), known[has_peak].mean(), known[~has_peak].mean()
        print(f"{name:28}", *(f"{share:5.0%}" for share in shares))
    print(f"All {holds.size}: {holds.mean():.1%}. With a peak: {holds[has_peak].mean():.1%}.")
    print(f"The {determined.sum()} that are determined: {holds[determined].mean():.1%}.")
    print("The default network:")
    check(ThalamocorticalNetwork(), N_RANDOM)
    return 0.8 <= holds.mean() <= 0.97


if __name__ == "__main__":
    sys.exit(not main())
