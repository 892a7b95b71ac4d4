import gzip
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from brianeeg import BrianEEGWarning, InputError
from brianeeg.recordings import limits, read_eeg
from brianeeg.recordings.clean import clean_spans

NAMES = ["Fp1", "Cz", "Pz", "O2", "T7"]
ALMOST_MIDNIGHT = datetime(2024, 12, 31, 23, 59, 59, 800_000)


def time_cell(kind, seconds):
    moment = ALMOST_MIDNIGHT + timedelta(seconds=seconds)
    return {
        "time (s)": f"{seconds:.6f}",
        "Time": f"{seconds + 12:.5f}",
        "time_ms": f"{seconds * 1000:.3f}",
        "Time [ms]": f"{seconds * 1000:.0f}",
        "timestamp": f"{1.7e12 + seconds * 1000:.0f}",
        "Clock": moment.strftime("%H:%M:%S.%f")[:-3],
        "Date_Time": moment.isoformat(),
    }[kind]


@settings(max_examples=150)
@given(
    n_channels=st.integers(1, 5),
    sfreq=st.sampled_from([128, 200, 250, 256, 500]),
    separator=st.sampled_from([",", ", ", ";", "\t", " ", "   "]),
    decimal_comma=st.booleans(),
    digits=st.integers(2, 5),
    offset=st.sampled_from([0, -40_000]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252", "cp850"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    above=st.lists(
        st.sampled_from(["Ruhe-EEG für Müller", "# gain = 24", "% 2024-01-02, room 3", ""]),
        max_size=3,
    ),
    has_header=st.booleans(),
    unit=st.sampled_from(["", " (µV)", " [mV]", "_V"]),
    time=st.sampled_from(
        [None, "time (s)", "Time", "time_ms", "Time [ms]", "timestamp", "Clock", "Date_Time"]
    ),
    empty_rows=st.lists(st.integers(1, 100), max_size=3),
    quoted=st.booleans(),
    last_line_ends=st.booleans(),
)
def test_a_table_in_any_form_reads_back_equal(
    tmp_path_factory, n_channels, sfreq, separator, decimal_comma, digits, offset, encoding,
    line_end, above, has_header, unit, time, empty_rows, quoted, last_line_ends,
):  # fmt: skip
    microvolts = np.random.default_rng(digits).normal(offset, 20, (n_channels, 150)).round(digits)
    shift = {" [mV]": 3, "_V": 6}.get(unit, 0) if has_header else 0
    rows = [[f"{value / 10**shift:.{digits + shift}f}" for value in row] for row in microvolts.T]
    if time:
        rows = [[time_cell(time, index / sfreq), *row] for index, row in enumerate(rows)]
    if decimal_comma and (quoted or "," not in separator):
        rows = [[cell.replace(".", ",") for cell in row] for row in rows]
    if has_header:
        rows.insert(0, [time] * bool(time) + [name + unit for name in NAMES[:n_channels]])
    lines = [separator.join(f'"{cell}"' if quoted else cell for cell in row) for row in rows]
    for index in empty_rows:
        lines.insert(index, separator * (len(rows[0]) - 1) * (index % 2))
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_bytes((line_end.join(above + lines) + line_end * last_line_ends).encode(encoding))

    eeg = read_eeg(path, sfreq=None if time else sfreq)
    assert eeg.info["sfreq"] == sfreq
    assert_allclose(eeg.get_data() * 1e6, microvolts, atol=1e-8)
    assert len(eeg.annotations) == 0
    if has_header:
        assert eeg.ch_names == NAMES[:n_channels]


@pytest.fixture
def data(noise):
    return noise(2, 600).round(2)


@pytest.fixture
def table(tmp_path, data):
    """Write a header and a row for each sample; `row` may use {i}, {t}, {a} and {b}."""

    def write(header, row="{a},{b}", footer="", edit=list):
        rows = [row.format(i=i, t=f"{i / 200:.3f}", a=a, b=b) for i, (a, b) in enumerate(data.T)]
        (tmp_path / "t.csv").write_text("\n".join([header, *edit(rows), footer]), "utf-8")
        return tmp_path / "t.csv"

    return write


