import pytest
from brian2 import get_device

from brianeeg.engine.compiler import find_compiler
from brianeeg.engine.isolation import activate, isolated
from brianeeg.engine.standalone.device import FastDevice


@pytest.fixture
def device(tmp_path, monkeypatch):
    """A fresh device that builds into tmp_path/output when told to."""
    if find_compiler() is None:
        pytest.skip("needs a C++ compiler")
    monkeypatch.chdir(tmp_path)
    with isolated():
        activate(FastDevice())
        yield get_device()
