"""LFPykernels is under the GPL, so it is called here and nowhere else."""

from importlib.resources import files

import numpy as np
import pytest
from brian2 import Network, NeuronGroup, ms, um
from scipy import stats

from brianeeg.monitors import EEGMonitor, PassiveCell

# SciPy divides by zero for the kurtosis of one synapse per link.
pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:divide by zero")]

DT_MS, LENGTH_MS, DELAY_MS = 2**-4, 100, 10
RISE_MS, DECAY_MS = 0.5, 3.0
# So weak that the potential stays at rest, and the conductance is a current.
CONDUCTANCE_US, REST_MV = 1e-7, -65.0
FREQUENCIES = np.arange(41.0)


def make_passive(cell):
    for section in cell.template.all:
        section.insert("pas")
        section.g_pas, section.e_pas = 0.0003, REST_MV


def their_moment(mean_um, sd_um, reversal_mv):
    """Return the dipole in A m after one spike, from NEURON's simulation of the same cell."""
    lfpykernels = pytest.importorskip("lfpykernels", reason="needs the extra `reference`")
    folder = files("lfpykernels") / "tests"
    synapse = {"weight": CONDUCTANCE_US, "tau1": RISE_MS, "tau2": DECAY_MS, "e": reversal_mv}
    kernel = lfpykernels.KernelApprox(
        N_X=np.array([1]),
        N_Y=1,
        C_YX=np.array([1.0]),
        cellParameters={
            "templatefile": str(folder / "BallAndSticksTemplate.hoc"),
            "templatename": "BallAndSticksTemplate",
            "templateargs": None,
            "morphology": str(folder / "BallAndSticks_E.hoc"),
            "custom_fun": [make_passive],
            "custom_fun_args": [{}],
            "v_init": REST_MV,
            "nsegs_method": "fixed_length",
            "max_nsegs_length": 10,
        },
        populationParameters={"radius": 100, "loc": 0, "scale": 0},
        multapseFunction=stats.randint,
        multapseParameters=[{"low": 1, "high": 2}],
        delayFunction=stats.norm,
        delayParameters=[{"loc": DELAY_MS, "scale": DT_MS / 10}],
        synapseParameters=[{"syntype": "Exp2Syn", **synapse}],
        synapsePositionArguments=[
            {
                "section": "allsec",
                "fun": [stats.norm],
                "funargs": [{"loc": mean_um, "scale": sd_um}],
                "funweights": [1.0],
            }
        ],
        conductance_based=False,
    )
    probe = lfpykernels.KernelApproxCurrentDipoleMoment(cell=None)
    kernels = kernel.get_kernel([probe], REST_MV, DT_MS, tau=LENGTH_MS, g_eff=False)
    nanoamp_micrometres = kernels[type(probe).__name__][2]
    return 1e-15 * nanoamp_micrometres[len(nanoamp_micrometres) // 2 :]


def our_moment(mean_um, sd_um, reversal_mv):
    peak_time = RISE_MS * DECAY_MS / (DECAY_MS - RISE_MS) * np.log(DECAY_MS / RISE_MS)
    peak = np.exp(-peak_time / DECAY_MS) - np.exp(-peak_time / RISE_MS)
    size = CONDUCTANCE_US * (reversal_mv - REST_MV) / peak
    cells = NeuronGroup(
        1,
        f"""
        since = clip(t/ms - {DELAY_MS}, 0, inf) : 1
        I = {size}*nA * (exp(-since/{DECAY_MS}) - exp(-since/{RISE_MS})) : amp
        """,
        dt=DT_MS * ms,
    )
    heights = PassiveCell().spread(mean_um * um, sd_um * um)
    monitor = EEGMonitor(cells, currents={"I": heights}, sfreq=4000)
    Network(cells, monitor).run(LENGTH_MS * ms)
    return np.asarray(monitor.moments)[0]


def transform(samples, step):
    return (
        np.exp(-2j * np.pi * np.outer(FREQUENCIES, step * np.arange(len(samples)))) @ samples * step
    )


@pytest.mark.parametrize(
    "synapses",
    [(-150, 40, -80), (0, 100, -80), (500, 100, 0), (900, 100, 0)],
    ids=["basal inhibition", "somatic inhibition", "mid-apical excitation", "distal excitation"],
)
def test_the_dipole_after_a_spike_is_that_of_lfpykernels_up_to_40_hz(synapses):
    theirs = transform(their_moment(*synapses), DT_MS / 1e3)
    ours = transform(our_moment(*synapses), 1 / 4000)
    assert np.abs(ours / theirs - 1).max() < 0.05
