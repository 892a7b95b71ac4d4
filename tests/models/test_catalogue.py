from pathlib import Path

import pytest
from brian2 import ms

from brianeeg import InputError
from brianeeg.models import ModularNetwork, RandomNetwork, load_model

VARIANTS = sorted((Path(__file__).parents[2] / "models").glob("*/*.toml"))
TEXT = '# caf\u00e9\nmodel = "modular"\nn_neurons = 400\nmax_delay = "15 ms"\n'


def test_a_model_is_found_by_its_full_or_short_name():
    assert load_model("ModularNetwork") == load_model("modular") == ModularNetwork()
    assert load_model("random") == RandomNetwork()
    with pytest.raises(InputError, match='Did you mean "modular/undirected"'):
        load_model("modular/undirect")


@pytest.mark.parametrize("file", VARIANTS, ids=lambda file: file.stem)
def test_every_variant_loads_and_differs_from_its_model(file):
    assert load_model(f"{file.parent.name}/{file.stem}") != load_model(file.parent.name)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_file_reads_however_it_was_saved(tmp_path, encoding, line_end):
    (tmp_path / "m.toml").write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert load_model(tmp_path / "m.toml") == ModularNetwork(n_neurons=400, max_delay=15 * ms)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "Cannot read"),
        ("n_neurons = 400", "must name its model"),
        ('model = "modular"\nmax_delay = 15 ms', "line 2.*straight quotes"),
        ('model = "modular"\nmax_dely = "15 ms"', 'm.toml: .*Did you mean "max_delay"'),
    ],
)
def test_a_bad_file_is_named_with_its_fault(tmp_path, text, message):
    if text:
        (tmp_path / "m.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        load_model(tmp_path / "m.toml")
