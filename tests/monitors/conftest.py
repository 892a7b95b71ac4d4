from types import SimpleNamespace

import numpy as np
import pytest
from brian2 import (
    Hz,
    NeuronGroup,
    SpikeMonitor,
    StateMonitor,
    Synapses,
    metre,
    mV,
    pA,
    pF,
)

from brianeeg.monitors import EEGMonitor, VirtualElectrode

DT = 1e-4
# Excitatory delay and inhibitory delay in ms, and alpha. ERWS2 is at 4 Hz.
PROXIES = {
    "rws": (6, 0, 1.65),
    "erws1": (0, 3.1, 0.1),
    "erws1_noncausal": (-0.9, 2.3, 0.3),
    "erws2": (0, 2.863213, 0.25),
    "erws2_noncausal": (-0.922330, 2.172977, 0.332625),
}


def resample(trace, sfreq, delay_ms=0.0):
    """Filter a trace of every step as the manual says, directly, holding both of its ends."""
    pad = round(27 / sfreq / DT) + 100
    padded = np.pad(trace, pad, mode="edge")
    times = np.arange(int(np.ceil(len(trace) * DT * sfreq - 1e-9))) / sfreq
    lags = (times[:, None] - delay_ms / 1e3 - (np.arange(len(padded)) - pad) * DT) * sfreq
    near = np.abs(lags) < 26
    kernel = np.zeros_like(lags)
    kernel[near] = np.sinc(0.9 * lags[near]) * (np.i0(8 * np.sqrt(1 - (lags[near] / 26) ** 2)) - 1)
    return kernel @ padded / kernel.sum(axis=1)


def assert_same_signal(found, expected):
    assert np.ptp(expected) > 0
    np.testing.assert_allclose(np.asarray(found), expected, rtol=0, atol=2e-4 * np.ptp(expected))


class Scene:
    """A small spiking network under every kind of monitor, and a trace of all of its cells."""

    constants = {"E_e": 0 * mV, "I_bg": 250 * pA}  # noqa: RUF012  (left to the run's namespace)
    ranges = ((0, 7), (7, 32), (20, 40))

    def __init__(self, proxies, namespace=None):
        self.neurons = neurons = NeuronGroup(
            50,
            """
            dv/dt = (10*nS*(-60*mV - v) + g_e*(E_e - v) + I_i + I_bg) / C : volt
            dg_e/dt = -g_e / (5*ms) : siemens
            dg_i/dt = -g_i / (10*ms) : siemens
            I_i = g_i*(E_i - v) : amp
            x : metre (constant)
            """,
            threshold="v > -50*mV",
            reset="v = -60*mV",
            method="euler",
            namespace={"E_i": -80 * mV, "C": 200 * pF, **(namespace or {})},
        )
        rng = np.random.default_rng(0)
        neurons.v = rng.uniform(-60, -50, 50) * mV
        neurons.x = "i * mmetre"
        # Not by `i`, which Brian2 2.11 also takes for the counter of its Cython loop over spikes.
        on_pre = "g_e += int(x_pre < 39.5*mmetre)*nS; g_i += 8*int(x_pre > 39.5*mmetre)*nS"
        self.synapses = Synapses(neurons, neurons, on_pre=on_pre)
        pre, post = np.nonzero(rng.random((50, 50)) < 0.2)
        self.synapses.connect(i=pre, j=post)
        self.states = StateMonitor(neurons, ["v", "g_e", "g_i"], True)
        self.spikes = SpikeMonitor(neurons)
        self.currents = {
            proxy: EEGMonitor(
                [neurons[start:stop] for start, stop in self.ranges],
                excitatory="g_e*(E_e - v) + I_bg",
                inhibitory=["I_i", "I_i", neurons[40:]],
                proxy=proxy,
                external_rate=4 * Hz if "2" in proxy else None,
                at=["C3", "C4", "Oz"],
                sfreq=512 * Hz,
            )
            for proxy in proxies
        }
        self.potential = EEGMonitor(neurons, potential="v")
        self.electrode = VirtualElectrode(
            neurons[10:],
            "g_e*(E_e - v)",
            positions="x",
            at=[[0.012], [0.048]] * metre,
            radius=0.005 * metre,
            torus=0.04 * metre,
        )
        self.objects = [neurons, self.synapses, self.states, self.spikes]
        self.monitors = [*self.currents.values(), self.potential, self.electrode]

    def check(self):
        v = self.states.v_
        excitation = -self.states.g_e_ * v
        inhibition = self.states.g_i_ * (-0.08 - v)
        # Each spike of the ten interneurons gives a tenth of 10 pC to a cell, from the next step.
        ticks = np.round(self.spikes.t_[:][self.spikes.i[:] >= 40] / DT).astype(int)
        assert len(ticks) > 10
        decay = np.exp(-np.arange(2000) * DT / 5e-3)
        arrivals = np.bincount(ticks + 1, minlength=v.shape[1])
        from_spikes = -1e-12 * np.convolve(arrivals, decay / (decay.sum() * DT))[: v.shape[1]]

        for proxy, monitor in self.currents.items():
            delay_a, delay_g, alpha = PROXIES[proxy]
            assert monitor.signal.dim is pA.dim
            for row, (start, stop) in zip(monitor.signal, self.ranges, strict=True):
                a = (excitation[start:stop] + 250e-12).sum(axis=0)
                g = inhibition[start:stop].sum(axis=0) if start < 20 else 20 * from_spikes
                assert_same_signal(
                    row, resample(a, 512, delay_a) - alpha * resample(g, 512, delay_g)
                )
            np.testing.assert_allclose(np.asarray(monitor.t), np.arange(len(row)) / 512)

        assert self.potential.signal.dim is mV.dim
        assert_same_signal(self.potential.signal[0], resample(v.sum(axis=0), 1000))

        triangle = np.array([1, 2, 3, 4, 5, 4, 3, 2, 1]) / 25
        around = [[48, 49, *range(10, 17)], [*range(44, 50), 10, 11, 12]]
        assert self.electrode.signal.dim is pA.dim
        np.testing.assert_allclose(
            np.asarray(self.electrode.signal), triangle @ excitation[around], rtol=1e-9, atol=1e-22
        )


@pytest.fixture(scope="session")
def reference():
    return SimpleNamespace(
        Scene=Scene, PROXIES=PROXIES, resample=resample, assert_same_signal=assert_same_signal
    )
