import dataclasses
import pickle

import mne
import numpy as np
import pytest
from brian2 import Hz, mmetre
from scipy.spatial import KDTree

from brianeeg import InputError
from brianeeg.anatomy import Head
from brianeeg.anatomy.head import as_head
from brianeeg.anatomy.surface import Surface, sphere_mesh


def test_a_surface_traced_off_centre_keeps_an_ellipsoids_shape():
    axes = np.array([60.0, 90.0, 70.0])
    directions, triangles = sphere_mesh(3000)
    surface = Surface.from_mesh(directions * axes, triangles, np.array([10.0, -20.0, 5.0]))
    assert surface.volume == pytest.approx(4 / 3 * np.pi * axes.prod(), rel=0.01)
    points = np.random.default_rng(0).uniform(-90, 90, (2000, 3))
    level = np.linalg.norm(points / axes, axis=1)
    clear = np.abs(level - 1) > 0.01
    np.testing.assert_array_equal(surface.height(points[clear]) < 0, level[clear] < 1)


@pytest.mark.parametrize("n", [1, 2, 7, 300, 5000])
def test_sites_are_exactly_as_many_as_asked_and_inside(template, n):
    sites = template.sites(n)
    assert np.unique(sites, axis=0).shape == (n, 3)
    assert template.contains(sites).all()


def test_sites_are_even_repeatable_and_in_no_order(template):
    sites = template.sites(300)
    np.testing.assert_array_equal(sites, template.sites(300))
    gaps = KDTree(sites).query(sites, 2)[0][:, 1]
    # Points drawn at random would average 0.55 of this, and vary by 36%.
    assert gaps.min() > 0.7 * (template.brain.volume / 300) ** (1 / 3)
    assert gaps.std() < 0.1 * gaps.mean()
    assert np.linalg.norm(sites[:60].mean(axis=0) - sites.mean(axis=0)) < 8


def test_under_lies_at_its_depth_on_the_way_to_the_electrode(template):
    for name in ["Cz", "fp1", "T3", "O2", "F9", "A1", "Iz"]:
        surface, outward = template.under(name, depth=0)
        position, _ = template.under(name, depth=12)
        np.testing.assert_allclose(surface - position, 12 * outward)
        assert template.contains(surface)
        assert not template.contains(surface + outward)
    position, outward = template.under("Cz")
    way = template.electrodes["Cz"] - position
    np.testing.assert_allclose(way / np.linalg.norm(way), outward)
    assert outward[2] > 0.95
    assert template.under("T7")[1][0] < -0.9


def test_the_template_has_mnes_frame_and_montage(template):
    info = template.info(["cz", "T3", "FP1"], 250)
    assert (info.ch_names, info["sfreq"]) == (["cz", "T3", "FP1"], 250)
    standard = mne.create_info(["Cz", "T7", "Fp1"], 250, "eeg").set_montage("colin27_1020")
    for ours, theirs in zip(info["chs"], standard["chs"], strict=True):
        assert np.linalg.norm(ours["loc"][:3] - theirs["loc"][:3]) < 0.005
    assert len(template.info().ch_names) == 19


def test_trans_takes_the_montage_to_the_world(head):
    for channel in head.info()["chs"]:
        world = mne.transforms.apply_trans(head.trans, channel["loc"][:3]) * 1e3
        np.testing.assert_allclose(world, head.electrodes[channel["ch_name"]], atol=1e-3)


def test_a_head_cannot_be_changed_even_after_pickling(template):
    for head in (template, pickle.loads(pickle.dumps(template))):
        for array in (head.electrodes["Cz"], head.brain.vertices, head.scalp.radii):
            with pytest.raises(ValueError, match="read-only"):
                array[0] = 0
        with pytest.raises(dataclasses.FrozenInstanceError):
            head.brain = None
    assert as_head(None) is as_head(template) is template


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda head: head.sites(0), "1 or more"),
        (lambda head: head.sites(2.5), "whole number"),
        (lambda head: head.sites(10**12), "GB"),
        (lambda head: head.under("Czz"), 'Did you mean "Cz"'),
        (lambda head: head.under("Cz", 400), "outside the brain"),
        (lambda head: head.under("Cz", 5 * mmetre), "plain number"),
        (lambda head: head.info([]), "empty"),
        (lambda head: head.info(["Cz", "Cz"]), "twice"),
        (lambda head: head.info(sfreq=100 * Hz), "plain number"),
        (lambda head: head.contains([1, 2]), "three finite"),
        (lambda head: head.conductor("BEM"), 'Did you mean "bem"'),
        (lambda head: head.lead_field([[0, 0, np.nan]]), "three finite"),
        (lambda head: head.lead_field([[0, 0, 40] * mmetre]), "plain numbers"),
        (lambda head: head.lead_field([[0, 0, 0], [0, 0, 95]]), r"1 of 2 .* \(index 1\)"),
        (lambda head: Head("t1.nii"), "Head.from_mri"),
    ],
)
def test_mistakes_are_named(template, mistake, message):
    with pytest.raises(InputError, match=message):
        mistake(template)