@pytest.mark.parametrize(
    ("header", "row", "footer"),
    [
        ("%Sample Rate = 200 Hz\nCz,Pz", "{a},{b}", ""),
        ("Sampling frequency (Hz),200\nSubject,7\nCz,Pz", "{a},{b}", ""),
        ("# fs: 0.2 kHz\n# Cz Pz", "{a} {b}", ""),
        ("sep=;\nt;Cz;Pz;", "{t};{a};{b};", "End of file"),
        ("time,Cz,Pz", "{t},{a},{b},", "Total,1,2\n"),
        ("time,Cz,Pz\ns,uV,uV", "{t},{a},{b}", ""),
        ("time,Cz,Pz\n-,-,-", "{t},{a},{b}", "\x1a"),
        (",time,Cz,Pz", "{i},{t},{a},{b}", ""),
        ('"time","Cz","Pz"', '"{i}",{t},{a},{b}', ""),
        ("#,Time (s),Cz,Pz,Note", '{i},{t},{a},{b},"eyes; open,\nthen shut"', ""),
        ("time\tCz\tPz\tNote", "{t}\t{a}\t{b}\tat 3, 4 or 5 cm", ""),
        ("time, Cz, Pz", "{t},\t{a},\t{b}", ""),
        ("Time (s)  EEG Cz (uV)  EEG Pz (uV)", "  {t}  {a:8}  {b:8}", ""),
        ("Time:200Hz,Epoch,Cz,Pz,Event Id", "{t},0,{a},{b},", ""),
        ("Cz|Pz|Sampling Rate", "{a}|{b}|200", ""),
        ("time,Cz,Pz,tick,odd", "{t},{a},{b},{i},text", ""),
        ("Time Cz Pz", "2024-01-02 10:00:0{t} {a} {b}", ""),
        ("'Elapsed time','Cz','Pz'\n'hh:mm:ss.mmm','uV','uV'", "'0:0{t}',{a},{b}", ""),
        ("time,Cz,Pz,Gain (%)", "{t},{a},{b},{a}", ""),
    ],
)
def test_the_forms_of_real_exports(table, data, header, row, footer):
    eeg = read_eeg(table(header, row, footer))
    assert (eeg.ch_names, eeg.info["sfreq"]) == (["Cz", "Pz"], 200)
    assert_allclose(eeg.get_data() * 1e6, data)


@pytest.mark.parametrize("header", ["# Unit: mV\nCz,Pz", "Cz,Pz\nmV,mV", "Cz in mV,Pz/mV"])
def test_a_unit_is_found_wherever_it_is_stated(table, data, header):
    data /= 1000
    assert_allclose(read_eeg(table(header), sfreq=200).get_data(), data * 1e-3)


def test_what_pandas_and_numpy_write_without_names(data, tmp_path):
    pd.DataFrame(data.T).to_csv(tmp_path / "indexed.csv")
    pd.DataFrame(data.T).to_csv(tmp_path / "zipped.csv.gz", index=False)
    np.savetxt(tmp_path / "columns.dat", data.T)
    np.savetxt(tmp_path / "lines.txt", data)
    for path in tmp_path.iterdir():
        eeg = read_eeg(path, sfreq=200)
        assert eeg.ch_names == (["0", "1"] if ".csv" in path.name else ["ch1", "ch2"])
        assert_allclose(eeg.get_data() * 1e6, data)


