import mne
import nibabel as nib
import numpy as np
import pytest
from matplotlib import pyplot
from nibabel.affines import apply_affine, from_matvec

from brianeeg import BrianEEGWarning, InputError
from brianeeg.anatomy import Head
from brianeeg.anatomy.head import as_head
from brianeeg.anatomy.images import read_scan


def electrode_errors(head, template, to_world):
    truth = apply_affine(to_world, list(template.electrodes.values()))
    return np.linalg.norm(np.array(list(head.electrodes.values())) - truth, axis=1)


def test_a_phantom_gives_back_the_head_it_was_made_from(head, phantom, template):
    assert np.median(electrode_errors(head, template, phantom.to_world)) < 3
    in_template = apply_affine(np.linalg.inv(phantom.to_world), head.brain.vertices)
    assert np.median(np.abs(template.brain.height(in_template))) < 2
    assert head.problems == ()


def test_a_head_upside_down_is_fitted_and_reported(phantom, template, tmp_path):
    flip = np.diag([1.0, -1, -1, 1])
    with pytest.warns(BrianEEGWarning, match="left and right may be swapped"):
        head = Head.from_mri(nib.Nifti1Image(phantom.image.dataobj, flip @ phantom.image.affine))
    assert np.median(electrode_errors(head, template, flip @ phantom.to_world)) < 3
    figure = head.plot(10)
    assert "POOR FIT" in figure.get_suptitle()
    assert figure is pyplot.gcf()  # or pyplot.show() would leave it out
    pyplot.close(figure)


def test_a_freesurfer_folder_gives_its_own_brain_and_skull(phantom, template, tmp_path):
    (tmp_path / "mri").mkdir()
    (tmp_path / "bem").mkdir()
    affine = phantom.image.affine
    half = np.array(phantom.mask.dataobj)
    half[:14] = 0  # a mask that the T1 would not give
    for name, values in (("T1", phantom.image.dataobj), ("brainmask", half)):
        nib.MGHImage(values, affine).to_filename(tmp_path / "mri" / f"{name}.mgz")
    skull = apply_affine(phantom.to_world, template.brain.grown(6).vertices)
    origin = nib.load(tmp_path / "mri" / "T1.mgz").header["Pxyz_c"]
    surface = tmp_path / "bem" / "inner_skull.surf"
    nib.freesurfer.write_geometry(surface, skull - origin, template.brain.triangles)
    head = as_head(tmp_path)
    assert np.median(np.abs(head._parts.layers.inner_skull.height(skull))) < 0.2
    voxels = apply_affine(np.linalg.inv(affine), head.sites(300)).round().astype(int)
    assert half[tuple(voxels.T)].mean() > 0.98
    cut_off = apply_affine(affine, np.argwhere(phantom.mask.dataobj[:13]))
    assert len(cut_off) > 50
    assert head.contains(cut_off).mean() < 0.1


def ball(shape=(50, 50, 50)):
    return np.linalg.norm(np.indices(shape) - 25, axis=0) < 20


BAD_IMAGES = {
    "4D series of 2 volumes": lambda v, a, m: (np.stack([v, v], axis=-1), a),
    "too few slices": lambda v, a, m: (v[:, :, 30:31], a),
    "blank": lambda v, a, m: (v * np.nan, a),
    "complex": lambda v, a, m: (v.astype(np.complex64), a),
    "cannot hold a human head.*0.0032": lambda v, a, m: (v, np.diag([1e-3] * 3 + [1]) @ a),
    "cannot hold a human head.*32": lambda v, a, m: (v, np.diag([10] * 3 + [1]) @ a),
    "far from square": lambda v, a, m: (v, a @ from_matvec(np.triu(np.ones((3, 3))))),
    "too coarse": lambda v, a, m: (v[::3], a @ np.diag([3, 1, 1, 1])),
    "no head with dark air": lambda v, a, m: (np.random.default_rng(0).random((40,) * 3), a),
    "no head: the largest object": lambda v, a, m: (np.pad(v[30:40, 30:40, 30:40], 15), a),
    "no scalp around a brain|no head": lambda v, a, m: (ball().astype(float), a),
    "skull-stripped": lambda v, a, m: (v * m, a),
}


@pytest.mark.parametrize("reason", BAD_IMAGES)
def test_a_bad_image_is_refused_with_the_reason(phantom, reason):
    image = phantom.image
    values, affine = BAD_IMAGES[reason](image.dataobj, image.affine, phantom.mask.dataobj)
    with pytest.raises(InputError, match=reason):
        Head.from_mri(nib.Nifti1Image(values, affine))


