"""Which format a file is taken for, and the reading of a square matrix as a model."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

from stab2.errors import FormatError
from stab2.formats.qubo.read import read_models
from tests.formats.qubo.model_files import coefficients, read_with_warnings, written

MARKET = "%%MatrixMarket matrix coordinate integer symmetric\n3 3 2\n1 1 5\n2 1 3\n"
SYMMETRIC = "5 3\n3 0\n"
TRIANGULAR = "5 3\n0 0\n"


@pytest.mark.parametrize(
    ("text", "name", "format"),
    [
        ("1 2\n3 4\n", "q", "matrix"),
        ("7\n", "q", "matrix"),
        ("2\n1 2\n3 4\n", "q", "matrix"),
        ("2 2\n1 2\n3 4\n", "q.sparse", "matrix"),
        ("3\n1 2 3\n4 5 6\n7 8 9\n", "q", "matrix"),
        ("-1 2 0\n2 -1 2\n0 2 -1\n", "q.coo", "matrix"),
        ("0.5 1 0\n1 2 2\n0 2 1\n", "q", "matrix"),
        (",a,b\na,1,0\nb,0,1\n", "q", "matrix"),
        (",u,v\nu,1,2\nv,2,3\n", "q", "matrix"),
        (",a,b,c\na,1,0,0\nb,0,1,0\nc,0,0,1\n", "q", "matrix"),
        ("1 2 3 4 5\n" * 5, "q", "matrix"),
        ("[[1, 2], [3, 4]]", "q.json", "matrix"),
        (MARKET, "q", "mtx"),
        ("2 2\n1 1 5\n1 2 3\n", "q", "biqmac"),
        ("2 2\n1 1 5\n1 2 3\n", "q.qs", "qs"),
        ("# ObjectiveOffset 0\n3 3\n1 2 3\n2 2 1\n3 1 1\n", "q", "qs"),
        ("1\n3 3\n1 1 5\n1 2 3\n2 3 1\n", "q", "orlib"),
        ("0 0 5\n0 1 3\n", "q", "triples"),
        ("0 0 5\n0 1 3\n", "q.coo", "coo"),
        ("# vartype=SPIN\n0 1 1\n1 0 1\n1 1 0\n", "q.csv", "coo"),
        ("p qubo 0 3 3 0\n0 0 1\n1 1 1\n2 2 1\n", "q.csv", "qbsolv"),
        ("Minimize\n obj: x\nBinary\n x\nEnd\n", "q", "lp"),
        ("min: -2 x1 +4 x1 x2 ;\n", "q", "opb"),
    ],
)
def test_a_clear_file_gets_no_warning(tmp_path, text, name, format):
    file, messages = read_with_warnings(written(tmp_path, text, name))
    assert (file.format, messages) == (format, [])


@pytest.mark.parametrize(
    ("text", "name", "taken", "as_triples"),
    [
        ("0 0 -3\n0 1 -2\n1 1 1\n", "q", "triples", "triples"),
        ("1 2 1\n1 3 1\n2 3 1\n", "q", "triples", "triples"),
        ("i,j,value\n0,0,1\n0,1,1\n1,1,1\n", "q", "triples", "triples"),
        ("i,j,value\n7,5,1\n5,9,1\n9,7,0\n", "q", "triples", "triples"),
        ("u,v,w\n0,1,1\n1,0,1\n1,1,0\n", "q", "matrix", "triples"),
        ("3 3\n1 2 1\n2 3 1\n3 1 -1\n", "q", "biqmac", "biqmac"),
        ("0 5 1\n5 9 1\n9 0 -1\n", "q.coo", "coo", "coo"),
        ("0 1 1\n1 0 1\n1 1 0\n", "q", "matrix", "triples"),
        ("1 2 3\n0 4 5\n0 0 6\n", "q", "matrix", "triples"),
        ("1 2 3\n4 5 6\n7 8 9\n", "q", "matrix", "triples"),
        ("a,b,c\n1,2,3\n4,5,6\n7,8,9\n", "q", "matrix", "triples"),
        ("3 3\n1 2 3\n2 2 1\n3 1 1\n", "q", "matrix", "biqmac"),
        ("a,0,1\nb,1,0\n", "q", "matrix", "triples"),
    ],
)
def test_a_doubt_names_both_readings(tmp_path, text, name, taken, as_triples):
    path = written(tmp_path, text, name)
    file, [message] = read_with_warnings(path)
    assert file.format == taken
    assert f"is read as {'a matrix' if taken == 'matrix' else 'triples'}" in message
    assert f"--input-format {as_triples} or --input-format matrix" in message
    for format in ("matrix", as_triples):
        chosen, messages = read_with_warnings(path, format)
        assert chosen.format == format
        assert not any("may be triples" in message for message in messages)


@given(
    st.lists(
        st.tuples(st.integers(1, 3), st.integers(1, 3), st.integers(-3, 3)), min_size=3, max_size=3
    ),
    st.sampled_from(["", "3 3\n", "i j q\n", "x y z\n"]),
)
def test_three_triples_are_never_a_silent_guess(tmp_path_factory, rows, top):
    text = top + "".join(f"{i} {j} {q}\n" for i, j, q in rows)
    _, messages = read_with_warnings(written(tmp_path_factory.getbasetemp(), text))
    assert "may be triples or a matrix of order 3" in messages[0]


def test_a_heading_of_triples_above_a_matrix_is_warned_of(tmp_path):
    file, [message] = read_with_warnings(written(tmp_path, "i,j,k\n0,-1,1\n0,0,1\n1,1,1\n"))
    assert file.model.labels == ("i", "j", "k")
    assert "is read as a matrix" in message


def test_orderly_triples_below_one_number_are_a_matrix_with_a_warning(tmp_path):
    file, [message] = read_with_warnings(written(tmp_path, "3\n1 1 5\n1 2 3\n2 3 1\n"))
    assert file.format == "matrix"
    assert "may be triples" in message


def test_a_matrix_without_its_last_row_is_not_silently_triples(tmp_path):
    _, [message] = read_with_warnings(written(tmp_path, "1 2 3\n4 5 6\n"))
    assert "may be a damaged matrix" in message


@pytest.mark.filterwarnings("ignore::stab2.errors.Stab2Warning")
@pytest.mark.parametrize(
    ("text", "name", "message"),
    [
        ("3 7\n1 1 -2\n1 2 3\n2 3 -1\n", "q", "declared as 7, but it is 3"),
        (",u,v\n" + "0,1,2\n" * 9, "q", "line 1: a column without a heading names the rows"),
        ("0.5 -1 0\n-1 0.5 0\n", "q", "not square"),
        (",a,b\na,1,0\nc,0,1\n", "q", "names"),
        ("1 2 3 4 7\n" * 6, "q", "not square"),
    ],
)
def test_a_damaged_file_is_not_read_in_another_format(tmp_path, text, name, message):
    with pytest.raises(FormatError, match=message):
        read_with_warnings(written(tmp_path, text, name))


def test_the_suffix_chooses_the_reader_that_reports_on_an_unknown_text(tmp_path):
    path = written(tmp_path, "obj: x + y\n", "q.lp")
    with pytest.raises(FormatError) as recognised:
        read_models(path)
    with pytest.raises(FormatError) as chosen:
        read_models(path, "lp")
    assert str(recognised.value) == str(chosen.value)


@pytest.mark.parametrize(
    ("text", "format", "coupling"),
    [
        (SYMMETRIC, "matrix:once", 3),
        (SYMMETRIC, "matrix:twice", 6),
        (TRIANGULAR, None, 3),
        (TRIANGULAR, "matrix:once", 3),
        (TRIANGULAR, "matrix:twice", 6),
        ("5 3\n1 0\n", None, 4),
        (MARKET, "mtx:once", 3),
    ],
)
def test_how_often_a_pair_of_a_matrix_counts(tmp_path, text, format, coupling):
    file, messages = read_with_warnings(written(tmp_path, text), format, spins=True)
    assert (coefficients(file), messages) == ({(0, 0): 5, (0, 1): coupling}, [])


def test_a_symmetric_matrix_is_in_doubt_only_for_spins(tmp_path):
    path = written(tmp_path, SYMMETRIC)
    assert read_with_warnings(path)[1] == []
    file, [message] = read_with_warnings(path, spins=True)
    assert coefficients(file) == {(0, 0): 5, (0, 1): 6}
    assert "--input-format matrix:once counts it once" in message


def test_a_general_matrix_has_no_one_coefficient_for_a_pair(tmp_path):
    with pytest.raises(FormatError, match="symmetric or a triangular matrix"):
        read_models(written(tmp_path, "5 3\n1 0\n"), "matrix:once")


def test_names_and_comments_of_a_matrix(tmp_path):
    text = "# vartype=SPIN\n# ObjectiveOffset 2\n,b,a\na,1,7\nb,5,0\n"
    [file] = read_models(written(tmp_path, text))
    assert (file.has_names, file.model.has_spins, file.model.offset) == (True, True, 2)
    assert coefficients(file) == {("a", "a"): 7, ("a", "b"): 1, ("b", "b"): 5}


def test_binary_matrices(tmp_path):
    matrix = np.array([[5, 3], [3, 0]])
    np.save(tmp_path / "q.npy", matrix)
    savemat(tmp_path / "q.mat", {"A": np.eye(2), "Q": matrix})
    for name, given_format, format, coupling in [
        ("q.npy", None, "npy", 6),
        ("q.npy", "matrix:once", "npy:once", 3),
        ("q.mat", "matlab:Q", "mat:Q", 6),
        ("q.mat", "mat:Q,once", "mat:Q,once", 3),
    ]:
        [file] = read_models(tmp_path / name, given_format)
        assert (file.format, coefficients(file)) == (format, {(0, 0): 5, (0, 1): coupling})
    _, [message] = read_with_warnings(tmp_path / "q.npy", "mat:Q")
    assert "'Q' selects nothing" in message


@pytest.mark.parametrize("name", ["q.txt", "q.json"])
def test_a_matrix_that_is_longer_than_its_head(tmp_path, name):
    matrix = np.full((300, 300), 10**12)
    if name == "q.json":
        written(tmp_path, str(matrix.tolist()), name)
    else:
        np.savetxt(tmp_path / name, matrix)
    [file] = read_models(tmp_path / name)
    assert file.model.entries.terms().total() == matrix.sum()


def test_the_names_of_the_formats_load_without_numpy():
    code = "import sys, stab2.formats.qubo.format_names; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