def test_a_line_for_each_channel_as_eeglab_exports(data, tmp_path):
    rows = {"Time": np.arange(600) * 5.0, "Cz": data[0], "T3": data[1]}
    lines = ["\t".join([name, *map(str, row)]) + "\t\n" for name, row in rows.items()]
    (tmp_path / "t.txt").write_text("".join(lines))
    eeg = read_eeg(tmp_path / "t.txt")
    assert (eeg.ch_names, eeg.info["sfreq"]) == (["Cz", "T7"], 200)
    assert_allclose(eeg.get_data() * 1e6, data)


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        ("1,234.5|-1,250.25|998.5", [1234.5, -1250.25, 998.5]),
        ("1.234,5|1.250|998,5", [1234.5, 1250, 998.5]),
        ("1 234,5|1'250,5|\u22121,5e2", [1234.5, 1250.5, -150]),
        ("1,002|998|1,010", [1002, 998, 1010]),
        ("12,345|0,125|-7,001", [12.345, 0.125, -7.001]),
        ("1.5|#N/A|2.5|NaN|3.5|", [1.5, np.nan, 2.5, np.nan, 3.5, np.nan]),
    ],
)
def test_numbers_as_locales_write_them(tmp_path, cells, values):
    rows = [f"{index};{cell}\n" for index, cell in enumerate(cells.split("|") * 10)]
    (tmp_path / "t.csv").write_text("".join(["Sample;Cz\n", *rows]), "utf-8")
    assert_allclose(read_eeg(tmp_path / "t.csv", sfreq=100).get_data()[0] * 1e6, values * 10)


def test_a_doubtful_comma_gets_a_warning(tmp_path):
    (tmp_path / "t.csv").write_text("Cz;Pz\n" + "12,345;-4,100\n25,500;8,250\n" * 9)
    with pytest.warns(BrianEEGWarning, match="decimals or thousands"):
        assert read_eeg(tmp_path / "t.csv", sfreq=100).get_data()[0, 0] == pytest.approx(12.345e-6)


def test_a_marker_is_known_by_its_values(table):
    path = table("a,b,c", edit=lambda rows: [f"{row},{i // 100 % 2}" for i, row in enumerate(rows)])
    assert read_eeg(path, sfreq=200).ch_names == ["a", "b"]


def test_a_motion_sensor_without_a_heading_is_known_by_its_size(table):
    path = table("", edit=lambda rows: [f"{row},0.0{i % 7}" for i, row in enumerate(rows)])
    assert read_eeg(path, sfreq=200).ch_names == ["ch1", "ch2"]


def test_lines_that_only_log_an_event_are_no_samples(table, data):
    def with_a_blink(rows):
        return [*rows[:99], "0.491,,,blink", *rows[99:]]

    eeg = read_eeg(table("time,Cz,Pz,Elements", "{t},{a},{b}", edit=with_a_blink))
    assert_allclose(eeg.get_data() * 1e6, data)


def test_empty_cells_at_the_start_are_a_gap(table):
    def starting_late(rows):
        return [f"{i / 200},," for i in range(-1200, 0)] + rows

    eeg = read_eeg(table("time,Cz,Pz", "{t},{a},{b}", edit=starting_late))
    assert clean_spans(eeg, ["Cz", "Pz"]) == [(None, 1200, 1800)]


