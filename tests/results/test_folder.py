import json
import shutil
from html.parser import HTMLParser
from pathlib import Path

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

import brianeeg as be
from brianeeg import InputError, Result
from brianeeg.tasks import Fit

# Written once from synthetic data. Every later release must open it: never regenerate it.
FORMAT_1 = Path(__file__).with_name("format-1")

names = st.text("abcdefgh_", min_size=1, max_size=8)
json_values = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats(allow_nan=False, allow_infinity=False)
    | st.text(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(), inner, max_size=3),
    max_leaves=6,
)
any_array = arrays.arrays(
    st.sampled_from(["f8", "f4", "i4", "?", "U5"]), arrays.array_shapes(min_dims=0, min_side=0)
)


@st.composite
def signals(draw):
    label = st.text(st.characters(categories=("L", "N", "P", "S")), min_size=1, max_size=20)
    channels = draw(st.lists(label, min_size=1, max_size=4, unique=True))
    kind, sfreq = draw(st.sampled_from(["eeg", "misc"])), draw(st.floats(1, 5000))
    data = draw(arrays.arrays("f8", (len(channels), 7), elements=st.floats(-1e3, 1e3)))
    return mne.io.RawArray(data, mne.create_info(channels, sfreq, kind), verbose="error")


results = st.builds(
    Result,
    task=names,
    parameters=st.dictionaries(st.text(), json_values, max_size=4),
    seed=st.integers(0, 2**70),
    backend=names,
    versions=st.dictionaries(names, st.text()),
    unit=st.text(),
    scores=st.dictionaries(names, st.none() | st.floats()),
    timings=st.dictionaries(names, st.floats(0, 1e6)),
    arrays=st.dictionaries(names, any_array, max_size=3),
    signals=st.dictionaries(names, signals(), max_size=2),
    notes=st.lists(st.text(), max_size=2),
)


@given(results)
def test_a_result_saved_and_loaded_is_equal(tmp_path_factory, result):
    loaded = be.load(result.save(tmp_path_factory.mktemp("result"), report=False))
    assert loaded == result
    assert (loaded.parameters, loaded.scores) == (result.parameters, result.scores)
    for name, raw in result.signals.items():
        np.testing.assert_array_equal(loaded.signals[name].get_data(), raw.get_data())


def test_results_that_differ_in_one_number_are_not_equal():
    for part in ("scores", "arrays", "signals"):
        changed = be.load(FORMAT_1)
        if part == "scores":
            changed.scores["rate_hz"] += 1e-9
        elif part == "arrays":
            changed.arrays["weights"][3, 1] += 1e-9
        else:
            changed.signals["model"][0, 5] = 0
        assert changed != be.load(FORMAT_1)


def test_format_1_opens_replays_and_reports(tmp_path):
    result = be.load(FORMAT_1)
    stored = json.loads((FORMAT_1 / "result.json").read_text())
    assert (stored["format"], result.scores) == (1, stored["scores"])
    assert result.signals["target"].ch_names == ["Cz", "Pz"]
    times = np.arange(32) / 128
    sine = 20e-6 * np.sin(2 * np.pi * 10 * times)
    np.testing.assert_allclose(result.signals["target"].get_data("Cz")[0], sine, atol=1e-18)
    replayed = Fit.replay(result).get_data()
    np.testing.assert_allclose(replayed, result.signals["model"].get_data(), atol=1e-14)
    assert be.load(result.save(tmp_path / "again")) == result


@pytest.fixture
def copy(tmp_path):
    return Path(shutil.copytree(FORMAT_1, tmp_path / "copy"))


@pytest.mark.parametrize("name", ["result.json", "arrays.npz", "model_raw.fif", "target_raw.fif"])
@pytest.mark.parametrize("kept", [None, 0, 0.5, 0.98])
def test_a_missing_or_cut_file_is_named(copy, name, kept):
    content = (copy / name).read_bytes()
    (copy / name).unlink()
    if kept is not None:
        (copy / name).write_bytes(content[: int(kept * len(content))])
    with pytest.raises(InputError, match=f"{name}.*Copy the whole folder again"):
        be.load(copy)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format": 2, "scores": "anything"}, "has format 2.*Upgrade"),
        ({"format": None}, "names no format"),
        ({"scores": [1]}, 'damaged at "scores"'),
        ({"files": ["../other_raw.fif"]}, 'damaged at "files"'),
    ],
)
def test_a_summary_that_cannot_be_trusted_is_refused(copy, changes, message):
    summary = json.loads((copy / "result.json").read_text())
    (copy / "result.json").write_text(json.dumps(summary | changes))
    with pytest.raises(InputError, match=message):
        be.load(copy)


def test_a_pickle_is_never_opened(copy):
    np.savez(copy / "arrays.npz", weights=np.array([{}], dtype=object))
    summary = json.loads((copy / "result.json").read_text())
    (copy / "result.json").write_text(json.dumps(summary | {"sha256": {}}))
    with pytest.raises(InputError, match="pickle"):
        be.load(copy)


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.sources, self.text = [], [], ""
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        fetched = {"src", "href"} if tag == "link" else {"src"}
        self.sources += [value for name, value in attributes if name in fetched]

    def handle_data(self, data):
        self.text += data


def test_the_report_is_offline_explains_each_score_and_keeps_users_text_as_text(tmp_path):
    result = be.load(FORMAT_1)
    name = r"<marquee>$\bad{$"
    result.parameters["eeg"] |= {"channels": [name, "Pz"], "source": "<blink>.edf"}
    result.notes.append(f"Left out {name}.")
    for raw in result.signals.values():
        raw.rename_channels({"Cz": name})
    page = Page(result.save(tmp_path / "out") / "report.html")
    assert not {"marquee", "blink"} & set(page.tags)
    assert name in page.text
    assert len(page.sources) >= 7
    assert all(source.startswith("data:") for source in page.sources)
    assert all(score in page.text for score in result.scores)
    assert "the only score that measures prediction" in page.text


def test_an_unknown_figure_gets_a_suggestion():
    with pytest.raises(InputError, match='Did you mean "raster"'):
        be.load(FORMAT_1).plot("rastr")
