from concurrent.futures import ThreadPoolExecutor

import mne
import numpy as np
import pytest
from numpy.polynomial import legendre

from brianeeg.anatomy import Head, conductors
from brianeeg.anatomy.electrodes import TEN_TWENTY, Cap
from brianeeg.anatomy.layers import Layers
from brianeeg.anatomy.parts import Parts
from brianeeg.anatomy.quality import Provenance
from brianeeg.anatomy.surface import N_VERTICES, Surface, unit

CENTRE = np.array([14.0, -31.0, 22.0])
RADIUS = 90.0


@pytest.fixture(scope="module")
def ball():
    """A head of concentric spheres, away from the origin, with a tilted head frame."""
    template = Head.template()
    layers = Layers(*(Surface(CENTRE, np.full(N_VERTICES, r)) for r in (75, 78, 84, RADIUS)))
    places = unit(np.array([template.electrodes[name] for name in TEN_TWENTY]) - [0, -18, 8])
    fiducials = unit(np.array([[0.3, 1, -0.5], [-1, 0.3, -0.1], [1, -0.3, -0.4]]))
    cap = Cap(TEN_TWENTY, CENTRE + RADIUS * places, CENTRE + RADIUS * fiducials)
    return Head(Parts(layers, cap, Provenance("mri")))


@pytest.fixture
def coarse_bem(monkeypatch):
    monkeypatch.setattr(conductors, "_BEM_VERTICES", 160)


def series_lead_field(head, sources, radii, conductivities):
    """Solve Laplace's equation in shells, degree by degree, and differentiate a point source."""
    degrees = np.arange(1, 150)
    # In each shell a degree goes as a r^n + b r^-(n+1). No current leaves the outermost one.
    a, b = (degrees + 1) / degrees, np.ones(len(degrees))
    on_scalp = a + b
    for r, inner, outer in list(zip(radii, conductivities, conductivities[1:], strict=False))[::-1]:
        grows, falls = a * r**degrees, b * r ** -(degrees + 1.0)
        value, slope = grows + falls, outer / inner * (degrees * grows - (degrees + 1) * falls)
        a = ((degrees + 1) * value + slope) / (2 * degrees + 1) / r**degrees
        b = (degrees * value - slope) / (2 * degrees + 1) * r ** (degrees + 1.0)
    electrodes = unit(np.array(list(head.electrodes.values())) - CENTRE)

    def potential(source):
        weights = on_scalp / b * (np.linalg.norm(source) / RADIUS) ** degrees
        series = legendre.legval(electrodes @ unit(source), [0, *weights])
        return series / (4 * np.pi * conductivities[0] * RADIUS / 1e3)

    steps = 1e-3 * np.eye(3)
    slopes = [[potential(s + d) - potential(s - d) for d in steps] for s in sources - CENTRE]
    return np.transpose(slopes, (2, 0, 1)) / 2e-6


def errors(gain, truth):
    gain, truth = gain - gain.mean(axis=0), truth - truth.mean(axis=0)
    return np.linalg.norm(gain - truth, axis=(0, 2)) / np.linalg.norm(truth, axis=(0, 2))


def bem_truth(ball, sources):
    return series_lead_field(ball, sources, (78 / 90, 84 / 90, 1), (0.3, 0.006, 0.3))


def test_the_sphere_matches_the_series_solution(ball):
    sources = ball.sites(40)
    truth = series_lead_field(ball, sources, (0.9, 0.92, 0.97, 1), (0.33, 1, 0.004, 0.33))
    error = errors(ball.lead_field(sources), truth)
    print(f"sphere: median {np.median(error):.1%}, worst {error.max():.1%}")
    assert error.max() < 0.02


def test_the_very_centre_of_the_sphere_has_a_lead_field(ball):
    centre = mne.transforms.apply_trans(ball.trans, ball.conductor()["r0"]) * 1e3
    gain = ball.lead_field([centre, centre + 0.05])
    assert errors(gain[:, :1], gain[:, 1:]) < 0.01


