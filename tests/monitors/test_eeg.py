import logging

import mne
import numpy as np
import pytest
from brian2 import (
    BrianObjectException,
    Hz,
    Network,
    NeuronGroup,
    PoissonGroup,
    SpikeGeneratorGroup,
    Synapses,
    TimedArray,
    cm,
    coulomb,
    linked_var,
    mm,
    ms,
    nA,
    run,
    start_scope,
)
from brian2.utils.logger import catch_logs

from brianeeg import BrianEEGWarning, InputError
from brianeeg.anatomy import Head
from brianeeg.monitors import EEGMonitor


def sines(frequencies, **options):
    cells = NeuronGroup(
        len(frequencies),
        "I = (2 + sin(2*pi*f*t))*nA : amp\nv = I*Mohm : volt\nf : Hz (constant)",
        **options,
    )
    cells.f = frequencies * Hz
    return cells


def each_cell(cells):
    return [cells[k : k + 1] for k in range(len(cells))]


@pytest.mark.parametrize(("sfreq", "dt"), [(1000, 0.1), (256, 0.5), (1000, 1.0), (100, 1.0)])
def test_the_band_passes_undelayed_and_nothing_aliases(sfreq, dt):
    kept, removed = np.array([0.02, 0.25, 0.4]), np.array([0.501, 0.6, 0.99, 1.02, 2.1, 4.03])
    frequencies = sfreq * np.concatenate([kept, removed[removed * sfreq < 500 / dt]])
    cells = sines(frequencies, dt=dt * ms)
    monitor = EEGMonitor(each_cell(cells), excitatory="I", at="Cz", sfreq=sfreq)
    Network(cells, monitor).run(100 / (sfreq * Hz))
    expected = np.sin(2 * np.pi * np.outer(frequencies, monitor.t))
    expected[len(kept) :] = 0
    error = (monitor.signal / nA - 2 - expected)[:, 26:-26]
    assert np.abs(error[: len(kept)]).max() < 3e-4
    assert np.abs(error[len(kept) :]).max(initial=0) < 1.5e-4


@pytest.mark.parametrize("steps", [1, 30, 300])
def test_a_delay_longer_than_the_filter_or_the_run(reference, steps):
    cells = sines([70])
    monitor = EEGMonitor(cells, excitatory="I", proxy="rws", sfreq=10_000)
    Network(cells, monitor).run(steps * 0.1 * ms)
    trace = 2 + np.sin(2 * np.pi * 70 * np.arange(steps) * 1e-4)
    np.testing.assert_allclose(monitor.signal[0] / nA, reference.resample(trace, 1e4, 6), atol=2e-4)


@pytest.fixture(scope="module")
def recorded():
    cells = sines([10, 23], dt=1 * ms)
    single = EEGMonitor(cells[:1], excitatory="I", sfreq=200, scale=1e5)
    double = EEGMonitor(
        each_cell(cells), excitatory="I", at=["O1", "F4"], sfreq=200, length=[1, 3] * mm, scale=10
    )
    potential = EEGMonitor(cells[:1], potential="v", sfreq=200)
    Network(cells, single, double, potential).run(500 * ms)
    return single, double, potential


def fit_dipole(monitor, conductor):
    head = monitor.head
    raw = monitor.to_raw(conductor=conductor).set_eeg_reference(projection=True, verbose="error")
    peak = mne.EvokedArray(raw.get_data()[:, [45]], raw.info, verbose="error")
    covariance = mne.make_ad_hoc_cov(raw.info, verbose="error")
    trans = head.trans if conductor == "bem" else None
    dipole, _ = mne.fit_dipole(peak, covariance, head.conductor(conductor), trans, verbose="error")
    position = 1e3 * mne.transforms.apply_trans(head.trans, dipole.pos[0])
    direction = mne.transforms.apply_trans(head.trans, dipole.ori[0], move=False)
    return position, direction * dipole.amplitude[0]


@pytest.mark.parametrize(
    ("at", "orientation", "conductor"),
    [
        ("C3", None, "sphere"),
        ((30, -60, 30), (1, 2, 0), "sphere"),
        pytest.param((30, -60, 30), (1, 2, 0), "bem", marks=pytest.mark.slow),
    ],
)
def test_mne_finds_the_dipole_again(recorded, at, orientation, conductor):
    monitor = recorded[0]
    monitor.place(at, orientation)
    position, moment = fit_dipole(monitor, conductor)
    assert np.linalg.norm(position - monitor.positions[0]) < 5
    expected = 1e5 * 0.5e-3 * 1e-9 * monitor.orientations[0]  # the sine is at its peak of 1 nA
    assert np.linalg.norm(moment - expected) < 0.05 * np.linalg.norm(expected)


