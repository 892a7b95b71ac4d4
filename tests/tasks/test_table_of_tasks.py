"""One folder and one line make a task of the package."""

import os
import re
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

import brianeeg
from brianeeg.common.task_names import TASKS

PACKAGE = Path(brianeeg.__file__).parent
TASK = """
from brianeeg.tasks.base import Task
from brianeeg.tasks.coin_toss.report import REPORT
from brianeeg.tasks.findings import Findings

class CoinToss(Task):
    report = REPORT
    n_tosses: int = 1

    def compute(self, seed, engine):
        return Findings({"heads": self.n_tosses // 2, "tosses": self.n_tosses})
"""
REPORT = """
from brianeeg.results.report import Report, Score

REPORT = Report("Coins", [Score("heads", "How often.", "tosses", "")])
"""
USE = """
import sys
import brianeeg
from brianeeg.cli import main

try:
    main(["coin-toss", "--set", "n_tosses=8", "-o", "out", "--no-report"])
except SystemExit as stop:
    assert not stop.code
open("t.toml", "w").write('task = "coin-toss"\\n[grid]\\nn_tosses = [2, 4, 6]')
print(brianeeg.tasks.Sweep.read("t.toml"), brianeeg.tasks.CoinToss(), brianeeg.load("out"))
"""


@pytest.mark.parametrize("entry", TASKS, ids=lambda entry: entry.name)
def test_a_task_and_its_stored_results_have_the_same_report(entry):
    kind = getattr(brianeeg.tasks, entry.class_name)
    assert kind.report is import_module(f"{entry.package}.report").REPORT


def test_a_new_folder_and_line_give_a_command_a_task_file_a_report_and_an_import(tmp_path):
    copy = Path(shutil.copytree(PACKAGE, tmp_path / "brianeeg"))
    (folder := copy / "tasks" / "coin_toss").mkdir()
    for name, text in (("__init__", ""), ("task", TASK), ("report", REPORT)):
        (folder / f"{name}.py").write_text(text)
    table = copy / "common" / "task_names.py"
    line = '    TaskEntry("CoinToss", "coin_toss", "Toss coins."),\n'
    table.write_text(table.read_text().replace("TASKS = (\n", "TASKS = (\n" + line))
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "-c", USE], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert "Sweep of CoinToss: 3 job(s), 3 n_tosses CoinToss()" in done.stdout, done.stderr
    assert done.stdout.count("heads  4   (baseline tosses 8)") == 2


def test_the_scores_of_every_task_are_read_without_brian2():
    stored = Path(__file__).parents[1] / "results" / "format-1"
    code = f"""
import dataclasses, sys
import brianeeg
from brianeeg.common.task_names import TASKS
result = brianeeg.load({str(stored)!r})
assert "baseline rmse_hold" in repr(result)
for entry in TASKS:
    other = dataclasses.replace(result, task=entry.name)
    repr(other), other._repr_html_()
    assert entry.package + ".report" in sys.modules
assert "brian2" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], check=True)


def test_sweeps_import_no_task_by_name():
    folders = "|".join(entry.folder for entry in TASKS)
    classes = "|".join(entry.class_name for entry in TASKS)
    named = re.compile(rf"^ *from brianeeg\.tasks(\.({folders})\b| import .*\b({classes})\b)", re.M)
    files = list((PACKAGE / "sweeps").glob("*.py"))
    assert files
    assert not [file.name for file in files if named.search(file.read_text(encoding="utf-8"))]
