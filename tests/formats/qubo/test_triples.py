"""The formats that list triples, and their conventions."""

import gzip
import io
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stab2.errors import FormatError, InputError, TooLargeError
from stab2.formats.qubo.read import read_models
from tests.formats.qubo.model_files import coefficients, read_with_warnings, written
from tests.formats.qubo.programs import samples, value_at

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def read(tmp_path):
    def run(content, format=None, *, spins=False):
        [file] = read_models(written(tmp_path, content), format, spins=spins)
        return file

    return run


@pytest.mark.parametrize(
    ("name", "format", "best", "optimum"),
    [
        ("qubo-three-lines.coo", "coo", min, -4),
        ("two.qubo", "qbsolv", min, -2),
        ("three.sparse", "biqmac", min, -2),
        ("q_triples3.csv", "triples", max, 0),
        ("qubo-triplets.sparse", "biqmac", min, -37),
        ("qubo-offset.qs", "qs", min, -26),
        ("q_orlib.txt", "orlib", max, 10),
        ("qubo-qbsolv.qubo", "qbsolv", min, -17),
        ("qubo-dimod.coo", "coo", min, -17),
    ],
)
def test_the_content_alone_gives_the_right_optimum(cases, tmp_path, name, format, best, optimum):
    file, messages = read_with_warnings(written(tmp_path, (cases / name).read_bytes()))
    assert file.format == format
    assert best(value_at(file.model, sample) for sample in samples(file.model.labels)) == optimum
    assert len(messages) == (name in ("three.sparse", "q_triples3.csv"))
    assert file.default_minimize == (format == "coo")
    assert (file.other_sense is not None) == (format in ("biqmac", "qs", "qbsolv"))


@pytest.mark.parametrize(
    ("name", "format", "labels", "pair", "value"),
    [
        ("gka9b.sparse", "biqmac", range(1, 101), (1, 2), 126),
        ("factoring.qubo", "qbsolv", range(127), (0, 0), 12),
    ],
)
def test_public_files(instances, name, format, labels, pair, value):
    [file] = read_models(instances / "qubo" / name)
    assert (file.format, file.model.labels) == (format, tuple(labels))
    assert coefficients(file)[pair] == value


@pytest.mark.parametrize(
    ("text", "format", "expected"),
    [
        ("4 2\n1 1 -1\n1 2 3\n", None, {(1, 1): -1, (1, 2): 6}),
        ("4 2\n1 1 -1\n2 1 3\n", None, {(1, 1): -1, (1, 2): 6}),
        ("4 2\n1 1 -1\n1 2 3\n", "MQLib:once", {(1, 1): -1, (1, 2): 3}),
        ("4 2\n1 1 -1\n1 2 3\n", "auto:once", {(1, 1): -1, (1, 2): 3}),
        ("4 1\n0 2 3\n", "sparse:0", {(0, 2): 6}),
        ("# a\nc b\n4 1\n\n# d\n1 2 3\n", None, {(1, 2): 6}),
        ("4 0\n", "biqmac", {}),
        ("c ObjectiveOffset 0\np 4 1\n1 2 0.5\n", None, {(1, 2): 1}),
        ("P QUBO unconstrained 3 1 1\nC x\n1 1 2\n0 1 +3\n", None, {(1, 1): 2, (0, 1): 3}),
        ("p qubo 0 3 0 1\n0 1 3\n", "qbsolv:twice", {(0, 1): 6}),
        ("# vartype=BINARY\n0 1 3\n1 0 4\n0 1 1\n", None, {(0, 1): 8}),
        ("0 0 -1\n0 1 3\n", "csv:twice", {(0, 0): -1, (0, 1): 6}),
        ("0.000e+00 1.000e+00 2.500e-01\n", None, {(0, 1): Fraction(1, 4)}),
        ("0 1 1/3\n1 1 −2\n", None, {(0, 1): Fraction(1, 3), (1, 1): -2}),
        ("0 1 0.1\n1 1 1e-30\n", None, {(0, 1): Fraction(1, 10), (1, 1): Fraction(1, 10**30)}),
        (f"0 1 {10**30 + 1}\n", "coo:twice", {(0, 1): 2 * 10**30 + 2}),
        ("i;j;value\n0;1;1,5\n", None, {(0, 1): Fraction(3, 2)}),
        ("weight,source,target\n2,0,1\n", None, {(0, 1): 2}),
        ("J,i,j\n2,0,1\n", None, {(0, 1): 2}),
        (",i,j,q\n0,5,7,2\n1,7,7,3\n", None, {(5, 7): 2, (7, 7): 3}),
        (",,0\na,b,2\n", None, {("a", "b"): 2}),
        ('"New York",c,2\nc,c,-1\n', None, {("New York", "c"): 2, ("c", "c"): -1}),
        ("c a 2\nc c -1\n", None, {("a", "c"): 2, ("c", "c"): -1}),
        ("[(0, 1, 2), (1, 1, -3)]\n", None, {(0, 1): 2, (1, 1): -3}),
    ],
)
def test_coefficients(read, text, format, expected):
    assert coefficients(read(text, format)) == expected


