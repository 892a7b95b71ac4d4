"""Train the readouts on the states, and score them on the test."""

import numpy as np
from numpy.typing import NDArray

from brianeeg.analysis.components import effective_dimensionality, principal_components
from brianeeg.common.progress import say
from brianeeg.tasks.activity import rate_flags, rate_scores
from brianeeg.tasks.decode.readouts import Readouts
from brianeeg.tasks.decode.sequence import Trials
from brianeeg.tasks.decode.simulation import Responses
from brianeeg.tasks.findings import Findings, combine

_COMPONENTS, _COMPONENTS_SHOWN = 10, 3
_SECONDS_OF_SPIKES_KEPT = 2.0

Scored = tuple[dict[str, float], dict[str, NDArray]]


def score(responses: Responses, trials: Trials, max_lag: int, *, is_uniform: bool) -> Findings:
    """Score the baselines, the readouts of both kinds of state, and the network's activity."""
    rates = rate_scores(responses.rates, responses.n_excitatory)
    flags = rate_flags(rates["rate_hz"])
    say("Training the readouts.")
    symbols = {
        "alphabet": trials.alphabet,
        "symbols": trials.shown,
        "split": np.cumsum([trials.n_transient, trials.n_train]),
    }
    return combine(
        Findings(*baselines(trials, max_lag, is_uniform=is_uniform)),
        Findings(rates, symbols | _activity_arrays(responses), notes=flags),
        Findings(*score_states(responses.potentials, trials, max_lag, "")),
        Findings(*score_states(responses.filtered_spikes, trials, max_lag, "_spikes")),
        responses.regime.summarise(),
        unit="a.u.",
    )


def _activity_arrays(responses: Responses) -> dict[str, NDArray]:
    """Return each cell's rate, and the spikes of the run's last seconds."""
    regime = responses.regime
    start = max(regime.start, regime.stop - _SECONDS_OF_SPIKES_KEPT)
    kept = regime.spikes.times >= start
    return {
        "rates": responses.rates.astype(np.float32),
        "window": np.array([start, regime.stop]),
        "spike_neurons": regime.spikes.neurons[kept],
        "spike_times": regime.spikes.times[kept],
    }


def score_states(states: NDArray, trials: Trials, max_lag: int, suffix: str) -> Scored:
    """Return scores and arrays for `states`, one for each sample, with `suffix` on their names."""
    n_symbols = len(trials.alphabet)
    readouts, test_states = Readouts(states[: trials.n_train]), states[trials.n_train :]
    training, test = trials.labels()
    targets = one_hot(training, n_symbols)
    ridge, penalty = readouts.ridge(targets)
    scores = {f"penalty{suffix}": penalty}
    for method, weights in (("", ridge), ("_pinv", readouts.pseudo_inverse(targets))):
        output = test_states @ weights
        errors = output - one_hot(test, n_symbols)
        scores |= {
            f"accuracy{suffix}{method}": np.mean(output.argmax(axis=1) == test),
            f"mse{suffix}{method}": np.mean(errors**2),
            f"mae{suffix}{method}": np.mean(np.abs(errors)),
            f"readout_norm{suffix}{method}": float(np.linalg.norm(weights)),
        }

    memory = [scores[f"accuracy{suffix}"]]
    for lag in range(1, max_lag + 1):
        training, test = trials.labels(lag)
        weights, _ = readouts.ridge(one_hot(training, n_symbols))
        memory.append(np.mean((test_states @ weights).argmax(axis=1) == test))
    if max_lag:
        scores[f"accuracy_one_back{suffix}"] = memory[1]
    del readouts  # the largest thing in memory

    scores[f"dimensionality{suffix}"] = effective_dimensionality(states)
    projections, shares = principal_components(states, _COMPONENTS)
    return scores, {
        f"weights{suffix}": ridge.astype(np.float32),
        f"decoded{suffix}": (test_states @ ridge).argmax(axis=1).astype(np.int32),
        f"memory{suffix}": np.array(memory),
        f"components{suffix}": projections[:, :_COMPONENTS_SHOWN].astype(np.float32),
        f"variance_shares{suffix}": shares,
    }


def baselines(trials: Trials, max_lag: int, *, is_uniform: bool) -> Scored:
    """Return what the symbols alone allow, with no look at the network."""
    n_symbols = len(trials.alphabet)
    training, test = trials.labels()
    shares = np.bincount(training, minlength=n_symbols) / len(training)
    errors = shares - one_hot(test, n_symbols)
    memory = np.full(max_lag + 1, 1 / n_symbols)
    if not is_uniform:
        guesses = [trials.guess_from_present(lag) for lag in range(1, max_lag + 1)]
        memory = np.maximum(memory, [np.mean(test == shares.argmax()), *guesses])
    scores = {
        "chance": memory[0],
        "mse_chance": np.mean(errors**2),
        "mae_chance": np.mean(np.abs(errors)),
    }
    if max_lag:
        scores["chance_one_back"] = memory[1]
    return scores, {"memory_chance": memory}


def one_hot(labels: NDArray, n_symbols: int) -> NDArray[np.float64]:
    """Return a row for each label, with a 1 in its column, and none for a label of -1."""
    return (labels[:, np.newaxis] == np.arange(n_symbols)).astype(float)
