import json
import os
import re

import pytest

from brianeeg.common.folders import shipped

LESSONS = sorted(shipped("examples/lessons").glob("*.ipynb"))
each_lesson = pytest.mark.parametrize("lesson", LESSONS, ids=lambda path: path.stem)

# A widget would show an error and swallow it, so each is also called directly, at its ends.
TRY_SLIDERS = """
import ipywidgets

def interact(**controls):
    def decorate(function):
        usual = ipywidgets.interactive(function, **controls).kwargs_widgets
        middle = {each._kwarg: each.value for each in usual}
        function(**middle)
        for end, name in ((0, "min"), (-1, "max")):
            function(**{
                each._kwarg: getattr(each, name) if hasattr(each, name) else each.options[end]
                for each in usual
            })
        return function
    return decorate

ipywidgets.interact = interact
"""


def solutions_of(lesson):
    return (lesson.parent / "solutions" / f"{lesson.stem}.md").read_text(encoding="utf-8")


@each_lesson
def test_a_lesson_has_no_outputs_and_a_solution_for_each_exercise(lesson):
    cells = json.loads(lesson.read_bytes())["cells"]
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in cells)
    exercises = re.findall(r"^(\d)\. ", "".join(cells[-1]["source"]), re.MULTILINE)
    assert exercises
    assert exercises == re.findall(r"^## (\d)\. ", solutions_of(lesson), re.MULTILINE)


@pytest.mark.slow(part="lessons")
@each_lesson
def test_each_cell_runs_twice_without_a_compiler_and_so_do_the_solutions(lesson, tmp_path):
    nbformat = pytest.importorskip("nbformat", reason="needs the extra lessons")
    from nbclient import NotebookClient

    cells = [cell.source for cell in nbformat.read(lesson, 4).cells if cell.cell_type == "code"]
    answers = re.findall(r"```python\n(.*?)```", solutions_of(lesson), re.DOTALL)
    sources = [TRY_SLIDERS, *(cell for cell in cells for _ in range(2)), *answers]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, sources)))
    environment = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    client = NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}})
    client.execute(env=environment | {"CXX": "none", "CC": "none"})
    nbformat.write(notebook, tmp_path / lesson.name)
    outputs = [output for cell in notebook.cells for output in cell.outputs]
    assert sum("image/png" in output.get("data", ()) for output in outputs) >= 6
    assert not [output.text for output in outputs if "WARNING" in output.get("text", "")]


def test_the_command_copies_them_and_spares_a_students_work(cli, tmp_path):
    assert cli("lessons", tmp_path / "course", "--no-solutions").code == 0
    assert len(list((tmp_path / "course").glob("*.ipynb"))) == 9
    assert not (tmp_path / "course" / "solutions").exists()
    (edited := tmp_path / "course" / LESSONS[0].name).write_text("mine")
    assert "may hold your work" in cli("lessons", tmp_path / "course").err
    assert edited.read_text() == "mine"
    assert cli("lessons", tmp_path / "course", "--force").code == 0
    assert edited.read_bytes() == LESSONS[0].read_bytes()
    assert len(list((tmp_path / "course" / "solutions").iterdir())) == 9
