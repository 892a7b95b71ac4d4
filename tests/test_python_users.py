"""Help, errors, warnings and messages speak Python in Python, and flags on the command line."""

import ast
import inspect
import pydoc
import re
import warnings
from pathlib import Path

import numpy as np
import pytest
from brian2 import Hz, ms, pA

import brianeeg as be
from brianeeg import models, tasks
from brianeeg.common.options import naming_flags, option
from brianeeg.common.progress import progress, say
from brianeeg.common.task_names import TASKS
from brianeeg.datasets import demo_eeg
from brianeeg.models import BalancedNetwork, ModularNetwork
from brianeeg.tasks import Decode, Evoke, Fit, Simulate

PACKAGE = Path(be.__file__).parent
OURS = [getattr(tasks, entry.class_name) for entry in TASKS] + [
    kind
    for kind in vars(models).values()
    if inspect.isclass(kind) and issubclass(kind, models.Model) and not inspect.isabstract(kind)
]
FLAG = re.compile(r"(?<![\w-])--(\w+)")


@pytest.fixture
def log_level():
    before = be.set_log_level("info")
    yield
    be.set_log_level(before)


@pytest.mark.parametrize("kind", OURS, ids=lambda kind: kind.__name__)
def test_help_shows_names_plain_types_defaults_and_an_example(kind):
    text = pydoc.render_doc(kind, renderer=pydoc.plaintext)
    assert not re.search(r"0x[0-9a-f]{6}|Annotated|Validator|functools|model_dump|__pydantic", text)
    signature = inspect.signature(kind)
    assert set(signature.parameters) == set(kind.model_fields)
    assert len(str(signature)) < 75 * len(signature.parameters)
    assert ">>>" in kind.__doc__
    assert "SKIP" not in kind.__doc__  # so it runs among the doctests


def test_the_signature_of_fit_reads_as_it_is_called():
    text = str(inspect.signature(Fit))
    assert text.startswith("(eeg: path | mne.io.Raw | mne.Epochs, *, model: Model | str = Modular")
    assert "duration: Quantity | None = None" in text
    assert "passes: int = 1" in text


@pytest.mark.parametrize(
    ("options", "arguments", "in_python", "on_the_command_line"),
    [
        ({"duration": "60 s"}, ["--duration", 60], "a duration= of at", "a --duration of at"),
        ({"duration": "3 V"}, ["--duration", "3 V"], "duration= needs", "--duration needs"),
        ({"epoch": 2}, ["--epoch", 2], "start=, not epoch=", "--start, not --epoch"),
        ({"preprocessing.notch": "90 Hz"}, ["--notch", 90], "for notch= is", "for --notch is"),
    ],
)
def test_one_mistake_is_worded_for_its_reader(
    cli, tmp_path, options, arguments, in_python, on_the_command_line
):
    with pytest.raises(be.InputError, match=in_python) as raised:
        Fit(demo_eeg()).with_settings(options).run()
    assert not FLAG.search(str(raised.value))
    outcome = cli("fit", *arguments, "-o", tmp_path / "out")
    assert (outcome.code, on_the_command_line in outcome.err) == (2, True)
    assert option("duration") == "duration="  # the command has left nothing behind


def test_a_value_from_set_is_not_blamed_on_a_flag(cli):
    assert "Preprocessing: highpass needs" in cli("fit", "--set", "preprocessing.highpass=3").err


def test_a_missing_rate_names_the_flag_argument_or_key_that_gives_it(cli, tmp_path):
    np.savetxt(table := tmp_path / "eeg.csv", np.eye(50, 2), delimiter=",", header="Cz,Pz")
    (tmp_path / "t.toml").write_text('task = "fit"\neeg = "eeg.csv"')
    with pytest.raises(be.InputError, match=r"with sfreq= \(in read_eeg\)"):
        be.read_eeg(table)
    assert "with --sfreq." in cli("info", table).err
    assert "with --eeg-sfreq." in cli("simulate", table).err
    assert "with read.sfreq." in cli("run", tmp_path / "t.toml").err


