import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stab2.errors import FormatError, Stab2Warning
from stab2.formats.results.subsets import read_subsets, write_subsets
from stab2.graphs.convert import as_graph, from_edges

ONE_TO_TWELVE = from_edges(range(1, 13), [])
LABELS = st.integers() | st.text() | st.tuples(st.integers(), st.text(max_size=2))


@pytest.fixture
def read(tmp_path):
    def run(text, graph=ONE_TO_TWELVE, encoding="utf-8"):
        (tmp_path / "J.txt").write_bytes(text.encode(encoding))
        return read_subsets(tmp_path / "J.txt", graph)

    return run


@given(labels=st.lists(LABELS, min_size=1, max_size=8, unique=True), data=st.data())
def test_round_trip(tmp_path_factory, labels, data):
    subset = st.lists(st.sampled_from(labels), min_size=1, unique=True).map(tuple)
    subsets = data.draw(st.lists(subset, max_size=4))
    path = tmp_path_factory.getbasetemp() / "subsets.json"
    write_subsets(path, subsets)
    assert read_subsets(path, from_edges(labels, [])) == subsets


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "1 2 3\n4 12\n",
        "# choisis à la main\r\n\r\n1\t2\t3\r\n4\t12 # two\r\n",
        "1,2,3\n4,12,\n",
        "1;2;3\n4;12;\n;;\n",
        "{1, 2, 3}\n(4, 12)\n",
        '"1,2,3"\n"4,12"\n',
        "1.0 2.0 3.0\n4.0 1.2e+01\n",
        "[[1, 2, 3], [4, 12]]",
        "[(1, 2, 3), (4, 12)]",
        "// chosen\n[[1.0, 2, 3], [4, 12]]",
        "[[1, 2, 3],\n [4, 12],\n]",
        '{"subsets": [["1", "2", "3"], [4, 12]]}',
    ],
)
def test_spellings(read, text, encoding):
    assert read(text, encoding=encoding) == [(1, 2, 3), (4, 12)]


def test_names(read):
    graph = as_graph(nx.path_graph(["a", "New York", "O'Hare"]))
    assert read('a "New York"\nO\'Hare, a\n', graph) == [("a", "New York"), ("O'Hare", "a")]
    assert read("a,New York\n", graph) == [("a", "New York")]


def test_a_title_is_skipped_aloud(read):
    with pytest.warns(Stab2Warning, match="line 1: skipped 'Violated subsets'"):
        assert read("Violated subsets\n1 2\n") == [(1, 2)]


def test_a_last_vertex_that_may_be_cut(read):
    with pytest.warns(Stab2Warning, match="line 2: .*cut short"):
        read("2 3\n4 1")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no subsets"),
        ("1 2\n0 1\n", "line 2: vertex 0 is out of range"),
        ("1 2\n3 3\n", "line 2: vertex 3 is repeated"),
        ("1 2\n3 x\n", "line 2: vertex 'x' is not in"),
        ("1,2\n#N/A,3\n", "line 2: .*spreadsheet"),
        ("1 2; 3 4\n", "line 1: .*one subset a line"),
        ("{1, 2} {3, 4}\n", "line 1: .*one subset a line"),
        ("{1, 2}\n{3, 4\n", "line 2: .*not closed"),
        ("[[1, 2],\n[3", "line 2: .*truncated"),
        ("[[1, 2], [13]]", "subset 2: vertex 13 is out of range"),
        ('{"format": "stab2-subsets", "version": 2, "subsets": []}', "version is '2'"),
    ],
)
def test_damage_is_named(read, text, message):
    with pytest.raises(FormatError, match=f"J.txt.*{message}"):
        read(text)
