from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import scipy.io

from stab2.errors import FormatError, Stab2Warning
from stab2.formats.matrices.read import read_matrix

X = [[0.5, -0.25], [-0.25, 1]]


@pytest.fixture
def read(tmp_path):
    def run(text, encoding="utf-8"):
        (tmp_path / "X.txt").write_bytes(text.encode(encoding))
        return read_matrix(tmp_path / "X.txt").rows

    return run


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "1/2 -1/4\n-1/4 1\n",
        "The matrix X\r\n\r\n.5\t−.25\r\n\r\n−.25\t1\r\n",
        "2\n5e-1 -2.5E-01 # first\n-0.25 +1\n",
        "sep=;\n0,5;-0,25;\n-0,25;1;\n;;\n",
        '"0,5","-0,25"\n"-0,25",1\n',
        ",a,b\na,0.5,-0.25\nb,-0.25,1\n",
        ",0,1\n0,0.5,-0.25\n1,-0.25,1\n",
        ",,0.5,-0.25\n,,-0.25,1\n",
        '[["1/2", "-1/4"], ["-1/4", 1]]',
        "Matrix([\n[ 1/2, -1/4],\n[-1/4,    1]])\n",
        "X = [0.5 -0.25\n  -0.25 1];\n",
        "X =\n\n  0.5000 -0.2500\n -0.2500  1.0000\n",
        "{{1/2, -1/4}, {-1/4, 1}}",
        "```\n1/2 -1/4\n-1/4 1\n```\n",
        "%%MatrixMarket matrix array real symmetric\n2 2\n.5\n-.25\n1\n",
    ],
)
def test_notations(read, text, encoding):
    assert read(text, encoding) == X


def test_no_digit_is_lost(read):
    long = "1." + "0" * 29 + "1"
    rows = read(f"{long} 1/3\n1{'0' * 5000} 2\n")
    assert rows == [[Decimal(long), Fraction(1, 3)], [10**5000, 2]]


def test_binary_files(tmp_path):
    np.save(tmp_path / "X.npy", np.array(X, dtype=">f4", order="F"))
    scipy.io.savemat(tmp_path / "X.mat", {"X": np.array(X), "note": "text"})
    assert read_matrix(tmp_path / "X.npy").rows == read_matrix(tmp_path / "X.mat").rows == X


def test_a_last_entry_that_may_be_cut(read):
    with pytest.warns(Stab2Warning, match="line 2: .*cut short"):
        read("0.125 0.000\n0.000 0.1")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no matrix"),
        ("1 0 0\n0 1 0\n", "line 2: 2 rows of 3 entries are not square"),
        ("1 0\n0 1\n1 0\n0 1\n", "line 3: .*one matrix is expected"),
        ("1,,0\n0,1,0\n0,0,1\n", "line 1: a cell is empty"),
        ("1 1/0\n0 1\n", "line 1: .*denominator 0"),
        ("1,000;0\n0;1\n", "line 1: .*thousands comma"),
        ("[[1, 0],\n [0, 1]", "line 2: the brackets"),
        ("NaN,0,1\n0,1,0\n1,0,1\n", "line 1: 'NaN' is not a number"),
        ("x,0.25,0\n0.25,0.5,0\n0,0,0.125\n", "line 1: the first entry"),
        (",0.25,0\n0.25,0.5,0\n0,0,0.125\n", "line 1: the first entry"),
        ("X =\n1.0e-03 *\n0.5 0\n0 0.5\n", "line 2"),
    ],
)
def test_damage_is_named(read, text, message):
    with pytest.raises(FormatError, match=f"X.txt.*{message}"):
        read(text)


def test_matrix_market_keeps_every_digit(cli, tmp_path):
    entry = "1.00000000000000000001"
    path = tmp_path / "x.mtx"
    path.write_text(f"%%MatrixMarket matrix array real general\n1 1\n{entry}\n")
    assert cli("member", path, "--tolerance", 0).stdout.startswith("outside")
    assert cli("member", path).stdout.startswith("inside")
