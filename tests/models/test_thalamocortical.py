import brian2
import numpy as np
import pytest
from brian2 import Hz, Network, NeuronGroup, SpikeMonitor, amp, ms, pcoulomb, second
from scipy import integrate, signal, special

from brianeeg import InputError
from brianeeg.engine.simulation import Engine
from brianeeg.equations.neurons import NOISY_LIF
from brianeeg.models import Column, LIFCell, Sensors, Source, ThalamocorticalNetwork, load_model
from brianeeg.models.base import model_as_json
from brianeeg.models.catalogue import to_model
from brianeeg.models.thalamocortical.column import values_of
from brianeeg.models.thalamocortical.network import theory_of
from brianeeg.models.thalamocortical.response import cell_response
from brianeeg.tasks.match.running import run_columns
from brianeeg.tasks.match.search import welch_smoothing

ONE = ThalamocorticalNetwork(columns=[Column()])
THREE = ThalamocorticalNetwork(
    columns=[
        Column(),
        Column(thalamic_delay="52.5 ms", relay_to_cortex="2 pC", cortical_drive="15 pA"),
        Column(pyramidal_to_reticular="4 pC", pyramidal_to_relay="0.5 pC", thalamic_delay="22 ms"),
    ]
)
FREQUENCIES = np.arange(2, 30.5, 0.5)
SENSORS = Sensors(
    channels=["A", "B"],
    positions=[[0.05, 0, 0.08], [-0.05, 0, 0.08]],
    lead_field=[[40.0], [-10.0]],
    noise=[0, 1e-7],
    sfreq=200 * Hz,
    reference="mastoid",
)


def decibels(moments):
    frequencies, density = signal.welch(moments, 100, nperseg=200)
    return 10 * np.log10(density[:, np.isin(frequencies, FREQUENCIES)])


def alpha_height(spectrum):
    flanks = spectrum[np.isin(FREQUENCIES, [6, 6.5, 7, 14, 14.5, 15])]
    return spectrum[(FREQUENCIES >= 9.5) & (FREQUENCIES <= 11)].mean() - flanks.mean()


def links(model, source, target, column=0):
    wiring, (origin, goal) = model.wiring(), (model.cells(n, column) for n in (source, target))
    chosen = np.isin(wiring.sources, np.r_[origin]) & np.isin(wiring.targets, np.r_[goal])
    return wiring.targets[chosen] - goal.start, wiring.weights[chosen], wiring.delays[chosen]


def built(model):
    """Each cell's tonic current and synaptic decay rates, and all weights."""
    circuit = model.build(seed=0)
    names = ("I_tonic", "exc_decay_rate", "gaba_a_decay_rate")
    weights = {kind: np.array(each.w_[:]) for kind, each in circuit.synapses.items()}
    return {name: np.array(getattr(circuit.neurons, name)[:]) for name in names} | weights


@pytest.fixture(scope="module")
def intact():
    return run_columns(THREE, 80, 100, 1, Engine())


def test_the_rate_of_a_cell_tends_to_siegerts_formula_for_short_steps():
    cell = LIFCell()
    mean = cell_response(cell, 5e-5, 16.0).inputs[0] * float(cell.R)
    ends = [
        (float(v) - mean) / (2**0.5 * float(cell.noise)) for v in (cell.v_reset, cell.v_threshold)
    ]
    passage = np.sqrt(np.pi) * integrate.quad(lambda u: special.erfcx(-u), *ends)[0]
    assert 1 / float(cell.refractory + cell.tau_m * passage) == pytest.approx(16, rel=0.1)


def test_cells_follow_a_weak_sine_as_their_linear_response_says():
    cell, amplitude = LIFCell(), 1e-11
    response = cell_response(cell, 1e-3, 16.0)
    brian2.seed(0)
    cells = NeuronGroup(
        5000,
        NOISY_LIF.equations + "I = mean + amplitude*cos(2*pi*20*Hz*t) : amp",
        threshold=NOISY_LIF.threshold,
        reset=NOISY_LIF.reset,
        refractory=cell.refractory,
        method="euler",
        dt=1 * ms,
        namespace=dict(cell) | {"mean": response.inputs[0] * amp, "amplitude": amplitude * amp},
    )
    spikes = SpikeMonitor(cells)
    Network(cells, spikes).run(2.2 * second, namespace={})
    times = spikes.t_[spikes.t_ >= 0.1995]
    assert len(times) / 10_000 == pytest.approx(16, rel=0.02)
    found = 2 * np.exp(-2j * np.pi * 20 * times).sum() / 10_000 / amplitude
    assert found == pytest.approx(response.transfer(np.array([20.0]))[0], rel=0.06)