@pytest.mark.parametrize(
    ("text", "format", "labels", "has_names"),
    [
        ("4 1\n1 2 3\n", None, (1, 2, 3, 4), False),
        ("p qubo 0 3 0 1\n0 1 3\n", None, (0, 1, 2), False),
        ("9000000000 2 3\n", "coo", (2, 9000000000), False),
        ("4 2 3\n", "triples:0", (0, 1, 2, 3, 4), False),
        ("4 2 3\n", "coo:1", (1, 2, 3, 4), False),
        ("y,x,3\n", None, ("x", "y"), True),
    ],
)
def test_labels_are_those_of_the_file(read, text, format, labels, has_names):
    file = read(text, format)
    assert (file.model.labels, file.has_names) == (labels, has_names)


@pytest.mark.parametrize(
    "text", ["2 2\n1 1 5\n1 2 3\n", "1\n2 2\n1 1 5\n1 2 3\n", "p qubo 0 3 1 1\n1 1 5\n1 2 3\n"]
)
def test_a_coupling_of_spins_counts_once(read, text):
    file = read(text, spins=True)
    assert file.model.has_spins
    assert coefficients(file) == {(1, 1): 5, (1, 2): 3}
    assert "once" in file.convention
    assert coefficients(read(text, "auto:twice", spins=True)) == {(1, 1): 5, (1, 2): 6}


def test_the_vartype_of_the_file_wins(read):
    assert read("# vartype=SPIN\n0 1 2\n").model.has_spins
    assert not read("# vartype=BINARY\n0 1 2\n", spins=True).model.has_spins


def test_an_offset_is_exact(read):
    assert read("# ObjectiveOffset -0.1\n2 1\n1 2 3\n").model.offset == Fraction(-1, 10)
    assert read("# ObjectiveOffset 4\ni,j,value\n1,2,3\n").model.offset == 4


def test_instances_of_or_library(tmp_path):
    path = written(tmp_path, "3\n2 1\n1 2 3\n1 0\n3 2\n1 1 1\n2 3 -1\n")
    files = read_models(path)
    assert [file.instance for file in files] == [1, 2, 3]
    assert list(map(coefficients, files)) == [{(1, 2): 6}, {}, {(1, 1): 1, (2, 3): -2}]
    [first] = read_models(path, "bqp:1,once")
    assert (first.instance, coefficients(first)) == (1, {(1, 2): 3})
    for missing in (0, 4):
        with pytest.raises(FormatError, match=f"no instance {missing}: .* from 1 to 3"):
            read_models(path, f"orlib:{missing}")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("4 2\n1 2 3\n2 1 3\n", "line 3: line 2 has this pair in the other order, and each"),
        ("4 2\n1 1 3\n1 1 3\n", "line 3: this entry is also in line 2, and repeated"),
        ("4 2\n1 1 3\n0 1 3\n", "line 3: this format numbers the variables from 1"),
        ("4 2\n1 1 30\n1 2 3", "line 3: there is no line end, so '3' may be cut short"),
        ("# vartype=SPIN\n1 1 3.000000\n1 2 3.0", "line 3: there is no line end"),
        ("My model\n4 1\n1 2 3\n", "line 1: 'My model' is skipped as a title"),
        ("# offset: 0.5\n4 1\n1 2 3\n", "line 1: 'offset: 0.5' is only a comment"),
        ("p qubo 0 2 0 1\n1 0 3\n", "line 2: qbsolv refuses entries below the diagonal"),
        ("p qubo 0 2 0 2\n0 1 3\n0 1 3\n", "though qbsolv keeps only the last"),
        ("a,b,five\na,c,3\n", "line 1: this line is skipped as a heading"),
        ("0 1 3\n1 1O 2\n", "line 2: '1O' is taken as the name of a variable, and so is '0'"),
        ("ab,c,3\nAb,c,2\n", "line 2: 'Ab' and 'ab' are spelt differently"),
        ("0,1,2\n1,1,5\n", "line 1: this may be the heading that pandas gives"),
        ("5 5 4\n1 1 2\n1 2 2\n2 3 2\n4 5 2\n", "line 1: this may give the size of the matrix"),
    ],
)
def test_warnings(tmp_path, text, message):
    _, [warning] = read_with_warnings(written(tmp_path, text))
    assert message in warning


