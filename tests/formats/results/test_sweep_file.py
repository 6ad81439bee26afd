import csv
import json
import sys
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import stab2
from stab2.experiments.sweep import SweepRow
from stab2.formats.results.sweep_file import (
    FORMATS,
    continue_file,
    header,
    holds_a_sweep,
    read_sweep,
    to_line,
)

ROWS = [
    SweepRow('a,"b"\nc\udcff é', upper_bound=2.5, key="k1"),
    SweepRow("d", error="bad", key="k2"),
]


def content(format):
    return header(format) + b"".join(to_line(row, format) for row in ROWS)


@pytest.mark.parametrize("format", FORMATS)
def test_a_file_cut_at_any_byte_is_continued(tmp_path, format, monkeypatch):
    monkeypatch.setattr("os.fsync", lambda _: None)
    path, whole = tmp_path / "rows", content(format)
    for length in range(len(whole) + 1):
        path.write_bytes(whole[:length])
        with continue_file(path, format) as (log, keys):
            log.append(b"".join(to_line(row, format) for row in ROWS if row.key not in keys))
        assert path.read_bytes() == whole


@pytest.mark.parametrize("format", FORMATS)
def test_an_editors_mark_and_line_ends_do_no_harm(tmp_path, format):
    path = tmp_path / "rows"
    path.write_bytes(b"\xef\xbb\xbf" + content(format).replace(b"\n", b"\r\n") + b"\r\n")
    with continue_file(path, format) as (_, keys):
        assert keys == ["k1", "k2"]


@pytest.mark.parametrize(
    ("format", "text", "message"),
    [
        ("csv", b"my notes", "not a sweep"),
        ("csv", content("jsonl"), "not a sweep in csv"),
        ("jsonl", content("csv"), "not a sweep in jsonl"),
        ("jsonl", b'{"graph": "mine"}', "line 1"),
        ("csv", content("csv") + b"1,2\n", "line 4"),
        ("csv", content("csv").replace(b"k2,1", b"k2,3"), "version is '3'"),
        ("csv", content("csv").replace(b"k2,1", b"k2,2"), "line 3: not a row"),
    ],
)
def test_other_content_is_left_alone(tmp_path, format, text, message):
    path = tmp_path / "rows"
    path.write_bytes(text)
    with pytest.raises(stab2.FormatError, match=message), continue_file(path, format):
        pass
    assert path.read_bytes() == text


@pytest.mark.skipif(sys.platform == "win32", reason="there is no lock on Windows")
def test_two_sweeps_do_not_share_a_file(tmp_path):
    with (
        continue_file(tmp_path / "rows", "csv"),
        pytest.raises(stab2.InputError, match="another sweep"),
        continue_file(tmp_path / "rows", "csv"),
    ):
        pass


@pytest.mark.parametrize("name", ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\t=1", "\r=1", "a;=1"])
def test_a_formula_stays_text(name):
    row = SweepRow(name, error=name)
    line = to_line(row, "csv").decode()
    for delimiter in ",;":
        cells = next(csv.reader([line], delimiter=delimiter))
        assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in cells)
    assert json.loads(to_line(row, "jsonl"))["graph"] == name


NUMBERS = st.integers(-(10**30), 10**30) | st.floats(allow_nan=False, allow_infinity=False)
BOUNDS = st.builds(
    SweepRow,
    graph=st.text('ab ,;"=+-@{\\é'),
    level=st.integers(0, 9),
    hierarchy=st.just("esh"),
    upper_bound=NUMBERS,
    lower_bound=NUMBERS,
    level_solved=st.booleans(),
    key=st.just("k0"),
    problem=st.just("qubo"),
    minimize=st.booleans(),
)


@pytest.mark.parametrize("format", FORMATS)
@given(rows=st.lists(BOUNDS, min_size=1, max_size=3))
def test_rows_are_read_back_as_they_were(tmp_path_factory, format, rows):
    path = tmp_path_factory.getbasetemp() / "rows"
    path.write_bytes(header(format, "qubo") + b"".join(to_line(row, format) for row in rows))
    assert holds_a_sweep(path)
    assert read_sweep(path) == rows


@pytest.mark.parametrize("name", ["sweep.csv", "sweep.jsonl", "sweep-maxcut.csv"])
def test_the_files_of_earlier_releases_are_read(name):
    path = Path(__file__).parents[2] / "released" / "stored" / name
    assert len(read_sweep(path)) == len(path.read_text().splitlines()) - name.endswith(".csv")


GOOD = SweepRow("a", level=2, hierarchy="esh", upper_bound=2.5, lower_bound=2, key="k1")


@pytest.mark.parametrize("format", FORMATS)
def test_an_unfinished_line_is_left_out_and_left_alone(tmp_path, format):
    text = header(format) + to_line(GOOD, format) + to_line(GOOD, format)[:-3]
    (tmp_path / "rows").write_bytes(text)
    with pytest.warns(stab2.Stab2Warning, match="unfinished"):
        assert read_sweep(tmp_path / "rows") == [GOOD]
    assert (tmp_path / "rows").read_bytes() == text


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"2.5", b"nan", "line 2: .* upper_bound is 'nan'"),
        (b"2.5", b"2,5", "18 cells"),
        (b"2.5", b"", "upper_bound is empty"),
        (b"2,esh", b"2.5,esh", "no count"),
        (b"esh", b"lasserre", "hierarchy 'lasserre'"),
        (b"false", b"no", "neither true nor false"),
        (b"k1,1", b"k1,3", "version is '3'"),
        (b"gap", b"alpha", "line 1: .* one column alpha"),
    ],
)
def test_a_damaged_row_is_refused_by_its_line(tmp_path, old, new, message):
    (tmp_path / "rows").write_bytes((header("csv") + to_line(GOOD, "csv")).replace(old, new))
    with pytest.raises(stab2.FormatError, match=message):
        read_sweep(tmp_path / "rows")


@pytest.mark.parametrize("delimiter", [b";", b"\t"])
def test_a_spreadsheets_copy_is_read(tmp_path, delimiter):
    text = header("csv").upper() + to_line(GOOD, "csv").replace(b"false", b"FALSE") + b",,,\n"
    (tmp_path / "rows").write_bytes(text.replace(b",", delimiter))
    assert holds_a_sweep(tmp_path / "rows")
    assert read_sweep(tmp_path / "rows") == [GOOD]
