import csv
import json
import sys

import pytest

import stab2
from stab2.experiments.sweep import SweepRow
from stab2.formats.results.sweep_file import FORMATS, continue_file, header, to_line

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