def test_a_value_without_a_flag_is_offered_through_set_and_quoted_for_the_shell():
    with naming_flags({"settings": "--set"}):
        assert option("settle", 2, unit="s") == "--set settle='2 s'"
    with naming_flags({}):
        assert option("settle", 2, unit="s") == 'settle = "2 s"'


def test_no_message_below_the_command_line_has_a_flag_written_into_it():
    ours = set(FLAG.findall((PACKAGE.parent / "tests" / "interface.txt").read_text()))
    found = []
    for file in PACKAGE.rglob("*.py"):
        if file.parent.name == "cli" or file.name == "options.py":
            continue
        tree = ast.parse(file.read_bytes())
        docs = {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Expr)}
        for node in ast.walk(tree):
            text = node.value if isinstance(node, ast.Constant) and id(node) not in docs else ""
            if isinstance(text, str) and " " in text:
                outside_commands = re.sub("`.*?`", "", text)
                found += [(file.name, f) for f in FLAG.findall(outside_commands) if f in ours]
    assert found == []


def test_a_warning_points_at_the_users_line(tmp_path):
    np.savetxt(table := tmp_path / "eeg.csv", 1e-5 * np.eye(500, 2), delimiter=",", header="Cz,Pz")
    with pytest.warns(be.BrianEEGWarning, match="not like EEG") as caught:
        line, _ = inspect.currentframe().f_lineno, be.read_eeg(table, sfreq=100)
    assert (caught[0].filename, caught[0].lineno) == (__file__, line)


@pytest.mark.usefixtures("log_level")
def test_the_log_level_silences_and_restores_messages_bars_and_warnings(capsys, monkeypatch):
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")

    def shown():
        with warnings.catch_warnings(record=True) as caught, progress("A bar") as advance:
            warnings.simplefilter("always")
            advance(0.5)
            say("A message")
            be.common.errors.warn("A warning")
        said = capsys.readouterr().err
        return "A message" in said, "A bar" in said, bool(caught)

    before = be.set_log_level("warning")
    assert shown() == (False, False, True)
    be.set_log_level("ERROR")
    assert shown() == (False, False, False)
    be.set_log_level(before)
    assert shown() == (True, True, True)
    with pytest.raises(be.InputError, match='"info", "warning" or "error"'):
        be.set_log_level("loud")


def test_settings_reach_the_task_its_model_and_their_parts():
    task = Fit(demo_eeg()).with_settings({"preprocessing.highpass": "1 Hz"}, n_neurons="400", p0=2)
    assert (task.preprocessing.highpass, task.p0) == (1 * Hz, 2)
    assert task.model == ModularNetwork(n_neurons=400)
    assert BalancedNetwork().with_settings({"cell.b": "40 pA"}).cell.b == 40 * pA
    assert Simulate().with_settings(model="balanced", gamma=9).model == BalancedNetwork(gamma=9)
    # Neither of these two is valid without the other.
    both = Decode().with_settings(n_symbols=900, n_samples=2000, symbol_duration=10 * ms)
    assert (both.n_symbols, both.n_samples) == (900, 2000)
    one = Evoke().with_settings(subject=3)
    assert (one.first_subject, one.n_subjects) == (3, 1)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Simulate().with_settings(n_neuron=5), 'Did you mean "n_neurons"'),
        (lambda: BalancedNetwork().with_settings({"cel.b": 1}), 'Did you mean "cell"'),
        (lambda: Simulate(n_neurons=5), r"Its model has: use .with_settings\(n_neurons="),
        (lambda: Simulate().with_settings(seed=1), "belongs to the run"),
        (lambda: Simulate().with_settings("n_neurons=5"), "Settings are a dict"),
    ],
)
def test_a_wrong_setting_is_named(make, message):
    with pytest.raises(be.InputError, match=message):
        make()