def test_a_coupling_in_both_orders_is_warned_of(tmp_path):
    path = written(tmp_path, "a b 3\nb a 3\n")
    assert read_with_warnings(path)[1] == []
    file, [warning] = read_with_warnings(path, spins=True)
    assert coefficients(file) == {("a", "b"): 6}
    assert "the two are added up" in warning


@pytest.mark.parametrize(
    ("text", "format", "message"),
    [
        ("4 2\n1 2 3\n", None, "line 1: the number of entries is declared as 2, but it is 1: the"),
        ("4 1\n1 2 3\n1 1 1\n", None, "declared as 1, but it is 2$"),
        ("4 1\n1 5 3\n", None, "line 2: there is no variable 5, only 1 to 4"),
        ("4 1\n0 4 3\n", None, "line 2: there is no variable 0"),
        ("4 1\n0 1 3\n", "biqmac:1", "line 2: there is no variable 0"),
        ("4 2\n1 2 3\n1 3\n", None, "line 3: two variables and a value are expected, not '1 3'"),
        ("4 1\n1 2 nan\n", None, "line 2: 'nan' is not a number"),
        ("4 1\n1 2.5 1\n", "biqmac", "line 2: '2.5' is not the number of a variable"),
        ("1 2 3\n", "biqmac", "line 1: this line should have the numbers of variables and"),
        ("", "biqmac", "there is no line with the numbers of variables"),
        ("0 0\n", "biqmac", "line 1: there must be at least one variable"),
        ("2\n2 1\n1 2 3\n", None, "line 1: the number of instances is declared as 2, but it is 1"),
        ("2\n2 2\n1 2 3\n2 1\n1 2 3\n", "orlib:2", "line 2: the number of entries is declared"),
        ("0\n", "orlib", "at least one instance"),
        ("0 1 3\n", "qbsolv", "there is no program line"),
        ("p qubo 0 2 1\n", None, "line 1: the program line must be"),
        ("p qubo chimera 2 0 0\n", None, "the topology must be 0 or unconstrained"),
        ("p qubo 0 2 1 1\n0 1 3\n", None, "entries on the diagonal is declared as 1, but it is 0"),
        ("c\np qubo 0 2 0 2\n0 1 3\n", None, "line 2: the number of couplers is declared as 2"),
        ("c\np qubo 0 2 0 1\nc\n0 2 3\n", None, "line 4: there is no variable 2, only 0 to 1"),
        ("# vartype=INTEGER\n0 1 3\n", None, "line 1: the vartype must be BINARY or SPIN"),
        ("# vartype=SPIN\n0 1 3\n# vartype=BINARY\n", None, "line 3: this vartype contradicts"),
        ("# vartype=SPIN\n", None, "there are no entries"),
        ("# ObjectiveOffset x\n2 0\n", None, "line 1: 'x' is not a number"),
        ("# ObjectiveOffset 1\n" * 2 + "2 0\n", None, "line 2: the offset is stated for a second"),
        ("u,v,weight\na,b,\nb,c,1\n", None, "line 2: two variables and a value are expected"),
        ("u,v,weight\na,b,#REF!\nb,c,1\n", None, "line 2: '#REF!' is not a number"),
        ("i,j,value\n3,1,\n1,2,1\n", None, "line 2: two variables and a value are expected"),
        ("i,j,value\na,,1\n", None, "line 2: a cell is empty"),
        ("i;j;value\n0;1;1,200\n", None, "line 2: '1,200' may have a decimal or a thousands"),
        ("0 1 3\n", "triples:1", "line 1: there is no variable 0"),
        ("a b 3\n", "triples:0", "line 1: 'a' is not the number of a variable"),
        ("0 1 {'weight': 3}\n", None, "line 1: a dictionary stands in the place of a value"),
        ("0 1 2 3\n" * 9, None, "line 1: two variables and a value are expected"),
    ],
)
def test_errors(read, text, format, message):
    with pytest.raises(FormatError, match=message):
        read(text, format)


