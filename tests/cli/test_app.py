import os
import subprocess
import sys

from brianeeg.cli.app import COMMANDS

HELP = """
import sys
from brianeeg.cli import main
try:
    main(["--help"])
finally:
    print("imported:", *{"brian2", "mne", "numpy"} & set(sys.modules))
"""


def test_help_lists_the_commands_and_imports_nothing_heavy():
    said = subprocess.run([sys.executable, "-c", HELP], capture_output=True, text=True).stdout
    assert all(f"  {command} " in said for command in COMMANDS)
    assert said.splitlines()[-1] == "imported:"


def test_a_warning_is_one_plain_line_even_after_brian2_is_imported(tmp_path):
    command = [sys.executable, "-m", "brianeeg", "fit", "--channels", "none", "-o", tmp_path]
    environment = os.environ | {"CXX": "no-such-compiler"}
    said = subprocess.run(command, env=environment, capture_output=True, text=True).stderr
    assert said.splitlines()[-2].startswith("warning: Falling back to the runtime backend")


def test_doctor_tries_the_compiler(cli):
    outcome = cli("doctor")
    assert outcome.code == 0
    assert "built and ran a trial program" in outcome.out
    assert "cuda" in outcome.out


def test_doctor_says_how_to_get_a_missing_compiler(cli, monkeypatch):
    monkeypatch.setenv("CXX", "no-such-compiler")
    outcome = cli("doctor")
    assert outcome.code == 1
    assert "apt install g++" in outcome.out
