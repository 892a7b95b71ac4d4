import hashlib
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import matplotlib.cbook
import numpy as np
import pytest

from brianeeg import BrianEEGError, datasets
from brianeeg.recordings import read_eeg


def test_the_demo_is_matplotlibs_sample_without_a_unit():
    with matplotlib.cbook.get_sample_data("eeg.dat") as file:
        expected = np.frombuffer(file.read(), "<f8").reshape(800, 4).T
    eeg = read_eeg(datasets.demo_eeg())
    assert (eeg.info["sfreq"], eeg.get_channel_types()) == (80, ["misc"] * 4)
    np.testing.assert_array_equal(eeg.get_data(), expected)


def test_the_local_eeglab_sample_has_the_published_checksums(real_data):
    path = datasets.eeglab_sample()
    assert path.resolve().parent == real_data / "eeglab"
    for name, checksum in datasets._EEGLAB_SHA256.items():
        assert hashlib.sha256((path.parent / name).read_bytes()).hexdigest() == checksum


@pytest.fixture
def served(tmp_path, monkeypatch):
    """Point the download at a server of our own, and yield the folder that it serves."""
    folder = tmp_path / "served"
    folder.mkdir()
    for name in datasets._EEGLAB_SHA256:
        (folder / name).write_text(name)
        monkeypatch.setitem(
            datasets._EEGLAB_SHA256, name, hashlib.sha256(name.encode()).hexdigest()
        )
    server = HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder))
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    monkeypatch.setattr(datasets, "_EEGLAB_URL", f"http://127.0.0.1:{server.server_port}/")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("BRIANEEG_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("BRIANEEG_DATA", str(tmp_path / "nothing"))
    yield folder
    server.shutdown()
    server.server_close()


def test_the_sample_is_downloaded_once(served):
    path = datasets.eeglab_sample()
    assert path.with_suffix(".fdt").read_text() == "eeglab_data_epochs_ica.fdt"
    for file in served.iterdir():
        file.unlink()
    assert datasets.eeglab_sample().read_text() == "eeglab_data_epochs_ica.set"


def test_a_download_with_the_wrong_checksum_is_discarded(served, tmp_path):
    (served / "eeglab_data_epochs_ica.set").write_text("<html>Please log in</html>")
    with pytest.raises(BrianEEGError, match="wrong checksum"):
        datasets.eeglab_sample()
    assert list((tmp_path / "cache" / "eeglab").iterdir()) == []


def test_a_failed_download_says_how_to_do_without(served):
    (served / "eeglab_data_epochs_ica.fdt").unlink()
    with pytest.raises(BrianEEGError, match=r"Cannot download .*\.fdt.*BRIANEEG_DATA"):
        datasets.eeglab_sample()