def test_an_outward_dipole_is_positive_above_and_reversing_it_reverses_the_sign(recorded):
    monitor = recorded[0]
    monitor.place("P4")
    outward = monitor.to_raw(remove_mean=False)
    assert outward.ch_names[outward.get_data()[:, 0].argmax()] == "P4"
    monitor.place("P4", -monitor.orientations)
    np.testing.assert_allclose(monitor.to_raw(remove_mean=False).get_data(), -outward.get_data())


def test_populations_add_up_in_a_raw_with_a_montage(recorded, tmp_path):
    monitor, head, channels = recorded[1], Head.template(), ["Oz", "F4", "FCz"]
    expected = 0
    for at, frequency, length in (("O1", 10, 0.01), ("F4", 23, 0.03)):
        position, outward = head.under(at)
        moment = length * 1e-9 * (2 + np.sin(2 * np.pi * frequency * np.arange(100) / 200))
        expected += np.outer(head.lead_field([position], channels)[:, 0] @ outward, moment)
    monitor.to_raw(channels, remove_mean=False).save(tmp_path / "raw.fif")
    raw = mne.io.read_raw(tmp_path / "raw.fif", verbose="error")
    np.testing.assert_allclose(raw.get_data()[:, 26:-26], expected[:, 26:-26], rtol=1e-3)
    assert raw.info["sfreq"] == 200
    assert raw.get_channel_types() == ["eeg"] * 3
    assert raw.get_montage().ch_names == channels
    np.testing.assert_allclose(monitor.to_raw().get_data().mean(axis=1), 0, atol=1e-20)


def test_a_potential_drives_its_dipole_through_10_nS(recorded):
    monitor = recorded[2]
    np.testing.assert_allclose(np.asarray(monitor.moments).mean(), 2e-3 * 10e-9 * 0.5e-3, rtol=2e-3)


def test_places_may_be_names_millimetres_or_lengths():
    places = ["Cz", (10, 20, 30), (1 * cm, 2 * cm, 3 * cm)]
    cells = sines([1, 2, 3])
    monitor = EEGMonitor(
        each_cell(cells), potential="v", at=places, orientation=[None, (0, 3, 4), None]
    )
    np.testing.assert_allclose(monitor.positions[1:], [[10, 20, 30]] * 2)
    np.testing.assert_allclose(monitor.orientations[1], [0, 0.6, 0.8])
    assert monitor.orientations[2] @ [10, 20, 30] > 30  # outward


def test_spikes_alone_deliver_their_charge():
    cells = SpikeGeneratorGroup(3, [0, 1], [40, 41] * ms, dt=0.5 * ms)
    others = SpikeGeneratorGroup(1, [0], [45] * ms, dt=1 * ms)
    monitor = EEGMonitor(
        cells, excitatory=cells, inhibitory=others, spike_charges=[2e-12, 5e-12] * coulomb
    )
    Network(cells, others, monitor).run(150 * ms)
    charge = np.asarray(monitor.signal).sum() * 1e-3
    assert charge == pytest.approx(3 * (2 / 3 * 2e-12 + 0.1 * 5e-12), rel=1e-3, abs=0)


def test_groups_on_different_clocks_with_links_functions_and_shared_variables():
    drive = NeuronGroup(1, "level : amp", dt=1 * ms)
    drive.level = 2 * nA
    linked = NeuronGroup(3, "I : amp (linked)", dt=1 * ms)
    linked.I = linked_var(drive, "level")
    shared = NeuronGroup(5, "I : amp (shared)", dt=0.5 * ms)
    shared.I = 1 * nA
    monitor = EEGMonitor(
        [linked, shared, shared[3:]], excitatory=["I", "j * I * table(t)", "I * i / N"], at="Cz"
    )
    network = Network(drive, linked, shared, monitor)
    network.run(5 * ms, namespace={"j": 2, "table": TimedArray([1.5], dt=1 * ms)})
    np.testing.assert_allclose(monitor.signal[:, -1] / nA, [6, 15, 7 / 5])


def test_a_bare_run_finds_a_late_monitor_and_local_constants_without_a_warning():
    start_scope()
    cells = NeuronGroup(2, "I : amp")
    cells.I = 1 * nA
    run(10.5 * ms)
    gain, dt, place, term, total, sfreq = 3, 1, 1, 1, 1, 1  # noqa: F841
    with catch_logs(logging.WARNING) as logs:
        monitor = EEGMonitor(cells, excitatory="gain * total * I")
        run(10 * ms)
    assert not logs
    np.testing.assert_allclose(monitor.signal / nA, np.full((1, 10), 6))
    assert monitor.to_raw().first_samp == 11


def test_restoring_a_network_restores_the_recording():
    cells = sines([40], dt=1 * ms)
    monitor = EEGMonitor(cells, excitatory="I", sfreq=300)
    network = Network(cells, monitor)
    network.run(35 * ms)
    network.store()
    network.run(50 * ms)
    first = monitor.signal
    network.restore()
    assert monitor.signal.shape == (1, 11)
    network.run(50 * ms)
    np.testing.assert_array_equal(monitor.signal, first)