def test_packets_lost_all_the_time_leave_the_rate_alone(noise):
    rows = np.arange(5000)
    frame = pd.DataFrame({"time": np.round((rows + rows // 60 * 3) / 256, 3), "Cz": noise(5000)})
    eeg = read_eeg(frame)
    assert (eeg.info["sfreq"], len(eeg.annotations)) == (256, 83)


@pytest.mark.parametrize("n_lost", [1, 150])
def test_lost_rows_are_a_break_and_leave_the_rate_alone(table, n_lost):
    eeg = read_eeg(table("time,Cz,Pz", "{t},{a},{b}", edit=lambda r: r[:250] + r[250 + n_lost :]))
    assert eeg.info["sfreq"] == 200
    assert clean_spans(eeg, ["Cz"]) == [(None, 0, 250), (None, 250, 600 - n_lost)]


def test_epochs_stacked_in_a_table_are_kept_apart(table):
    stacked = table("time,Cz,Pz", "{t},{a},{b}", edit=lambda r: [*r[:300], "time,Cz,Pz", *r[:300]])
    assert clean_spans(read_eeg(stacked), ["Cz"]) == [(None, 0, 300), (None, 300, 600)]
    numbered = table(
        "Cz,Pz,trial", edit=lambda rows: [f"{r},{i // 300}" for i, r in enumerate(rows)]
    )
    assert clean_spans(read_eeg(numbered, sfreq=200), ["Cz"]) == [(None, 0, 300), (None, 300, 600)]


def test_rows_from_last_to_first_are_reversed(table, data):
    eeg = read_eeg(table("time,Cz,Pz", "{t},{a},{b}", edit=reversed))
    assert_allclose(eeg.get_data() * 1e6, data)


@pytest.mark.parametrize(
    ("sfreq", "stamp"),
    [
        (173.61, lambda t: t),
        (1024, lambda t: np.round(t, 3)),
        (500, np.floor),
        (256, lambda t: 1.7e9 + np.ceil(t * 256 / 12) * 12 / 256),
        (250, lambda t: t + np.random.default_rng(0).exponential(0.002, len(t))),
    ],
    ids=["exact", "rounded", "whole seconds", "packets", "late"],
)
def test_the_rate_comes_through_imperfect_stamps(noise, sfreq, stamp):
    frame = pd.DataFrame({"time": stamp(np.arange(10_000) / sfreq), "Cz": noise(10_000)})
    eeg = read_eeg(frame)
    assert eeg.info["sfreq"] == sfreq
    assert len(eeg.annotations) == 0


def test_a_rate_that_contradicts_the_time_column_gets_a_warning(table):
    with pytest.warns(BrianEEGWarning, match="suggests 200 Hz. Using 250 Hz from sfreq="):
        assert read_eeg(table("time,Cz,Pz", "{t},{a},{b}"), sfreq=250).info["sfreq"] == 250


def test_half_a_last_line_is_left_out(table, data):
    with pytest.warns(BrianEEGWarning, match="cut off in its last line, 602"):
        assert_allclose(read_eeg(table("Cz,Pz", footer="12."), sfreq=200).get_data() * 1e6, data)


def spoil(index, text):
    return lambda rows: [*rows[:index], text, *rows[index + 1 :]]


@pytest.mark.parametrize(
    ("header", "row", "edit", "message"),
    [
        ("Cz,Pz", "{a},{b}", list, "does not say how fast.*sfreq="),
        ("time,Cz,Pz", "{i},{a},{b}", list, "rises by 1 a row.*sfreq="),
        ("time,Cz,Pz", "{t} s,{a},{b}", list, "neither numbers nor times.*sfreq="),
        ("time,Cz,Pz", "{t},{a},{b}", spoil(500, "2.5,oops,1"), 'Line 502.*"oops" in column Cz'),
        ("time,Cz,Pz", "{t},{a},{b}", spoil(0, "0.0,1.5,oops"), 'Line 2.*"oops" in column Pz'),
        ("time,Cz,Pz", "{t},{a},{b}", spoil(500, "2.5,1"), "Line 502.*2 cells"),
        ("time,Cz,Pz", "{t},{a},{b}", spoil(500, "2.5,1,2,3"), "Line 502.*4 cells"),
        ("time,Cz,Pz", "{t},{a},{b}", spoil(500, "paused"), 'Line 502.*"paused"'),
        ("Cz,Pz", "{i},5,{i},25", list, "names 2 columns, but its rows have 4"),
        ("time,channel,value", "{t},Cz,{a}", list, "long form"),
        ("time,Cz,Pz", "", list, "no rows of numbers"),
    ],
)
def test_a_faulty_table_is_refused_with_the_place(table, header, row, edit, message):
    with pytest.raises(InputError, match=message):
        read_eeg(table(header, row, edit=edit))


def test_tables_beyond_the_limits_are_refused(table, tmp_path, monkeypatch):
    wide = table(",".join(f"ch{i}" for i in range(5000)), "1.5," * 5000, edit=lambda rows: rows[:9])
    with pytest.raises(InputError, match="limit is 4,096"):
        read_eeg(wide, sfreq=100)
    (tmp_path / "line.csv.gz").write_bytes(gzip.compress(b"Cz\n" + b"1" * 11_000_000, 1))
    with pytest.raises(InputError, match=r"Line 2 .* limit of 10,000,000 characters"):
        read_eeg(tmp_path / "line.csv.gz", sfreq=100)
    monkeypatch.setattr(limits, "MAX_VALUES", 1000)
    with pytest.raises(InputError, match="limit is 1,000"):  # before it meets the spoilt row
        read_eeg(table("Cz,Pz", edit=spoil(590, "1,oops")), sfreq=100)
