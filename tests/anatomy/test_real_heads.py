"""Real MRIs, as they are and as another scanner might have taken them. `-s` prints the figures."""

import mne
import nibabel as nib
import numpy as np
import pytest
from nibabel.affines import apply_affine, from_matvec, voxel_sizes
from scipy import ndimage
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from brianeeg import BrianEEGWarning, InputError
from brianeeg.anatomy import Head

RESCANS = {
    "turned": {"turn": (20, 0, 0), "voxel": (3, 3, 3)},
    "thick slices": {"turn": (-15, 10, 25), "voxel": (2, 2, 5)},
    "noise and bias": {"noise": 0.1, "bias": 0.5},
    "low contrast": {"gamma": 0.65},
    "tight view": {"turn": (0, 0, 20), "voxel": (3, 3, 3), "view": (190, 220, 190)},
}


def rescan(image, turn=(0, 0, 0), voxel=(2, 2, 2), view=(260,) * 3, noise=0, bias=0, gamma=1):
    """Return the image on a new grid after the head has moved, and that movement."""
    moved = from_matvec(Rotation.from_euler("xyz", turn, degrees=True).as_matrix(), [12, -20, 15])
    voxel, shape = np.array(voxel), np.array(view) // voxel
    middle = apply_affine(moved @ image.affine, np.array(image.shape) / 2)
    affine = from_matvec(np.diag(voxel * 1.0), middle - voxel * shape / 2)
    blur = 0.3 * voxel.min() / voxel_sizes(image.affine)
    values = ndimage.gaussian_filter(image.get_fdata(dtype=np.float32), blur)
    to_old = np.linalg.inv(moved @ image.affine) @ affine
    values = ndimage.affine_transform(values, to_old, output_shape=tuple(shape), order=1)
    values = (values / np.percentile(values[values > values.mean()], 70)) ** gamma
    x, y, z = (np.indices(shape).T * voxel - voxel * shape / 2).T / 100
    values = values * np.exp(bias * (0.5 * x - 0.6 * y + 0.62 * z))
    real, imaginary = np.random.default_rng(0).normal(0, noise, (2, *shape))
    return nib.Nifti1Image(np.hypot(values + real, imaginary), affine), moved


def cases(default):
    return [
        pytest.param(k, marks=() if k == default else pytest.mark.slow) for k in [*RESCANS, None]
    ]


def fit(path, case):
    """Return the head, and the affine that takes it back to the file's coordinates."""
    image, moved = rescan(nib.load(path), **RESCANS[case]) if case else (path, np.eye(4))
    return Head.from_mri(image), np.linalg.inv(moved)


@pytest.mark.parametrize("case", cases(default="turned"))
def test_colins_electrodes_land_on_their_true_places(real_data, case):
    head, back = fit(real_data / "mri" / "colin27_t1.nii.gz", case)
    truth = mne.channels.make_standard_montage("colin27_1020").get_positions()["ch_pos"]
    errors = [
        np.linalg.norm(apply_affine(back, head.electrodes[k]) - truth[k] * 1e3) for k in truth
    ]
    print(f"Colin27, {case}: median {np.median(errors):.1f} mm")
    assert np.median(errors) < 10


@pytest.mark.slow
@pytest.mark.parametrize("case", [*RESCANS, None])
def test_a_persons_head_agrees_with_freesurfer(real_data, case):
    head, back = fit(real_data / "mri" / "person_t1.mgz", case)
    mask = nib.load(real_data / "mri" / "person_brainmask.mgz")
    brain = np.asarray(mask.dataobj) > 0
    tissue = apply_affine(mask.affine, np.argwhere(brain)[::23])
    for n in (300, 4000):
        sites = apply_affine(back, head.sites(n))
        voxels = apply_affine(np.linalg.inv(mask.affine), sites).round().astype(int)
        inside = brain[tuple(voxels.T)].mean()
        spacing = np.median(KDTree(sites).query(sites, 2)[0][:, 1])
        covered = np.mean(KDTree(sites).query(tissue)[0] < 1.5 * spacing)
        print(f"person, {case}, {n} sites: {inside:.1%} inside, {covered:.1%} covered")
        assert inside >= 0.97
        assert covered >= 0.95

    solid = nib.load(real_data / "mri" / "person_seghead.mgz")
    inner = np.asarray(solid.dataobj) > 0
    skin = apply_affine(solid.affine, np.argwhere(inner & ~ndimage.binary_erosion(inner)))
    off_skin = KDTree(skin).query(apply_affine(back, list(head.electrodes.values())))[0]
    print(f"person, {case}: electrodes {np.median(off_skin):.1f} mm from the skin")
    assert np.median(off_skin) < 3


@pytest.mark.slow
def test_the_mni_head_keeps_its_cerebellum_and_lies_on_the_template(real_data, template):
    head = Head.from_mri(real_data / "mri" / "mni152_t1_2mm.nii.gz")
    assert head.contains([[-28, -62, -45], [28, -62, -45], [0, -28, -35]]).all()
    moves = [head.electrodes[name] - place for name, place in template.electrodes.items()]
    assert np.median(np.linalg.norm(moves, axis=1)) < 6


@pytest.mark.slow
def test_a_real_stripped_brain_is_refused(real_data):
    with pytest.raises(InputError, match="skull-stripped"):
        Head.from_mri(real_data / "mri" / "person_brainmask.mgz")


@pytest.mark.slow
@pytest.mark.parametrize("kept", [slice(35, None), slice(None, 68)], ids=["base", "top"])
def test_a_scan_that_misses_part_of_the_brain_is_reported(real_data, kept):
    image = nib.load(real_data / "mri" / "mni152_t1_2mm.nii.gz")
    with pytest.warns(BrianEEGWarning, match="poor fit"):
        Head.from_mri(image.slicer[:, :, kept])