def test_the_theory_gives_the_spectrum_of_the_spiking_columns_with_no_free_gain(intact):
    theory, values = theory_of(THREE), values_of(THREE.columns)
    expected = theory.predict(values, theory.working_point(values).slopes).spectrum
    errors = decibels(intact.moments) - 10 * np.log10(expected @ welch_smoothing(FREQUENCIES).T)
    assert np.abs(errors.mean(axis=1)).max() < 0.4
    assert errors.std(axis=1).max() < 0.75  # the estimate itself varies by 0.5 dB


def test_cells_fire_irregularly_at_the_stated_rates(intact):
    np.testing.assert_allclose(intact.rates, [[16, 22, 22, 22]] * 3, rtol=0.06)
    assert intact.irregularity.min() > 0.6


def test_alpha_waxes_and_wanes(intact):
    band = signal.butter(2, (8, 13), "bandpass", fs=100, output="sos")
    envelope = np.abs(signal.hilbert(signal.sosfiltfilt(band, intact.moments[0])))
    assert 0.4 < envelope.std() / envelope.mean() < 0.7  # 0 for a clock, 0.52 for filtered noise


def test_cutting_the_thalamus_removes_alpha_but_does_not_silence_the_cortex(intact):
    cut = run_columns(THREE.replace(thalamic_coupling=0), 30, 100, 1, Engine())
    assert alpha_height(decibels(intact.moments)[0]) > 8
    assert abs(alpha_height(decibels(cut.moments)[0])) < 1.5
    assert 3 < cut.rates[0, 0] < intact.rates[0, 0] - 3


def test_a_pathway_delivers_its_charge_to_each_cell_after_its_delay():
    targets, weights, delays = links(THREE, "relay", "pyramidal", column=1)
    charges = np.bincount(targets, weights) * 7e-3  # pA times the decay in s
    np.testing.assert_allclose(charges, np.full(320, 2.0))
    assert set(delays) == {52, 53}
    assert delays.mean() == pytest.approx(52.5, abs=0.01)


def test_columns_do_not_reach_each_other_and_cells_obey_dales_law():
    model = THREE.replace(n_neurons=1001)
    wiring, owner = model.wiring(seed=2), np.full(1001, -1)
    for column in range(3):
        for name in ("pyramidal", "relay", "inhibitory", "reticular"):
            owner[model.cells(name, column)] = column
    assert owner.min() == 0
    assert (owner[wiring.sources] == owner[wiring.targets]).all()
    assert ((wiring.weights > 0) == (wiring.sources < model.cells("inhibitory", 0).start)).all()
    assert len(wiring.sources) == pytest.approx(model.estimate_synapses(), rel=0.01)


@pytest.mark.parametrize(
    ("lesion", "factors"),
    [
        ({"inhibition_strength": 0.5}, {"gaba_a": 0.5, "gaba_b": 0.5}),
        ({"inhibition_decay": 2}, {"gaba_a_decay_rate": 0.5}),
        (
            {
                "columns.0.inhibitory_to_cortex_slow": "7 pC",
                "columns.reticular_to_relay_slow": "4.4 pC",
            },
            {"gaba_b": 2},
        ),
    ],
)
def test_a_lesion_changes_only_what_it_names(lesion, factors):
    before, after = built(ONE), built(ONE.with_settings(lesion))
    for name in before:
        np.testing.assert_allclose(after[name], factors.get(name, 1) * before[name], rtol=1e-6)


def test_thalamic_coupling_scales_the_pathways_between_cortex_and_thalamus_alone():
    weak = ONE.replace(thalamic_coupling=0.25)
    before, after = ONE.wiring(), weak.wiring()
    in_cortex = np.zeros(640, bool)
    in_cortex[np.r_[ONE.cells("pyramidal", 0), ONE.cells("inhibitory", 0)]] = True
    is_long = in_cortex[before.sources] != in_cortex[before.targets]
    np.testing.assert_allclose(after.weights, np.where(is_long, 0.25, 1) * before.weights)
    np.testing.assert_array_equal(built(weak)["I_tonic"], built(ONE)["I_tonic"])


@pytest.mark.parametrize(
    "model", [ONE, ThalamocorticalNetwork(n_neurons=480)], ids=["own", "default"]
)
def test_a_change_of_the_cells_is_not_made_up_for(model):
    changed = model.with_settings({"cell.v_threshold": "25 mV"})
    np.testing.assert_array_equal(built(changed)["I_tonic"], built(model)["I_tonic"])


def test_a_changed_copy_of_a_default_column_keeps_its_tonic_current():
    model = ThalamocorticalNetwork(n_neurons=480)
    cut = model.replace(columns=[each.replace(relay_to_cortex="0 pC") for each in model.columns])
    np.testing.assert_array_equal(built(cut)["I_tonic"], built(model)["I_tonic"])