def test_bad_files_are_refused(phantom, tmp_path):
    (tmp_path / "cut.nii").write_bytes(phantom.path.read_bytes()[:9000])
    for name in ("text.nii.gz", "text.mgz"):
        (tmp_path / name).write_text("not an image")
    reasons = {
        "cut.nii": "cut short",
        "text.nii.gz": "cannot be read",
        "text.mgz": "cannot be read",
        "absent.nii": "no file",
        ".": "neither a head folder",
    }
    for name, reason in reasons.items():
        with pytest.raises(InputError, match=reason):
            as_head(tmp_path / name)


def test_a_mask_from_elsewhere_is_refused(phantom):
    moved = from_matvec(np.eye(3), [70, 0, 0]) @ phantom.mask.affine
    with pytest.raises(InputError, match="does not match"):
        Head.from_mri(phantom.image, brain_mask=nib.Nifti1Image(phantom.mask.dataobj, moved))


def test_one_volume_in_metres_is_read_in_millimetres(phantom):
    in_metres = np.diag([1e-3] * 3 + [1]) @ phantom.image.affine
    image = nib.Nifti1Image(phantom.image.dataobj[..., None], in_metres)
    image.header.set_xyzt_units("meter")
    np.testing.assert_allclose(read_scan(image).affine, phantom.image.affine)


def test_a_header_without_orientation_is_reported(phantom, fitted_once):
    image = nib.AnalyzeImage(phantom.image.dataobj, phantom.image.affine)
    with pytest.warns(BrianEEGWarning, match="which way the axes point"):
        Head.from_mri(image)


@pytest.mark.parametrize("frame", ["surface RAS", "world"])
def test_digitised_electrodes_keep_their_places_and_their_frame(head, phantom, tmp_path, frame):
    info = head.info(["Fz", "T7", "Oz", "C4"])
    # The user's head frame need not be the estimated one.
    shift = np.array([0.004, -0.006, 0.005])
    for channel in info["chs"]:
        channel["loc"][:3] += shift
    matrix = head.trans["trans"] @ from_matvec(np.eye(3), -shift)
    if frame == "surface RAS":
        centre = nib.MGHImage(phantom.image.dataobj, phantom.image.affine).header["Pxyz_c"]
        matrix[:3, 3] -= centre / 1e3
    mne.write_trans(tmp_path / "a-trans.fif", mne.Transform("head", "mri", matrix))
    mne.io.write_info(tmp_path / "a-info.fif", info)
    own = Head.from_mri(
        phantom.path, electrodes=tmp_path / "a-info.fif", trans=tmp_path / "a-trans.fif"
    )
    assert own.info().ch_names == info.ch_names
    for given, kept in zip(info["chs"], own.info()["chs"], strict=True):
        np.testing.assert_allclose(kept["loc"][:3], given["loc"][:3], atol=1e-5)
        name = given["ch_name"]
        np.testing.assert_allclose(own.electrodes[name], head.electrodes[name], atol=0.01)
    assert own.info(["t3"]).ch_names == ["t3"]


def test_misplaced_electrodes_are_reported_or_refused(head, phantom):
    def fit(**options):
        return Head.from_mri(phantom.path, **options)

    places = {name: head.electrodes[name] for name in ("Cz", "C1", "C2")}
    with pytest.warns(BrianEEGWarning, match="Check their transform"):
        fit(electrodes={name: np.add(place, [0, 0, 15]) for name, place in places.items()})
    sides = {"Fz": "Fz", "Pz": "Pz", "Cz": "Cz", "C3": "C4", "C4": "C3"}
    swapped = {name: head.electrodes[other] for name, other in sides.items()}
    for options, reason in [
        ({"electrodes": {name: place / 1e3 for name, place in places.items()}}, "must be in mm"),
        ({"electrodes": places | {"X": head.brain.centre}}, '"X" lies inside the skull'),
        ({"electrodes": swapped}, "By their names, the electrodes are mirrored"),
        ({"electrodes": {"Cz": (1, 2)}}, "three numbers"),
        ({"electrodes": head.info()}, "need their head-to-MRI transform"),
        ({"trans": head.trans}, "needs the electrodes"),
        ({"electrodes": places, "trans": np.eye(4)}, "mne.Transform"),
    ]:
        with pytest.raises(InputError, match=reason):
            fit(**options)
