"""What a user may do with a Brian2 group or monitor works with ours, on every device.

Each test runs over our objects and over their counterparts in Brian2, which shows that it asks
nothing of ours that Brian2's own do not give.
"""

import numpy as np
import pytest
from brian2 import BrianObject, MagicError, ms, run
from conformance import scenes
from conformance.cases import CASES, make_cells
from conformance.scenes import ENDS, JOINS, PAUSES, RESUMES, Scene, on, undisturbed

import brianeeg
from brianeeg import learning, models, monitors, stimuli
from brianeeg.engine.compiler import find_compiler


def _marks(name, device):
    case = CASES[name]
    is_quick = {
        "runtime": not case.own_cells or name in ("NeuronGroup", "ModularNetwork"),
        "brianeeg": case.counterpart and not case.own_cells,
        "cpp_standalone": False,
    }
    return [] if is_quick[device] else [pytest.mark.slow(part="conformance")]


every_case = pytest.mark.parametrize(
    "name", [pytest.param(name, marks=_marks(name, "runtime")) for name in CASES]
)


@pytest.fixture(
    scope="module",
    params=[
        pytest.param((name, device), id=f"{name}-{device}", marks=_marks(name, device))
        for device in ("runtime", "brianeeg", "cpp_standalone")
        for name in CASES
    ],
)
def lived(request, tmp_path_factory):
    """A case's name, and what was seen of it on one device."""
    name, device = request.param
    if device == "runtime":
        return name, scenes.outcome_at_runtime(name)
    if find_compiler() is None:
        pytest.skip("needs a C++ compiler")
    return name, scenes.outcome_of_build(name, device, tmp_path_factory.mktemp("build"))


def assert_equal(found, expected):
    np.testing.assert_allclose(found.times, expected.times, atol=1e-12)
    np.testing.assert_allclose(
        found.values, expected.values, atol=1e-5 * abs(expected.values).max()
    )


def assert_alike(name, found, expected):
    """Equal, or for noise as large on average, and without a burst."""
    assert expected.values.any()
    if not CASES[name].is_random:
        assert_equal(found, expected)
        return
    np.testing.assert_allclose(found.times, expected.times, atol=1e-12)
    assert found.values.mean() == pytest.approx(expected.values.mean(), rel=0.15)
    assert abs(found.values).max() < 2 * abs(expected.values).max()


def test_every_attachable_object_has_a_case_and_a_counterpart():
    public = [
        getattr(each, n)
        for each in (brianeeg, learning, monitors, stimuli, models)
        for n in each.__all__
    ]
    classes = [each for each in public if isinstance(each, type)]
    attachable = {each.__name__ for each in classes if issubclass(each, BrianObject | models.Model)}
    attachable -= {"Circuit", "Model"}
    assert attachable <= CASES.keys()
    assert all(CASES[CASES[name].counterpart].counterpart is None for name in attachable)


def test_on_a_subgroup_written_in_place_it_joins_after_a_first_run(lived):
    name, outcome = lived
    assert not outcome.plain.between(0, JOINS).times.size
    if np.isfinite(memory := 1e3 * CASES[name].memory):
        stretch = JOINS + memory, PAUSES - memory
        assert_alike(name, outcome.plain.between(*stretch), undisturbed(name).between(*stretch))


def test_it_rests_while_inactive_and_then_goes_on(lived):
    name, outcome = lived
    case, paused = CASES[name], outcome.plain.between(PAUSES, RESUMES)
    if case.idle == "nothing":
        assert not paused.times.size
    else:
        resting = 0 if case.idle == "zero" else paused.values[:, :1]
        assert paused.times.size
        assert (paused.values == resting).all()
    if np.isfinite(memory := 1e3 * case.memory):
        stretch = RESUMES + memory, ENDS
        assert_alike(name, outcome.plain.between(*stretch), undisturbed(name).between(*stretch))
    # With no burst of what it had missed, though a SpikeGeneratorGroup has one.
    if case.idle != "nothing" and name != "SpikeGeneratorGroup":
        after = outcome.plain.between(RESUMES, ENDS).values
        assert np.ptp(after, axis=1).any()
        assert abs(after).max() < 2 * abs(undisturbed(name).values).max()


def test_every_device_gives_what_the_runtime_device_gives(lived):
    name, outcome = lived
    assert_alike(name, outcome.plain, scenes.outcome_at_runtime(name).plain)


def test_run_args_do_what_an_assignment_does_and_leave_no_trace(lived):
    name, outcome = lived
    change = abs(outcome.turned.values - outcome.plain.values).mean()
    assert change > 0.05 * abs(outcome.plain.values).mean()
    assert_alike(name, outcome.turned, scenes.outcome_at_runtime(name).turned)
    assert_equal(outcome.plain_again, outcome.plain)


def test_a_worker_of_a_pool_sees_the_same(lived):
    _, outcome = lived
    assert_equal(outcome.turned_in_pool, outcome.turned)


@every_case
def test_a_network_built_anew_goes_on_from_a_file(name, tmp_path):
    file = str(tmp_path / "state")
    with on():
        first = Scene(name, name="mine").join().run_until(PAUSES)
        assert first.network["mine"] is first.object
        first.network.store(filename=file)
        half = first.seen()
        whole = first.run_until(ENDS).seen()
        # The first is still alive, so a part that took "the next free name" would not be found.
        second = Scene(name, name="mine").join()
        _name_clocks_alike(first, second)
        second.network.restore(filename=file, restore_random_state=True)
        assert_equal(second.seen(), half)
        assert_equal(second.run_until(ENDS).seen(), whole)


def _name_clocks_alike(first, second):
    """Brian2's own objects do take the next free name for a clock, and so need a new process."""
    if not CASES[first.case_name].counterpart:
        second.object.clock._name = first.object.clock.name


@every_case
def test_restore_takes_back_all_that_came_after_store(name):
    with on():
        scene = Scene(name).join().run_until(JOINS)
        scene.network.store()
        early, late = scene.seen(), scene.run_until(PAUSES).seen()
        scene.network.restore(restore_random_state=True)
        assert_equal(scene.seen(), early)
        assert_equal(scene.run_until(PAUSES).seen(), late)
        assert scene.cells.name in scene.network.get_states(units=False)


def _joins_a_bare_run(name):
    with on():
        cells = make_cells()
        run(1 * ms, namespace={})
        attached = CASES[name].attach(cells)
        try:
            run(1 * ms, namespace={})
        except MagicError:
            return False
        return attached._network is not None


@every_case
def test_it_joins_a_bare_run_unless_it_has_cells_of_its_own(name):
    if CASES[name].counterpart:
        assert _joins_a_bare_run(name) == (CASES[name].own_cells is None)
    else:  # of Brian2's own, only monitors do
        assert _joins_a_bare_run(name) == (name == "StateMonitor")
