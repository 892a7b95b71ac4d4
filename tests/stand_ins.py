"""Made-up files in place of a user's own. `python stand_ins.py` writes them into this folder."""

from pathlib import Path
from types import SimpleNamespace

import nibabel as nib
import numpy as np
from nibabel.affines import apply_affine, from_matvec
from scipy.signal import lfilter
from scipy.spatial.transform import Rotation

import brianeeg

# The electrode above each dipole of rest.edf, its rhythm in Hz, and that rhythm's size in nA m.
RESTING_SOURCES = [("O1", 10, 70), ("O2", 9.5, 55), ("C3", 11.5, 25), ("T8", 20, 12), ("Fz", 6, 20)]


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


def resting_eeg(head, seconds=120, sfreq=125):
    """Filtered noise from five radial dipoles, each a rhythm on a falling spectrum."""
    rng, names = np.random.default_rng(1), head.info().ch_names
    volts = rng.normal(0, 1.5e-6, (len(names), seconds * sfreq))
    for electrode, hertz, size in RESTING_SOURCES:
        place, outwards = head.under(electrode, depth=15)
        noise = rng.normal(size=(2, seconds * sfreq))
        rhythm = lfilter([1], [1, -1.92 * np.cos(2 * np.pi * hertz / sfreq), 0.96**2], noise[0])
        slow = lfilter([1], [1, -0.9], noise[1])
        moment = 1e-9 * (size * rhythm / rhythm.std() + 45 * slow / slow.std())
        volts += np.outer(head.lead_field(place)[:, 0] @ outwards, moment)
    return brianeeg.read_eeg(1e6 * volts, sfreq=sfreq, unit="uV", names=names)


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
    brianeeg.export_eeg(resting_eeg(template), folder / "rest.edf")
    (folder / "words.txt").write_text(" ".join(rng.choice(["the", "cat", "sat"], 100)))


if __name__ == "__main__":
    write_all(Path.cwd())
