"""Each command's help, as it prints on a terminal of 80 columns."""

import re
import shlex

import pytest
import typer

from brianeeg.cli.app import COMMANDS, make_app
from brianeeg.models import load_model
from brianeeg.tasks.catalogue import task_class

PARSERS = typer.main.get_command(make_app()).commands


@pytest.fixture(autouse=True)
def _terminal(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")


def stated_default(command, name):
    (option,) = (each for each in PARSERS[command].params if each.name == name)
    return re.search(r"Default: ([\w.-]*\w)", option.help.replace(",", ""))[1]


def test_no_summary_is_cut_short(cli):
    assert "..." not in cli("--help").out.partition("Commands:")[2]


@pytest.mark.parametrize("command", COMMANDS)
def test_the_help_fits_and_its_examples_are_accepted(cli, command):
    lines = cli(command, "--help").out.splitlines()
    assert max(map(len, lines)) <= 80
    examples = [shlex.split(line)[1:] for line in lines if line.startswith("    brianeeg ")]
    assert command in [name for name, *_ in examples]
    for name, *arguments in examples:
        PARSERS[name].make_context(name, arguments)


@pytest.mark.parametrize("command", COMMANDS)
def test_each_option_with_a_value_states_its_default(command):
    for option in PARSERS[command].params:
        if option.opts[0].startswith("-") and not option.is_flag and option.name != "settings":
            stated = stated_default(command, option.name)
            assert option.default is None or stated == str(option.default)


@pytest.mark.parametrize("command", ["match", "fit", "forecast", "decode", "evoke", "simulate"])
def test_the_stated_defaults_are_those_of_the_task(command):
    fields = task_class(command).model_fields
    for name in (option.name for option in PARSERS[command].params):
        default = getattr(fields.get(name) or fields.get(f"n_{name}"), "default", None)
        if name == "model":
            assert type(load_model(stated_default(command, name))) is type(default)
        elif type(default) in (str, int, float):
            assert stated_default(command, name) == str(default)
