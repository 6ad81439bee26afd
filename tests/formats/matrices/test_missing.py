"""Matrix files with missing entries, which only `stab2 member` accepts."""

from fractions import Fraction

import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st

from stab2.errors import FormatError
from stab2.formats.matrices.read import read_matrix

pytestmark = pytest.mark.filterwarnings("error::stab2.Stab2Warning")

X = [[1, 0.5, None], [0.5, 1, 0], [None, 0, 1]]
TEXTS = [
    "1 0.5 nan\n0.5 1 0\nnan 0 1\n",
    "1,0.5,\n0.5,1,0\n,0,1\n",
    "1, 0.5, NaN\n0.5, 1, 0\n, 0, 1",
    "1,0.5,#N/A\n0.5,1,0\n#N/A,0,1\n",
    '"","a","b","c"\n"a",1,0.5,NA\n"b",0.5,1,0\n"c",NA,0,1\n',
    '"V1" "V2" "V3"\n"1" 1 0.5 NA\n"2" 0.5 1 0\n"3" NA 0 1\n',
    "sep=;\r\n;A title;;;\r\n;;;;\r\n;1;0,5;;\r\n;0,5;1;0;\r\n;;0;1;\r\n;;;;\r\n",
    "1 0,5 NA\n0,5 1 0\nNA 0 1\n",
    '1,"0,5",""\n"0,5",1,0\n"",0,1\n',
    "# nan, if not measured\n1\t0.5\t\n0.5\t1\t0\n\t0\t1\n",
    "[[1, 0.5, null], [0.5, 1, 0], [null, 0, 1]]",
    "X = np.array([[1, 0.5, np.nan],\n[0.5, 1, 0],\n[None, 0, 1]])",
    "X = [1 0.5 NaN; 0.5 1 0; NaN 0 1];",
    "%%MatrixMarket matrix array real symmetric\n3 3\n1\n.5\nNaN\n1\n0\n1\n",
    "%%MatrixMarket matrix coordinate real symmetric\n3 3 5\n"
    "1 1 1\n2 2 1\n3 3 1\n2 1 .5\n3 1 nan\n",
]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("missing") / "X.txt"


def read(path, text=None):
    if text is not None:
        path.write_bytes(text.encode())
    rows = read_matrix(path, allow_missing=True).rows
    return [[entry if entry == entry else None for entry in row] for row in rows]


@pytest.mark.parametrize("text", TEXTS)
def test_notations(path, text):
    assert read(path, text) == X


def test_binary_files(tmp_path):
    np.save(tmp_path / "X.npy", np.array(X, dtype=float))
    scipy.io.savemat(tmp_path / "X.mat", {"X": np.array(X, dtype=float)})
    assert read(tmp_path / "X.npy") == read(tmp_path / "X.mat") == X


@settings(max_examples=400)
@given(
    st.data(),
    st.integers(2, 5),
    st.sampled_from(",;\t"),
    st.sampled_from(["", "nan", "NA"]),
    st.sampled_from(["none", "letters", "heading", "margin", "numbers"]),
)
def test_a_table_is_read_as_it_was_written(path, data, n, delimiter, word, names):
    matrix = np.full((n, n), None)
    for i, j in zip(*np.triu_indices(n), strict=True):
        values = st.sampled_from([None, None, -1, Fraction(1, 2), 1])
        matrix[i, j] = matrix[j, i] = data.draw(values)
    for i in range(n):
        # A line of empty cells would be padding.
        if not word and all(entry is None for entry in matrix[i]):
            matrix[i, i] = 1
    rows = [[word if entry is None else str(entry) for entry in row] for row in matrix]
    labels = list("01234" if names == "numbers" else "abcde")[:n]
    if names == "heading":
        rows = [labels, *rows]
    elif names != "none":
        rows = [[label, *row] for label, row in zip(labels, rows, strict=True)]
    if names in ("letters", "numbers"):
        rows = [["", *labels], *rows]
    text = "".join(delimiter.join(row) + "\n" for row in rows)

    if names == "numbers" and not word and n == 2 and set(matrix.diagonal()) == {None}:
        with pytest.raises(FormatError, match="line 1: 0 and 1 may be names or entries"):
            read(path, text)
    else:
        assert read(path, text) == matrix.tolist()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,,0\n,1,x\n0,0,1\n", "line 2: 'x' is not a number"),
        ("x,,1\n,1,1\n1,1,1\n", "line 1: the first entry"),
        (",,1,1\n,,1,-1\n1,1\n1,-1\n", "line 1: .*equally many cells"),
        ("1,1,1\n1,1\n1\n", "entries"),
        ("1,0,\n0,1,0\n,0\n", "entries"),
        ("1 inf\ninf 1\n", "'inf' is not a number"),
        ("1 nano\nnano 1\n", "'nano' is not a number"),
    ],
)
def test_damage_is_not_taken_for_a_missing_entry(path, text, message):
    with pytest.raises(FormatError, match=message):
        read(path, text)


def test_rows_with_many_empty_cells_are_not_taken_for_titles(path):
    text = ",a,b,c,d\na,,,1,\nb,,,1,\nc,1,1,,\nd,1,1,,\n"
    assert read(path, text) == [[None, None, 1, None]] * 2 + [[1, 1, None, None]] * 2


@pytest.mark.parametrize(
    "text",
    ["1,0,\n0,1,\n,,\n", "1\t\t0\n0\t\t1\n", "Run,3,4\n1,0,\n0,1,\n", ",0,1\n0,1,0\n1,0,1\n"],
)
def test_padding_is_not_taken_for_a_missing_entry(path, text):
    assert read(path, text) == [[1, 0], [0, 1]]


@pytest.mark.parametrize("kind", ["words", "empty cells", "npy", "mat", "mtx"])
def test_other_commands_refuse_missing_entries(cli, tmp_path, kind):
    matrix = 1 - np.eye(4)
    matrix[1, 2] = matrix[2, 1] = np.nan
    file = tmp_path / (f"X.{kind}" if len(kind) == 3 else "X.csv")
    if kind == "npy":
        np.save(file, matrix)
    elif kind == "mat":
        scipy.io.savemat(file, {"X": matrix})
    elif kind == "mtx":
        scipy.io.mmwrite(file, matrix)
    else:
        np.savetxt(file, matrix, fmt="%g", delimiter=",")
    if kind == "empty cells":
        file.write_text(file.read_text().replace("nan", ""))
    assert cli("member", file).returncode == 0
    assert cli("solve", file, "--problem", "qubo").returncode == 2
    assert cli("bound", file).returncode == 2
    assert cli("member", file, "--support", file).returncode == 2
