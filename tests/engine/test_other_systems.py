import sys

from brianeeg.engine import compiler


def test_a_windows_path_in_cxx_keeps_its_backslashes(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    words = compiler._words(r'"C:\Program Files\mingw\g++.exe" -IC:\include')
    assert words == [r"C:\Program Files\mingw\g++.exe", r"-IC:\include"]
