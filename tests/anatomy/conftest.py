from types import SimpleNamespace

import nibabel as nib
import numpy as np
import pytest
from nibabel.affines import apply_affine, from_matvec
from scipy.spatial.transform import Rotation

from brianeeg.anatomy import Head, sources
from brianeeg.anatomy.fitting import fit_scan
from brianeeg.anatomy.images import read_scan


@pytest.fixture(scope="session")
def template():
    return Head.template()


@pytest.fixture(scope="session")
def phantom(template, tmp_path_factory):
    """A noisy T1 of the template's surfaces, turned, shrunk and stored with swapped axes."""
    turn = Rotation.from_euler("xyz", [18, -9, 14], degrees=True).as_matrix()
    to_world = from_matvec(turn * [0.95, 0.9, 0.93], [11, 24, -17])
    shape = (64, 70, 78)
    affine = from_matvec(4 * np.array([[-0.8, 0, 0], [0, 0, 0.8], [0, -0.8, 0]]))
    affine[:3, 3] = apply_affine(to_world, [0, -15, -5]) - affine[:3, :3] @ shape / 2
    points = apply_affine(np.linalg.inv(to_world) @ affine, np.indices(shape).reshape(3, -1).T)
    near = np.linalg.norm((points - [0, -15, -20]) / [115, 140, 150], axis=1) < 1
    brain, scalp = np.full((2, len(points)), 99.0)
    brain[near] = template.brain.height(points[near])
    scalp[near] = template.scalp.height(points[near])
    tissues = [brain < -7, brain < 0, brain < 7, scalp < -7, scalp < 0]
    values = np.select(tissues, [100, 70, 12, 50, 140]).reshape(shape)
    values = np.abs(values + np.random.default_rng(0).normal(0, 3, shape))
    image = nib.Nifti1Image(values.astype(np.float32), affine)
    image.header["descrip"] = b"PATIENT-0451"
    path = tmp_path_factory.mktemp("PATIENT-0451") / "PATIENT-0451.nii"
    image.to_filename(path)
    mask = nib.Nifti1Image((brain < 0).reshape(shape).astype(np.uint8), affine)
    return SimpleNamespace(path=path, image=image, mask=mask, to_world=to_world)


@pytest.fixture(scope="session")
def phantom_fit(phantom):
    return fit_scan(read_scan(phantom.path), None)


@pytest.fixture
def fitted_once(phantom_fit, monkeypatch):
    """Spares the tests of what follows the fit from repeating it."""
    monkeypatch.setattr(sources, "fit_scan", lambda scan, mask: phantom_fit)


@pytest.fixture
def head(phantom, fitted_once):
    return Head.from_mri(phantom.path)
