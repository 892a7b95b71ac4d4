"""The cache is never stale, keeps to its limit, and survives being shared."""

import os
import shutil
import subprocess
import threading

import pytest

from brianeeg import BrianEEGWarning, InputError
from brianeeg.engine.building.builder import build
from brianeeg.engine.building.cache import BuildCache, size_limit
from brianeeg.engine.building.recipe import Recipe

needs_tools = pytest.mark.skipif(
    not (shutil.which("g++") and shutil.which("ar")), reason="needs g++ and ar"
)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("BRIANEEG_CACHE", str(tmp_path / "cache"))
    monkeypatch.delenv("BRIANEEG_CACHE_LIMIT", raising=False)
    return tmp_path / "cache" / "builds"


@pytest.fixture
def write(tmp_path):
    def write(name, text):
        """Keep the time stamp, as a copy or a quick edit may."""
        (file := tmp_path / name).parent.mkdir(exist_ok=True)
        file.write_text(text + "\n")
        os.utime(file, (1e9, 1e9))

    write("main.cpp", "#include <value.hpp>\nint main() { return VALUE; }")
    write("late/value.hpp", "#define VALUE 1")
    return write


@pytest.fixture
def outcome(tmp_path):
    def outcome(**more):
        """Return what the program gives, and whether it was compiled."""
        recipe = Recipe({"main.cpp": []}, include_dirs=["early", "late"], **more)
        compiled = build(tmp_path, recipe, tmp_path / "main", jobs=1)
        return subprocess.run([tmp_path / "main"]).returncode, compiled

    return outcome


@needs_tools
def test_every_way_to_change_what_is_compiled_is_seen(write, outcome, tmp_path, monkeypatch):
    assert [outcome(), outcome()] == [(1, True), (1, False)]
    write("late/value.hpp", "#define VALUE 2")
    assert outcome() == (2, True)
    write(
        "early/value.hpp",
        '#if __has_include("more.inc")\n#include "more.inc"\n#else\n#define VALUE 3\n#endif',
    )
    assert outcome() == (3, True)
    write("elsewhere/more.inc", "#define VALUE (4 + MORE)")
    monkeypatch.setenv("CPATH", str(tmp_path / "elsewhere"))
    assert outcome(flags=["-DMORE=0"]) == (4, True)
    assert outcome(flags=["-DMORE=1"]) == (5, True)
    # The same text, which a flag makes mean something else.
    write("early/value.hpp", "#define VALUE (char(-1) < 0 ? 6 : 7)")
    assert outcome(flags=["-fsigned-char"]) == (6, True)
    write("flags", "-fsigned-char")
    assert outcome(flags=["@flags"])[0] == 6
    write("flags", "-funsigned-char")
    assert outcome(flags=["@flags"])[0] == 7


@needs_tools
def test_a_changed_library_is_linked_anew(write, outcome, tmp_path):
    write("late/value.hpp", "int value();\n#define VALUE value()")
    for value in (8, 9):
        write("value.cpp", f"int value() {{ return {value}; }}")
        subprocess.run(["g++", "-c", "value.cpp"], cwd=tmp_path, check=True)
        subprocess.run(["ar", "rc", "libvalue.a", "value.o"], cwd=tmp_path, check=True)
        assert outcome(libraries=["value"], library_dirs=["."]) == (value, value == 8)


@needs_tools
def test_an_edited_wrapper_around_the_compiler_is_seen(write, outcome, tmp_path, monkeypatch):
    write("late/value.hpp", "#define VALUE (char(-1) < 0 ? 6 : 7)")
    monkeypatch.setenv("CXX", str(wrapper := tmp_path / "cxx"))
    for flag, expected in (("-fsigned-char", 6), ("-funsigned-char", 7)):
        wrapper.write_text(f'#!/bin/sh\nexec g++ {flag} "$@"\n')
        wrapper.chmod(0o755)
        assert outcome() == (expected, True)


@needs_tools
def test_a_damaged_entry_is_compiled_again(write, outcome, folder):
    outcome()
    (entry,) = folder.glob("*.bin")
    entry.write_bytes(entry.read_bytes()[:-100])
    assert [outcome(), outcome()] == [(1, True), (1, False)]


@needs_tools
def test_a_cache_that_cannot_be_used_is_named_and_done_without(write, outcome, tmp_path):
    (tmp_path / "cache").write_text("a file in the folder's place")
    with pytest.warns(BrianEEGWarning, match="BRIANEEG_CACHE"):
        assert outcome() == (1, True)


@needs_tools
def test_a_build_keeps_the_cache_within_its_limit(write, outcome, monkeypatch):
    outcome()
    monkeypatch.setenv("BRIANEEG_CACHE_LIMIT", str(limit := int(2.5 * BuildCache().size())))
    for value in (2, 3, 4):
        write("late/value.hpp", f"#define VALUE {value}")
        assert outcome() == (value, True)
    assert limit / 2 < BuildCache().size() <= limit


def test_the_least_recently_used_goes_first(folder):
    cache, keys = BuildCache(), [digit * 32 for digit in "abc"]
    for age, key in enumerate(keys):
        cache.put(key, bytes(1000))
        os.utime(folder / f"{key}.bin", (1e9 + age, 1e9 + age))
    cache.get(keys[0])
    cache.trim(2500)
    assert [cache.get(key) is not None for key in keys] == [True, False, True]


def test_a_reader_gets_all_or_nothing_while_others_write_and_clear():
    key, content, seen = "d" * 32, os.urandom(200_000), set()

    def use():
        cache = BuildCache()
        for _ in range(40):
            cache.put(key, content)
            seen.update((cache.get(key), cache.problem))
            cache.trim(0)

    threads = [threading.Thread(target=use) for _ in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert seen == {content, None}


def test_the_limit_is_a_size(monkeypatch):
    for text, size in (("500 MB", 5e8), ("1.5g", 1.5e9), ("0", 0), ("", 1e9)):
        monkeypatch.setenv("BRIANEEG_CACHE_LIMIT", text)
        assert size_limit() == size
    monkeypatch.setenv("BRIANEEG_CACHE_LIMIT", "plenty")
    with pytest.raises(InputError, match="500 MB"):
        size_limit()


def test_the_command_shows_and_clears_only_what_is_ours(cli, folder):
    BuildCache().put("e" * 32, bytes(2_000_000))
    (folder / f"{'f' * 32}.exe").write_bytes(bytes(1_000_000))  # as an earlier release kept them
    (folder / "notes.txt").write_text("mine")
    shown = cli("cache").out
    assert str(folder) in shown
    assert "3.0 MB in 2 files" in shown
    assert "Cleared 3.0 MB" in cli("cache", "--clear").out
    assert [file.name for file in folder.iterdir()] == ["notes.txt"]
