import pytest
from stand_ins import phantom_of

from brianeeg.anatomy import Head, sources
from brianeeg.anatomy.fitting import fit_scan
from brianeeg.anatomy.images import read_scan


@pytest.fixture(scope="session")
def template():
    return Head.template()


@pytest.fixture(scope="session")
def phantom(template, tmp_path_factory):
    scan = phantom_of(template)
    scan.image.header["descrip"] = b"PATIENT-0451"
    scan.path = tmp_path_factory.mktemp("PATIENT-0451") / "PATIENT-0451.nii"
    scan.image.to_filename(scan.path)
    return scan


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