def test_a_pause_is_marked_in_the_raw():
    cells = sines([40], dt=1 * ms)
    monitor = EEGMonitor(cells, excitatory="I")
    network = Network(cells, monitor)
    for monitor.active in (False, True, False, True):
        network.run(20 * ms)
    raw = monitor.to_raw()
    assert (raw.first_samp, raw.n_times) == (20, 40)
    np.testing.assert_allclose(raw.annotations.onset, [0.04, 0.04])


def test_what_is_stored_does_not_grow_with_the_network():
    def stored_by_running(n_neurons):
        cells = sines(np.ones(n_neurons))
        monitor = EEGMonitor(cells, excitatory="I", inhibitory="-I", sfreq=500)
        network = Network(monitor)

        def stored():
            parts = [part for part in network.sorted_objects if hasattr(part, "_full_state")]
            return sum(v.size for part in parts for v, _ in part._full_state().values())

        before = stored()
        Network(cells, monitor).run(20 * ms)
        return stored() - before

    assert stored_by_running(2) == stored_by_running(500) == 10 * 3  # a time and two sums


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Say what to sum"),
        ({"excitatory": "I", "potential": "v"}, "Say what to sum"),
        ({"excitatory": "v"}, "must be in amp.*siemens"),
        ({"potential": "I"}, "must be in volt"),
        ({"excitatory": "I + v"}, 'Cannot use "I \\+ v"'),
        ({"excitatory": "I = 3"}, "one expression"),
        ({"excitatory": 3 * nA}, "one expression"),
        ({"excitatory": ["I", "I"]}, "2 entries for 1"),
        ({"excitatory": "I", "proxy": "erws"}, "Did you mean"),
        ({"excitatory": "I", "proxy": "ERWS2"}, "needs external_rate"),
        ({"excitatory": "I", "external_rate": 5 * Hz}, "does not use"),
        ({"excitatory": "I", "at": "Czz"}, "Cz"),
        ({"excitatory": "I", "at": (0, 0, 200)}, "outside the brain"),
        ({"excitatory": "I", "at": [(0, 0)]}, "in mm"),
        ({"excitatory": "I", "orientation": (0, 0, 0)}, "must be a direction"),
        ({"excitatory": "I", "sfreq": 20_000}, "Lower sfreq"),
        ({"excitatory": "I", "sfreq": 1 * ms}, "wrong unit"),
        ({"excitatory": "I", "length": 0.5}, "needs a unit"),
        ({"excitatory": "I", "scale": -1}, "above zero"),
        ({"excitatory": "I", "spike_decays": 5 * ms}, "two values"),
    ],
)
def test_bad_arguments_are_explained(options, message):
    with pytest.raises(InputError, match=message):
        EEGMonitor(sines([1, 2]), **options)


def test_bad_sources_are_explained():
    cells, poisson = sines([1, 2]), PoissonGroup(2, 1 * Hz)
    for source, options, message in [
        (Synapses(cells, cells), {"potential": "v"}, "group of neurons"),
        ([], {"potential": "v"}, "empty"),
        (each_cell(cells), {"potential": "v"}, "a place"),
        (poisson, {"excitatory": cells}, "no spikes"),
        ([cells] * 2, {"potential": ["v", None], "excitatory": [None, "I"], "at": "Cz"}, "either"),
    ]:
        with pytest.raises(InputError, match=message):
            EEGMonitor(source, **options)


@pytest.mark.parametrize(
    ("expression", "message"), [("gaim * I", 'Did you mean "gain"'), ("gain * v", "must be in amp")]
)
def test_what_depends_on_the_namespace_is_checked_when_the_run_starts(expression, message):
    cells = sines([1])
    with pytest.raises(BrianObjectException) as caught:
        Network(cells, EEGMonitor(cells, excitatory=expression)).run(1 * ms, namespace={"gain": 2})
    assert isinstance(caught.value.__cause__, InputError)
    assert message in str(caught.value.__cause__)


def test_a_monitor_left_out_of_the_network_says_so():
    with pytest.raises(InputError, match="add it there"):
        EEGMonitor(sines([1]), potential="v").to_raw()


def test_doubtful_results_draw_a_warning():
    cells = NeuronGroup(2, "I : amp")
    cells.I = [1, np.nan] * nA
    with pytest.warns(BrianEEGWarning, match="extrapolated"):
        EEGMonitor(cells, excitatory="I", proxy="erws2", external_rate=5000 * Hz)
    wrong_sign, diverged = EEGMonitor(cells[:1], inhibitory="I"), EEGMonitor(cells, excitatory="I")
    Network(cells, wrong_sign, diverged).run(2 * ms)
    with pytest.warns(BrianEEGWarning, match="should be negative"):
        wrong_sign.to_raw()
    with pytest.warns(BrianEEGWarning, match="diverged"):
        diverged.to_raw()
