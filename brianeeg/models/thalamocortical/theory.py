"""The spectrum of a column's dipole, and its distance from instability, without simulating it.

Each population answers small changes of its input linearly (see `response`), and adds the noise of
its finite number of cells. All is in SI units, and for any number of columns at once.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from brianeeg.models.thalamocortical.column import (
    GABA_B_DECAY,
    HEIGHTS,
    LOCAL_DELAY,
    N_INPUTS,
    PATHWAYS,
    POPULATIONS,
    RATES,
    THALAMIC_DRIVE_TIME,
    LIFCell,
    Values,
)
from brianeeg.models.thalamocortical.response import cell_response
from brianeeg.monitors import PassiveCell

FREQUENCIES = np.concatenate(
    [np.arange(0, 14, 0.25), np.arange(14, 46, 0.5), np.geomspace(46, 250, 16)]
)
"""In Hz: fine where a peak can be narrow, and up to where every loop has lost its gain."""
BANDWIDTHS = np.gradient(FREQUENCIES) * np.where(FREQUENCIES == 0, 0.5, 1)
_ROUNDS = 6


@dataclass(frozen=True)
class Prediction:
    """What the theory says of some columns. Spectra have `FREQUENCIES` along their last axis.

    Attributes
    ----------
    spectrum : ndarray
        Of the dipole of all pyramidal cells, in (A m)^2/Hz. It holds only for a stable column.
    cortical_loop, thalamic_loop, long_loop : complex ndarray
        The gain once round the loops within the cortex, between relay and reticular cells, and
        from cortex to thalamus and back with the other two closed.
    shared_variance : dict of str to ndarray
        Of the input current that the cells of each population have in common, in A^2. Each
        frequency counts as much as the cells respond to it.
    """

    spectrum: NDArray
    cortical_loop: NDArray
    thalamic_loop: NDArray
    long_loop: NDArray
    shared_variance: dict[str, NDArray]


@dataclass(frozen=True)
class WorkingPoint:
    """For each population: its tonic current in A, and the factor on its linear response.

    The factor differs from 1 because the input varies over a curved part of the rate's dependence
    on it.
    """

    tonic: dict[str, NDArray]
    slopes: dict[str, NDArray]


class ColumnTheory:
    """The linear theory of columns with these cells, population `sizes` and time step in s."""

    def __init__(
        self, cell: LIFCell, pyramidal_cell: PassiveCell, sizes: Mapping[str, int], dt: float
    ) -> None:
        self.cell, self.sizes, self.dt = cell, sizes, dt
        self.responses = {name: cell_response(cell, dt, RATES[name]) for name in POPULATIONS}
        self._transfer, self._spikes, self._counted = {}, {}, {}
        for name, response in self.responses.items():
            self._transfer[name] = transfer = response.transfer(FREQUENCIES)
            self._spikes[name] = response.spike_spectrum(FREQUENCIES)
            self._counted[name] = _power(transfer / transfer[0]) * BANDWIDTHS
        self._levers = {
            current: sizes["pyramidal"] * pyramidal_cell.lever(heights, FREQUENCIES)
            for current, heights in HEIGHTS.items()
        }
        self._one_step_ahead = np.exp(2j * np.pi * FREQUENCIES * dt)
        self._local_delay = _delay(np.array(float(LOCAL_DELAY)))

    def predict(self, values: Values, slopes: Values | None = None) -> Prediction:
        """Solve the linear equations of columns whose populations respond with these `slopes`."""
        path = self._pathway_filters(values)
        pyramidal, relay, inhibitory, reticular = (
            self._transfer[name] * (1 if slopes is None else slopes[name][..., None])
            for name in POPULATIONS
        )
        noise = {name: self._spikes[name] / self.sizes[name] for name in POPULATIONS}
        drive = self._drive(values["cortical_drive"], values["cortical_drive_time"])
        sensory = self._drive(values["thalamic_drive"], np.array(float(THALAMIC_DRIVE_TIME)))

        # The thalamus turns the pyramidal rate into a relay rate, and adds noise to it.
        reticular_path = path["reticular_to_relay"] + path["reticular_to_relay_slow"]
        inhibition = reticular_path * reticular
        thalamic_loop = relay * inhibition * path["relay_to_reticular"]
        closed = 1 / (1 - thalamic_loop)
        from_cortex = path["pyramidal_to_relay"] + inhibition * path["pyramidal_to_reticular"]
        through_thalamus = relay * from_cortex * closed
        into_relay = _power(reticular_path) * noise["reticular"] + sensory
        relay_noise = _power(closed) * (noise["relay"] + _power(relay) * into_relay)

        # The cortex amplifies three independent currents, and its answer adds to their dipoles.
        recurrent, upward = path["pyramidal_to_cortex"], path["relay_to_cortex"]
        excitation = recurrent + upward * through_thalamus
        inhibitory_path = path["inhibitory_to_cortex"] + path["inhibitory_to_cortex_slow"]
        inhibitory_loop = inhibitory_path * inhibitory
        cortical_loop = recurrent * pyramidal + inhibitory_loop
        excitatory_loop = excitation * pyramidal
        amplification = 1 / (1 - excitatory_loop - inhibitory_loop)
        levers = self._levers
        echo = amplification * (
            levers["I_exc"] * excitatory_loop + levers["I_inh"] * inhibitory_loop
        )
        currents = {
            "I_exc": _power(excitation) * noise["pyramidal"] + _power(upward) * relay_noise,
            "I_inh": _power(inhibitory_path) * noise["inhibitory"],
            "I_drive": drive,
        }
        spectrum = sum(_power(levers[name] + echo) * each for name, each in currents.items())

        # For the thalamus, its own noise that returns from the cortex counts as independent.
        cortical = _power(amplification) * sum(currents.values())
        descending = _power(pyramidal) * cortical + noise["pyramidal"]
        to_reticular = (
            path["pyramidal_to_reticular"] + path["relay_to_reticular"] * through_thalamus
        )
        inputs = {
            "pyramidal": cortical,
            "inhibitory": cortical,
            "relay": _power(closed)
            * (
                _power(from_cortex) * descending
                + into_relay
                + _power(inhibition * path["relay_to_reticular"]) * noise["relay"]
            ),
            "reticular": _power(to_reticular) * descending
            + _power(path["relay_to_reticular"]) * relay_noise,
        }
        return Prediction(
            spectrum=np.asarray(spectrum),
            cortical_loop=cortical_loop,
            thalamic_loop=thalamic_loop,
            long_loop=upward * through_thalamus * pyramidal / (1 - cortical_loop),
            shared_variance={name: inputs[name] @ self._counted[name] for name in POPULATIONS},
        )

    def working_point(self, values: Values) -> WorkingPoint:
        """Find the tonic currents that give the `RATES`, and the slopes that go with them."""
        own = {name: np.zeros_like(values["thalamic_delay"]) for name in POPULATIONS}
        synaptic = {name: np.zeros_like(values["thalamic_delay"]) for name in POPULATIONS}
        for name, transfer in self._pathway_filters(values).items():
            source, size = PATHWAYS[name].source, self.sizes[PATHWAYS[name].source]
            # A cell hears only a sample of the source, which differs from the whole.
            sampling = self._spikes[source] * (1 / min(N_INPUTS, size) - 1 / size)
            for target in PATHWAYS[name].targets:
                own[target] += (_power(transfer) * sampling) @ self._counted[target]
                synaptic[target] += PATHWAYS[name].sign * values[name] * RATES[source]

        slopes = {name: np.ones_like(own[name]) for name in POPULATIONS}
        tonic = {}
        for _ in range(_ROUNDS):
            shared = self.predict(values, slopes).shared_variance
            for name, response in self.responses.items():
                deviation = np.sqrt(shared[name] + own[name])
                slope = np.interp(deviation, response.deviations, response.slopes)
                slopes[name] = 0.3 * slopes[name] + 0.7 * slope  # a full step would overshoot
                needed = np.interp(deviation, response.deviations, response.inputs)
                tonic[name] = needed - synaptic[name]
        return WorkingPoint(tonic, slopes)

    def _pathway_filters(self, values: Values) -> dict[str, NDArray]:
        """Return the current that each pathway makes of its source's rate, in A/Hz."""
        decays = {pathway.decay for pathway in PATHWAYS.values()}
        slow = np.array(float(GABA_B_DECAY))
        synapses = {name: self._low_pass(values[name] if name else slow) for name in decays}
        delays = {True: _delay(values["thalamic_delay"]), False: self._local_delay}
        return {
            name: (path.sign * values[name])[..., None]
            * synapses[path.decay]
            * delays[path.is_long]
            for name, path in PATHWAYS.items()
        }

    def _low_pass(self, decay: NDArray) -> NDArray[np.complex128]:
        """Return the filter of unit area that Euler steps make of an exponential decay."""
        return 1 / (1 + (decay / self.dt)[..., None] * (self._one_step_ahead - 1))

    def _drive(self, deviation: NDArray, time: NDArray) -> NDArray[np.float64]:
        return (4 * deviation**2 * time)[..., None] * _power(self._low_pass(time))


def _delay(time: NDArray) -> NDArray[np.complex128]:
    return np.exp(-2j * np.pi * FREQUENCIES * time[..., None])


def _power(values: NDArray) -> NDArray[np.float64]:
    return values.real**2 + values.imag**2
