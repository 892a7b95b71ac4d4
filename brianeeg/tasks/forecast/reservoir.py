"""The default method: the EEG drives the network, and ridge regression reads its membranes."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d

from brianeeg.engine.simulation import Engine
from brianeeg.models import NeuCube
from brianeeg.models.in_head import InHead
from brianeeg.stimuli.encoders import change_threshold, threshold_encode
from brianeeg.tasks.activity import Spikes
from brianeeg.tasks.forecast import network
from brianeeg.tasks.forecast.readout import Features, fit_readouts
from brianeeg.tasks.forecast.ridge import BLOCK
from brianeeg.tasks.forecast.trained import Forecasts, Job, scored_times

if TYPE_CHECKING:
    from brianeeg.tasks.forecast.task import Forecast

_LARGEST_INPUT = 30.0  # SDs
_BEYOND_TRAINING = 2.0  # times the largest value that training saw
_RECOVERY_SECONDS = 2.0
_LEAD_IN_SECONDS = 10.0


def train(task: "Forecast", job: Job, engine: Engine) -> Forecasts:
    """Learn from the training part, and forecast the rest."""
    series, learnt, setup = job.series, job.learnt, job.setup
    learnt["input_limits"] = _BEYOND_TRAINING * np.abs(job.signal[: series.split]).max(axis=0)
    if isinstance(setup.model, NeuCube):
        learnt["thresholds"] = change_threshold(job.signal[: series.split])
    inputs = _inputs(job)
    if isinstance(setup.model, InHead) and setup.model.plastic:
        setup, course = network.adapt(setup, inputs[: series.split], task.input_gain, engine)
        learnt.update(course, link_weights=np.asarray(setup.learnt))

    lead_in = inputs[: series.split][-round(_LEAD_IN_SECONDS * series.sfreq) :]
    runs = {"Simulating": inputs}
    if job.free_samples:
        runs["Running free"] = np.pad(lead_in, [(0, job.free_samples - 1), (0, 0)])
    response, *free = engine.each(
        *(
            partial(network.respond, setup, samples, task.input_gain, engine, label)
            for label, samples in runs.items()
        )
    )
    slices = job.plan.slices(series)
    learnt.update(_state_statistics(response.states[slices[0][0] : series.split]))
    features = Features(job.signal, job.plan.edges, _standardise(response.states, learnt))
    weights = fit_readouts(
        features, response.heard, learnt["deviations"], slices, job.plan.horizons, job.plan.column
    )
    learnt["weights"] = weights["both"]
    learnt["weights_linear"] = weights["linear"][: features.n_direct]
    learnt["weights_network_only"] = weights["network"][features.n_direct :]
    forecasts = _forecast(job, features, response.spikes)
    if len(response.heard) < setup.model.n_neurons or len(response.heard) == network.MOST_STATES:
        forecasts.notes.append(f"The readout sees {len(response.heard)} states of random cells.")
    if not free:
        return forecasts
    states = free[0].states
    next_sample = learnt["weights_network_only"][:, :, 1]
    return replace(forecasts, free=_standardise(states[len(lead_in) - 1 :], learnt) @ next_sample)


def apply(task: "Forecast", job: Job, engine: Engine) -> Forecasts:
    """Forecast with what was learnt before."""
    response = network.respond(job.setup, _inputs(job), task.input_gain, engine, "Simulating")
    features = Features(job.signal, job.plan.edges, _standardise(response.states, job.learnt))
    return _forecast(job, features, response.spikes)


def _inputs(job: Job) -> NDArray:
    if "thresholds" in job.learnt:
        return threshold_encode(job.signal, job.learnt["thresholds"]).astype(float)
    return np.clip(job.signal, -_LARGEST_INPUT, _LARGEST_INPUT)


def _state_statistics(states: NDArray) -> dict[str, NDArray]:
    means = states.mean(axis=0, dtype=float)
    blocks = np.split(states, range(BLOCK, len(states), BLOCK))
    deviations = np.sqrt(sum(((block - means) ** 2).sum(axis=0) for block in blocks) / len(states))
    gains = np.divide(1, deviations, out=np.zeros_like(means), where=deviations > 1e-30)
    farthest = np.maximum(states.max(axis=0) - means, means - states.min(axis=0)) * gains
    return {"state_means": means, "state_gains": gains, "state_limits": _BEYOND_TRAINING * farthest}


def _standardise(states: NDArray, learnt: dict[str, NDArray]) -> NDArray:
    """Scale `states` in place. A cell that first fires after training must not swamp the rest."""
    states -= learnt["state_means"]
    states *= learnt["state_gains"]
    return np.clip(states, -learnt["state_limits"], learnt["state_limits"], out=states)


def _forecast(job: Job, features: Features, spikes: Spikes) -> Forecasts:
    series, learnt, times = job.series, job.learnt, scored_times(job.series)
    direct = replace(features, states=features.states[:, :0])
    states_only = replace(features, edges=features.edges[:1])
    both = features.times_weights(times, learnt["weights"])
    linear = direct.times_weights(times, learnt["weights_linear"])

    # What the cells do after an artefact larger than any in training has not been learnt.
    beyond = (np.abs(job.signal) > np.minimum(learnt["input_limits"], _LARGEST_INPUT)).any(axis=1)
    reach = round(_RECOVERY_SECONDS * series.sfreq / 2)
    unsure = maximum_filter1d(beyond, 2 * reach + 1, mode="constant", origin=reach)[times]
    both[unsure] = linear[unsure]
    notes = [
        f"For {unsure.sum() / series.sfreq:.3g} s, after input far beyond that of training, the "
        "model left the network out."
    ]
    return Forecasts(
        ahead={
            "": both,
            "network_only": states_only.times_weights(times, learnt["weights_network_only"]),
            "linear": linear,
        },
        spikes=Spikes(spikes.neurons, spikes.times - series.split),
        notes=notes if unsure.any() else [],
    )
