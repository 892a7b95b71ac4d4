"""Choosing the channels, the time and the axes of a figure."""

import inspect

import numpy as np
import pytest
from brian2 import ms
from matplotlib import pyplot
from scipy import signal

import brianeeg as be
from brianeeg.datasets import demo_eeg
from brianeeg.models import ModularNetwork
from brianeeg.results.drawing import _function_of
from brianeeg.results.figures.style import styled
from brianeeg.results.lookup import plots_of
from brianeeg.tasks import Fit, Forecast, Simulate

SMALL = ModularNetwork(n_neurons=200)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def results():
    tasks = {
        "fit": Fit(demo_eeg(), model=SMALL, start="1 s", duration="2 s", slowdown=1, settle="0 s"),
        "forecast": Forecast(demo_eeg(), model=SMALL, free_run="1 s"),
        "simulate": Simulate(model=SMALL, duration="2 s", settle="100 ms"),
    }
    return {name: task.run() for name, task in tasks.items()}


def test_the_chosen_channels_and_seconds_are_what_is_drawn(results):
    result = results["fit"]
    figure = result.plot("signals", channels=["pg9", "PG3"], tmin=1500 * ms, tmax="2 s")
    assert [axes.get_ylabel().split()[0] for axes in figure.axes] == ["PG9", "PG3"]
    times, values = figure.axes[0].lines[0].get_data()
    expected = demo_eeg().crop(1.5, 2).get_data("PG9")[0]
    np.testing.assert_allclose(values, expected)
    np.testing.assert_allclose(times[[0, -1]], [1.5, 2])


def test_a_spectrum_is_computed_from_the_chosen_part(results):
    figure = results["fit"].plot(name="spectra", channels="PG5", tmin=1.5)
    part = results["fit"].signals["target"].get_data("PG5", start=40)[0]
    _, density = signal.welch(part, 80, nperseg=80)
    np.testing.assert_allclose(figure.axes[0].lines[0].get_ydata(), density[1:])


def test_a_raster_shows_the_spikes_of_the_chosen_time(results):
    result = results["simulate"]
    times = result.arrays["spike_times"] - 0.1
    dots = result.plot("raster", tmin=1, tmax=1.5).axes[0].collections[0].get_offsets()
    np.testing.assert_allclose(dots[:, 0], times[(times >= 1) & (times < 1.5)])
    assert len(dots)


@pytest.mark.parametrize("task", ["fit", "forecast", "simulate"])
def test_every_figure_takes_its_choices_and_the_users_axes(results, task):
    result = results[task]
    choices = {"channels": result.signals["model"].ch_names[:4], "tmin": 0.25, "tmax": 1.75}
    for plot in plots_of(result):
        taken = inspect.signature(_function_of(plot)).parameters
        options = {name: value for name, value in choices.items() if name in taken}
        own = result.plot(plot.name, **options)
        n_panels = sum(axes.get_label() != "<colorbar>" for axes in own.axes)
        figure, panels = pyplot.subplots(1, n_panels + 1, figsize=(9, 2))
        assert result.plot(plot.name, axes=panels[1:], **options) is figure
        assert [axes.has_data() for axes in panels] == [False] + [True] * n_panels
        assert figure.get_size_inches().tolist() == [9, 2]
        pyplot.close("all")


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("adjacency", {"tmin": 0}, '"adjacency" has no time.*take it: signals, spectra, maps'),
        ("raster", {"channels": "Cz"}, '"raster" shows no single channels'),
        ("signals", {"channels": ["CZZ"]}, 'no channel "CZZ". Did you mean "Cz"'),
        ("signals", {"channels": []}, "one or more names"),
        ("signals", {"tmin": 5}, "runs from 0 to 1.996 s"),
        ("signals", {"tmin": 1, "tmax": 0.5}, "tmin= must be below tmax="),
        ("signals", {"tmax": "3 mV"}, "tmax= must be seconds"),
        ("spectra", {"tmin": 1, "tmax": 1.01}, "further apart"),
        ("maps", {"channels": "Cz,Pz"}, "needs 4 channels"),
        ("signals", {"axes": "left"}, "takes matplotlib axes"),
    ],
)
def test_a_choice_that_makes_no_sense_says_so_and_leaves_no_figure(results, name, options, message):
    with pytest.raises(be.InputError, match=message):
        results["simulate"].plot(name, **options)
    assert not pyplot.get_fignums()


def test_too_few_axes_are_refused_with_the_number_needed(results):
    with pytest.raises(be.InputError, match=r"2 panel.*plt\.subplots\(2, 1\)"):
        results["simulate"].plot("raster", axes=pyplot.subplots()[1])


def test_the_style_is_undone_but_not_the_interactive_mode_that_a_notebook_turns_on():
    with pyplot.rc_context({"font.size": 17, "interactive": False}):
        with styled():
            assert pyplot.rcParams["font.size"] != 17
            pyplot.rcParams["interactive"] = True  # as loading the inline backend does
        assert (pyplot.rcParams["font.size"], pyplot.isinteractive()) == (17, True)