@pytest.mark.parametrize(
    ("text", "format"),
    [("9999999999 0\n", "qs"), ("p qubo 0 9999999999 0 0\n", None), ("0 9999999999 1\n", "coo:0")],
)
def test_an_absurd_size_is_refused(read, text, format):
    with pytest.raises(TooLargeError, match=r"line 1: \d+ variables are more than the limit"):
        read(text, format)


@pytest.mark.parametrize(
    ("format", "message"),
    [
        ("dimacs", "must be one of biqmac, "),
        ("biqmac:thrice", "takes the options once, twice, 0, 1, not 'thrice'"),
        ("biqmac:once,twice", "exclude each other"),
        ("coo:0,1", "exclude each other"),
        ("orlib:1,2", "and the number of an instance"),
        ("lp:once", "takes no options"),
        ("auto:0", "qbsolv takes the options once, twice, not '0'"),
    ],
)
def test_bad_options(read, format, message):
    with pytest.raises(InputError, match=message):
        read("p qubo 0 1 0 0\n", format)


def test_packed_wide_and_piped_input(read, monkeypatch):
    text = "# ObjectiveOffset 1\r\n2 1\r\n1 2 3\r\n"
    monkeypatch.setattr("sys.stdin", io.StringIO(text))
    files = [read(gzip.compress(text.encode())), read(text.encode("utf-16")), *read_models("-")]
    assert [(file.model.offset, coefficients(file)) for file in files] == [(1, {(1, 2): 6})] * 3


def test_a_long_file_stays_sparse_and_keeps_its_line_numbers(read):
    n = 70_000
    lines = [f"{n} {n - 1}", *(f"{i} {i + 1} {i}.5" for i in range(1, n)), ""]
    entries = read("\n".join(lines)).model.entries
    assert (entries.n, len(entries.places)) == (n, n - 1)
    assert entries.terms().total() == n * n - 1
    lines[50_000] = f"1 {n + 1} 1"
    with pytest.raises(FormatError, match="line 50001: there is no variable"):
        read("\n".join(lines))


@given(st.lists(st.from_regex(r"[+-]?[0-9]{1,25}(\.[0-9]{0,25})?(e-?[0-9])?", fullmatch=True)))
def test_decimals_keep_every_digit(tmp_path_factory, words):
    lines = "".join(f"{k} {k} {word}\n" for k, word in enumerate(words, 1))
    path = written(tmp_path_factory.getbasetemp(), f"{len(words) + 1} {len(words)}\n{lines}")
    [file] = read_models(path, "biqmac")
    values = {(k, k): Fraction(word) for k, word in enumerate(words, 1)}
    assert coefficients(file) == {pair: value for pair, value in values.items() if value}


@given(
    biases=st.dictionaries(
        st.tuples(st.integers(0, 5), st.integers(0, 5)), st.integers(1, 999), min_size=1
    ),
    vartype=st.sampled_from(["BINARY", "SPIN"]),
    has_header=st.booleans(),
)
def test_energies_are_those_of_dimod(tmp_path_factory, biases, vartype, has_header):
    coo = pytest.importorskip("dimod.serialization.coo")
    # Multiples of 1/8 are exact as floats, and in dimod's six decimals.
    typed = "".join(f"{3 * u} {3 * v} {(q - 500.5) / 4}\n" for (u, v), q in biases.items())
    model = coo.loads(typed, vartype=vartype)
    header = f"# vartype={vartype}\n" if has_header else ""
    for text in (header + typed, coo.dumps(model, vartype_header=has_header)):
        path = written(tmp_path_factory.getbasetemp(), text)
        format = None if has_header else "coo"
        file, _ = read_with_warnings(path, format, spins=vartype == "SPIN" and not has_header)
        assert set(file.model.labels) == set(model.variables)
        for sample in samples(file.model.labels, (-1, 1) if file.model.has_spins else (0, 1)):
            assert value_at(file.model, sample) == model.energy(sample)