def test_a_source_cannot_be_moved_from_under_a_stored_lead_field():
    model = ONE.replace(sources=[Source(at="Oz")], sensors=SENSORS)
    with pytest.raises(InputError, match="cannot be moved"):
        model.with_settings({"sources.0.at": "Fz"})
    assert model.with_settings({"sources.0.gain": 2}).sources[0].gain == 2


def test_each_run_has_its_own_sensor_noise():
    model = ONE.replace(sensors=SENSORS.replace(lead_field=[[0.0], [0.0]]))
    runs = np.random.default_rng(0).normal(size=(2, 1, 2000))
    first, again, other = (model.to_raw(runs[k]).get_data()[1] for k in (0, 0, 1))
    np.testing.assert_array_equal(first, again)
    assert abs(np.corrcoef(first, other)[0, 1]) < 0.1


def test_a_setting_reaches_one_column_or_all():
    model = THREE.with_settings(
        {"columns.1.relay_to_cortex": "0 pC", "columns.relay_to_cortex": "1 pC"}
    )
    assert [column.relay_to_cortex / pcoulomb for column in model.columns] == [1, 0, 1]
    gains = [source.gain for source in THREE.with_settings({"sources.1.gain": 0}).sources]
    assert gains == [THREE.sources[0].gain, 0, THREE.sources[2].gain]
    with pytest.raises(InputError, match="0 to 2"):
        THREE.with_settings({"columns.3.relay_to_cortex": "1 pC"})
    with pytest.raises(InputError, match='Did you mean "thalamic_delay"'):
        THREE.with_settings({"columns.thalamic_dely": "1 ms"})


@pytest.mark.parametrize("sfreq", [200, 1000])
def test_only_gain_lead_field_and_white_noise_lie_between_moments_and_scalp(sfreq):
    model = ONE.replace(sources=[Source(at="Oz", gain=3000)], sensors=SENSORS)
    moments = 1e-12 * np.sin(np.arange(20_000) * np.pi / 10)[None]
    first, second_ = model.to_raw(moments + 5e-12, 1, sfreq).get_data()
    np.testing.assert_allclose(first, 40 * 3000 * moments[0], atol=1e-18)
    density = signal.welch(second_ + 10 * 3000 * moments[0], sfreq, nperseg=32)[1][2:-1]
    np.testing.assert_allclose(np.sqrt(density), 1e-7, rtol=0.06)


def test_against_the_average_the_channels_add_up_to_zero_with_their_noise():
    sensors = SENSORS.replace(lead_field=[[25.0], [-25.0]], reference="average")
    volts = ONE.replace(sensors=sensors).to_raw(np.zeros((1, 100))).get_data()
    assert volts.std() > 1e-7
    np.testing.assert_allclose(volts.sum(axis=0), 0, atol=1e-18)


def test_a_model_comes_back_from_its_record_and_prints_briefly():
    model = ONE.replace(sensors=SENSORS, thalamic_coupling=0.5)
    assert model_as_json(to_model(model_as_json(model))) == model_as_json(model)
    assert repr(to_model(model_as_json(model))) == (
        "ThalamocorticalNetwork(<1 column, 640 neurons, 2 channels>, thalamic_coupling=0.5)"
    )
    assert load_model("thalamocortical") == ThalamocorticalNetwork()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"n_neurons": 30}, "Raise n_neurons to 60"),
        ({"sources": [Source(at="Oz")]}, "3 columns but 1 sources"),
        ({"sensors": SENSORS}, "needs 3 entries"),
        ({"inhibition_decay": 0.01}, "dt cannot exceed"),
        ({"thalamic_coupling": -1}, "thalamic_coupling"),
        ({"columns": []}, "at least 1"),
        ({"columns": [{"relay_to_cortex": 2}]}, "unit like pC"),
    ],
)
def test_bad_parameters_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        THREE.replace(**changes)


def test_in_a_script_the_monitor_gives_the_models_eeg():
    model = ONE.replace(sources=[Source(at="Oz", gain=3000)], sensors=SENSORS)
    brian2.seed(0)
    circuit = model.build(seed=1)
    monitor, spikes = model.monitor(circuit), SpikeMonitor(circuit.neurons)
    Network(circuit, monitor, spikes).run(1 * second, namespace={})
    assert np.sum(spikes.t_ > 0.5) / (0.5 * 640) == pytest.approx(19, rel=0.2)
    moments, raw = np.asarray(monitor.moments)[0], monitor.to_raw(["a"])
    assert (raw.ch_names, raw.info["sfreq"]) == (["A"], 200)
    np.testing.assert_allclose(raw.get_data()[0], 40 * 3000 * (moments - moments.mean()))
