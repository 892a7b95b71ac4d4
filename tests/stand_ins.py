"""Made-up files in place of a user's own. `python stand_ins.py` writes them into this folder."""

from pathlib import Path
from types import SimpleNamespace

import nibabel as nib
import numpy as np
from nibabel.affines import apply_affine, from_matvec
from scipy.signal import lfilter
from scipy.spatial.transform import Rotation

import brianeeg


def phantom_of(template):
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
    mask = nib.Nifti1Image((brain < 0).reshape(shape).astype(np.uint8), affine)
    return SimpleNamespace(image=image, mask=mask, to_world=to_world)


def write_all(folder):
    template, rng = brianeeg.Head.template(), np.random.default_rng(0)
    phantom = phantom_of(template)
    phantom.image.to_filename(folder / "t1.nii.gz")
    phantom.mask.to_filename(folder / "mask.nii.gz")
    names = template.info().ch_names
    for name in ("subject.edf", "another.edf"):
        microvolts = lfilter([3], [1, -1.5, 0.7], rng.normal(size=(len(names), 3750)))
        eeg = brianeeg.read_eeg(microvolts, sfreq=125, unit="uV", names=names)
        brianeeg.export_eeg(eeg, folder / name)
    alpha = lfilter([1], [1, -1.66, 0.9], rng.normal(size=(1, 7500)))
    microvolts = lfilter([3], [1, -0.9], rng.normal(size=(4, 7500))) + [[0], [0], [2], [2]] * alpha
    rest = brianeeg.read_eeg(microvolts, sfreq=125, unit="uV", names=["F3", "F4", "O1", "O2"])
    brianeeg.export_eeg(rest, folder / "rest.edf")
    (folder / "words.txt").write_text(" ".join(rng.choice(["the", "cat", "sat"], 100)))


if __name__ == "__main__":
    write_all(Path.cwd())