def test_a_coarse_bem_is_near_the_series_solution(ball, monkeypatch):
    # Triangles much wider than the poorly conducting skull is thick make every potential too
    # small. The worst error is 17% with 160 vertices, on MNE's own icosahedron too. It falls with
    # the mesh: 11% with 320, and 6% with 640.
    monkeypatch.setattr(conductors, "_BEM_VERTICES", 320)
    sources = CENTRE + 0.7 * (ball.sites(20) - CENTRE)
    gain = Head(ball._parts).lead_field(sources, conductor="bem")
    assert errors(gain, bem_truth(ball, sources)).max() < 0.15


@pytest.mark.slow
def test_the_bem_matches_the_series_solution(ball):
    for depth, limit in {0: 0.35, 3: 0.15, 10: 0.1}.items():
        sources = np.array([ball.under(name, depth)[0] for name in TEN_TWENTY])
        error = errors(ball.lead_field(sources, conductor="bem"), bem_truth(ball, sources))
        print(f"bem, {depth} mm deep: median {np.median(error):.1%}, worst {error.max():.1%}")
        assert np.median(error) < limit


@pytest.mark.parametrize("kind", ["sphere", "bem"])
def test_the_whole_brain_has_lead_fields_of_the_right_sign(head, coarse_bem, kind):
    names = ["Fp1", "T7", "Cz", "P4", "O2"]
    positions, outward = np.transpose([head.under(name, 15) for name in names], (1, 0, 2))
    everywhere = np.concatenate([positions, head.sites(50), head.brain.vertices[::20]])
    gain = head.lead_field(everywhere, names, conductor=kind)
    assert gain.shape == (5, len(everywhere), 3)
    assert np.isfinite(gain).all()
    assert np.abs(gain).max(axis=(0, 2)).min() > 1
    np.testing.assert_array_equal(np.sum(gain[:, :5] * outward, axis=2).argmax(axis=0), range(5))


@pytest.mark.parametrize("kind", ["sphere", pytest.param("bem", marks=pytest.mark.slow)])
def test_mne_finds_a_dipole_again(template, kind):
    position, direction = template.under("C3", 15)[0], unit(np.array([-1.0, 2.0, 1.5]))
    volts = template.lead_field([position], conductor=kind) @ direction * 20e-9
    evoked = mne.EvokedArray(volts, template.info()).set_eeg_reference(projection=True)
    noise = mne.make_ad_hoc_cov(evoked.info)
    dipole, _ = mne.fit_dipole(evoked, noise, template.conductor(kind), template.trans)
    found = mne.transforms.apply_trans(template.trans, dipole.pos[0]) * 1e3
    print(f"{kind}: found {np.linalg.norm(found - position):.2f} mm away")
    assert np.linalg.norm(found - position) < 2
    assert mne.transforms.apply_trans(template.trans, dipole.ori[0], move=False) @ direction > 0.99
    assert dipole.amplitude[0] == pytest.approx(20e-9, rel=0.05)


@pytest.mark.slow
def test_the_sphere_resembles_the_bem_in_a_real_shape(template):
    sites = template.sites(300)
    error = errors(template.lead_field(sites), template.lead_field(sites, conductor="bem"))
    print(f"sphere against bem: median {np.median(error):.1%}, worst {error.max():.1%}")
    assert np.median(error) < 0.3


def test_a_bem_is_solved_once_and_again_if_its_file_is_damaged(ball, monkeypatch, tmp_path):
    monkeypatch.setenv("BRIANEEG_CACHE", str(tmp_path))
    monkeypatch.setattr(conductors, "_BEM_VERTICES", 50)
    solved, solve = [], conductors._solve
    monkeypatch.setattr(conductors, "_solve", lambda meshes: solved.append(1) or solve(meshes))
    head = Head(ball._parts)
    with ThreadPoolExecutor(3) as pool:
        first, *others = pool.map(lambda _: head.conductor("bem")["solution"], range(3))
    assert len(solved) == 1
    (file,) = tmp_path.glob("bem/*.fif")
    file.write_bytes(file.read_bytes()[:5000])
    for solution in (*others, head.conductor("bem")["solution"]):
        np.testing.assert_array_equal(solution, first)
    assert len(solved) == 2
