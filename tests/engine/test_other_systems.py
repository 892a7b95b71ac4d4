import sys
from pathlib import Path

from brianeeg.engine import compiler


def test_a_windows_path_in_cxx_keeps_its_backslashes(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    words = compiler._words(r'"C:\Program Files\mingw\g++.exe" -IC:\include')
    assert words == [r"C:\Program Files\mingw\g++.exe", r"-IC:\include"]


def test_a_binary_that_another_process_built_and_runs_is_used(tmp_path, monkeypatch):
    def refuse(draft, binary):
        binary.write_bytes(b"theirs")
        raise PermissionError

    monkeypatch.setenv("BRIANEEG_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(compiler, "_run_together", lambda *_: None)
    monkeypatch.setattr(Path, "replace", refuse)
    binary, _ = compiler.cached_binary(compiler.Compiler(("g++",), ""), tmp_path, {}, [])
    assert binary.read_bytes() == b"theirs"
