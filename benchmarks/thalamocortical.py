"""The figures on the card of `ThalamocorticalNetwork`.

``python benchmarks/thalamocortical.py lesions`` runs the default network under some lesions, and
compares it with its linear theory. That takes a minute.

``python benchmarks/thalamocortical.py`` tests the intervals of `Match` on networks that are known.
Four have 12 random columns, half of them with a clear alpha peak; the fifth is the default network.
Each makes 90 s of EEG, with sensor noise, and all of that is matched. A column is paired with the
source whose scalp pattern is most like its own. It takes about 5 minutes, and exits with 1 unless
80 to 97% of the intervals hold.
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
from brianeeg.tasks.match.scoring import alpha_height
from brianeeg.tasks.match.search import Problem, stable_draws, welch_smoothing
from brianeeg.tasks.match.spectra import CrossSpectra, window_coefficients

N_RANDOM, SECONDS, SFREQ = 4, 90, 250
SENSOR_NOISE = 0.2e-6  # V
CLEAR_PEAK = 6  # dB above its flanks
FREQUENCIES = np.arange(2, 30.5, 0.5)
LESIONS = (
    {},
    {"thalamic_coupling": 0},
    {"thalamic_coupling": 0.7},
    {"thalamic_coupling": 1.3},
    {"inhibition_strength": 0.7},
    {"inhibition_decay": 2},
)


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


def coverage() -> bool:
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


def lesions() -> None:
    """Print what each lesion does to 60 s of the default network's EEG at O1 and O2."""
    default = ThalamocorticalNetwork()
    for lesion in LESIONS:
        model = default.replace(**lesion)
        run = run_columns(model, 60, SFREQ, 0, Engine())
        raw = model.to_raw(run.moments)
        spectra = CrossSpectra.of_signals(raw.get_data(), SFREQ, FREQUENCIES)
        occipital = [raw.ch_names.index(name) for name in ("O1", "O2")]
        power = spectra.power[occipital].mean(axis=0)
        peak = FREQUENCIES[np.argmax(power * (FREQUENCIES >= 7))]
        print(
            f"{lesion}: peak at {peak} Hz, {alpha_height(spectra, occipital):.1f} dB; rates "
            f"{run.rates.mean(axis=0).round(1)} Hz; CV {run.irregularity.mean(axis=0).round(2)}"
        )
        if not lesion:
            theory, values = theory_of(model), values_of(model.columns)
            expected = theory.predict(values, theory.working_point(values).slopes).spectrum
            found = np.abs(window_coefficients(run.moments, SFREQ, FREQUENCIES)) ** 2
            errors = 10 * np.log10(found.mean(axis=0) / (expected @ welch_smoothing(FREQUENCIES).T))
            print(f"The theory is off by {np.sqrt(np.mean(errors**2)):.2f} dB.")
            alpha = dict(zip(raw.ch_names, (1e12 * spectra.alpha_power).round(1), strict=True))
            print("Alpha in uV^2/Hz:", *(f"{name} {power}" for name, power in alpha.items()))


if __name__ == "__main__":
    if sys.argv[1:] == ["lesions"]:
        lesions()
    else:
        sys.exit(not coverage())
