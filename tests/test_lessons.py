import json
import os
import re

import pytest

from brianeeg.common.folders import shipped

FOLDER = shipped("examples/lessons")
LESSONS = sorted(FOLDER.glob("*.ipynb"))
FEWEST_WORDS = 800
each_lesson = pytest.mark.parametrize("lesson", LESSONS, ids=lambda path: path.stem)

# A widget would show an error and swallow it, and can stall nbclient. So each function with sliders
# is called directly: at their start and, the first time, at both their ends.
PREPARE_KERNEL = """
import sys

import ipywidgets

def _interact(_tried=set(), **controls):
    def decorate(function):
        sliders = ipywidgets.interactive(function, {"manual": True}, **controls).kwargs_widgets
        function(**{each._kwarg: each.value for each in sliders})
        if function.__name__ not in _tried:
            _tried.add(function.__name__)
            for end, name in ((0, "min"), (-1, "max")):
                function(**{
                    each._kwarg: getattr(each, name) if hasattr(each, name) else each.options[end]
                    for each in sliders
                })
        return function
    return decorate

def _stay_offline(event, arguments):
    if event in ("socket.connect", "socket.getaddrinfo"):
        raise RuntimeError(f"A lesson must run offline, but called {event}.")

ipywidgets.interact = _interact
sys.addaudithook(_stay_offline)
"""

NOT_PROSE = (
    r"```.*?```",
    r"\$\$.*?\$\$",
    r"\$.*?\$",
    r"`.*?`",
    r"\]\(.*?\)",
    r"^[#|][^\n]*",  # headings and tables
)


def count_words(markdown):
    for pattern in NOT_PROSE:
        markdown = re.sub(pattern, " ", markdown, flags=re.DOTALL | re.MULTILINE)
    return sum(any(map(str.isalpha, word)) for word in markdown.split())


def cells_of(lesson):
    cells = json.loads(lesson.read_bytes())["cells"]
    return [cell | {"source": "".join(cell["source"])} for cell in cells]


def text_of(lesson):
    cells = cells_of(lesson)
    return "\n\n".join(cell["source"] for cell in cells if cell["cell_type"] == "markdown")


def solutions_of(lesson):
    return (lesson.parent / "solutions" / f"{lesson.stem}.md").read_text(encoding="utf-8")


def draws(cell):
    return cell["cell_type"] == "code" and "plt.show()" in cell["source"]


def test_only_prose_counts_as_words():
    text = "# Title\nOne $a b$ two `c d` [three](e.md) 4.\n$$f\ng$$\n| h |\n- four\n```\ni\n```"
    assert count_words(text) == 4


@each_lesson
def test_a_lesson_explains_enough_between_its_goals_and_its_exercises(lesson):
    text = text_of(lesson)
    assert len(re.findall(r"^# ", text, re.MULTILINE)) == 1
    sections = re.findall(r"^## (.*)", text, re.MULTILINE)
    assert [sections[0], *sections[-2:]] == ["Goals", "Summary", "Exercises"]
    assert "$$" in text
    assert count_words(text.partition("## Exercises")[0]) >= FEWEST_WORDS


@each_lesson
def test_each_figure_has_a_prediction_before_it_and_a_reading_after_it(lesson):
    cells = cells_of(lesson)
    figures = [number for number, cell in enumerate(cells) if draws(cell)]
    assert len(figures) >= 2
    for previous, number in zip([0, *figures], figures, strict=False):
        assert any("**Predict.**" in cell["source"] for cell in cells[previous:number])
        assert cells[number + 1]["source"].startswith("**Read the figure.**")
        assert cells[number]["metadata"]["mystnb"]["image"]["alt"]


@each_lesson
def test_a_lesson_has_no_outputs_and_a_solution_for_each_exercise(lesson):
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in cells_of(lesson))
    exercises = re.findall(r"^(\d)\. ", text_of(lesson).partition("## Exercises")[2], re.MULTILINE)
    assert exercises
    assert exercises == re.findall(r"^## (\d)\. ", solutions_of(lesson), re.MULTILINE)


def test_links_still_work_in_a_copy_of_the_course(cli, tmp_path):
    assert cli("lessons", tmp_path / "course").code == 0
    files = {file.resolve() for file in (tmp_path / "course").rglob("*.*")}
    assert {"README.md", "teaching.md"} <= {file.name for file in files}
    for file in files:
        text = text_of(file) if file.suffix == ".ipynb" else file.read_text(encoding="utf-8")
        for link in re.findall(r"\]\(([^)#]+)", text):
            assert (file.parent / link).resolve() in files, f"{file.name} links to {link}"


@pytest.mark.slow(part="lessons")
@each_lesson
def test_a_lesson_and_its_solutions_run_offline_without_a_compiler(lesson, tmp_path):
    nbformat = pytest.importorskip("nbformat", reason="needs the extra lessons")
    from nbclient import NotebookClient

    # Students run cells again. Those tagged as slow build all that they simulate, and run once.
    cells = [
        nbformat.v4.new_code_cell(cell["source"])
        for cell in cells_of(lesson)
        if cell["cell_type"] == "code"
        for _ in range(1 if "slow" in cell["metadata"].get("tags", ()) else 2)
    ]
    answers = re.findall(r"```python\n(.*?)```", solutions_of(lesson), re.DOTALL)
    first, *last = map(nbformat.v4.new_code_cell, [PREPARE_KERNEL, *answers])
    notebook = nbformat.v4.new_notebook(cells=[first, *cells, *last])
    environment = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    client = NotebookClient(notebook, timeout=1200, resources={"metadata": {"path": tmp_path}})
    client.execute(env=environment | {"CXX": "none", "CC": "none"})
    nbformat.write(notebook, tmp_path / lesson.name)
    for cell in notebook.cells:
        has_picture = any("image/png" in output.get("data", ()) for output in cell.outputs)
        assert has_picture == draws(cell), cell.source
        assert not re.search("WARNING|Warning", "".join(o.get("text", "") for o in cell.outputs))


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
