import gzip
import io
import sys
import warnings
from contextlib import nullcontext
from functools import partial

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stab2.errors import FormatError, InputError, Stab2Warning, TooLargeError
from stab2.formats.graphs import sources
from stab2.formats.graphs.read import read_graph
from stab2.formats.graphs.recognition import Choice, parse_graphs
from stab2.formats.graphs.sources import iter_graphs, load_graph_and_format
from stab2.formats.text import read_rest
from tests.formats.graphs.graph_files import BINARY, TEXT, format_of, summary, written
from tests.formats.reading import load_graph

# Vertices 3 and 11 are isolated.
SAMPLE = nx.empty_graph(12)
SAMPLE.add_edges_from((u + (u > 2), v + (v > 2)) for u, v in nx.petersen_graph().edges)

RESAVED = {
    "bom": lambda s: s.encode("utf-8-sig"),
    "utf-16": lambda s: s.replace("\n", "\r\n").encode("utf-16"),
    "utf-16-be without a mark": lambda s: s.encode("utf-16-be"),
    "crlf": lambda s: s.replace("\n", "\r\n").encode(),
    "cr": lambda s: s.replace("\n", "\r").encode(),
    "tabs": lambda s: s.replace(" ", "\t").encode(),
    "padding": lambda s: s.replace("\n", "  \n ").encode(),
    "blank lines": lambda s: ("\n" + s.replace("\n", "\n\n")).encode(),
    "legacy title": lambda s: ("Graphe de Pétersen, étendu\n" + s).encode("cp1252"),
    "short title": lambda s: ("Petersen graph\n" + s).encode(),
    "word title": lambda s: ("Petersen\n" + s).encode(),
    "gzip": lambda s: gzip.compress(s.encode()),
}


def pairs(graph):
    return sorted(map(sorted, graph.edges))


@pytest.fixture(autouse=True)
def _no_unexpected_warning():
    with warnings.catch_warnings(action="error", category=Stab2Warning):
        yield


@st.composite
def graphs(draw):
    graph = nx.empty_graph(draw(st.integers(2, 12)))
    graph.add_edges_from(draw(st.sets(st.sampled_from(list(nx.non_edges(graph))))))
    return graph


@pytest.mark.parametrize("kind", [*TEXT, *BINARY])
@settings(max_examples=25)
@given(graph=graphs())
def test_round_trip(kind, graph):
    with warnings.catch_warnings(action="ignore"):
        for choice in (Choice(), Choice(format_of(kind))):
            [(_, read)] = parse_graphs(written(kind, graph), choice, "g")[1]
            assert (read.n, read.edges.tolist()) == (len(graph), pairs(graph))


@pytest.mark.parametrize("kind", [*TEXT, *BINARY])
def test_the_content_names_the_format(kind, tmp_path):
    (tmp_path / "g.txt").write_bytes(gzip.compress(written(kind, SAMPLE)))
    assert load_graph_and_format(tmp_path / "g.txt")[1] == format_of(kind)


@pytest.mark.parametrize("change", RESAVED)
@pytest.mark.parametrize("kind", TEXT)
def test_a_resaved_file_reads_the_same(kind, change, load):
    # A single word has the alphabet of graph6, so it is not skipped without a warning.
    is_doubtful = change == "word title" and "6" in kind
    with pytest.warns(Stab2Warning, match="title") if is_doubtful else nullcontext():
        graph = load(RESAVED[change](TEXT[kind](SAMPLE)))
    assert (graph.n, graph.edges.tolist()) == (12, pairs(SAMPLE))


@pytest.mark.parametrize(
    "kind", [kind for kind in TEXT if "6" not in kind and kind not in ("graphml", "gexf")]
)
def test_upper_case(kind, load):
    assert load(TEXT[kind](SAMPLE).upper()).edges.tolist() == pairs(SAMPLE)


@pytest.mark.slow
@pytest.mark.parametrize("kind", [*TEXT, *BINARY])
def test_no_truncation_passes_in_silence(kind, load):
    graph = nx.circulant_graph(12, [1, 2, 5])
    content = written(kind, graph)
    for cut in range(len(content) - 1, 3, -1 - len(content) // 150):
        try:
            read = load(content[:cut])
        except (FormatError, Stab2Warning):
            continue
        assert (read.n, read.edges.tolist()) == (12, pairs(graph)), content[:cut]


@pytest.mark.parametrize(
    ("name", "n", "m"),
    [
        ("C125.9.clq", 125, 6963),
        ("CoxeterGraph.gr", 28, 42),
        ("brock200_1.clq", 200, 14834),
        ("c-fat200-5.clq", 200, 8473),
        ("karate.graph", 34, 78),
        ("keller4.clq", 171, 9435),
        ("p_hat300-1.clq", 300, 10933),
        ("queen6_6.col", 36, 290),
        ("sanr200_0.9.clq", 200, 17863),
        ("spin5_stable_set_edge_list.txt", 125, 375),
    ],
)
def test_public_files(instances, name, n, m):
    graph = load_graph(instances / "graphs" / name)
    assert (graph.labels, graph.m) == (tuple(range(1, n + 1)), m)


def test_public_files_agree_with_each_other_and_with_definitions(instances):
    def edges(name):
        return load_graph(instances / "graphs" / name).edges.tolist()

    assert edges("MANN_a9.clq") == edges("MANN_a9.clq.b") == edges("MANN-a9.mtx")
    hamming = load_graph("hamming:6:4").complement().edges.tolist()
    assert edges("hamming6-4.clq") == edges("hamming6-4.clq.b") == hamming
    assert edges("spin5_stable_set_edge_list.txt") == load_graph("torus:5,5,5").edges.tolist()
    assert edges("karate.graph") == pairs(nx.karate_club_graph())
    census = instances / "graphs" / "cubicvt26.s6"
    read = [graph.edges.tolist() for _, graph in iter_graphs(census)]
    assert read == list(map(pairs, nx.read_sparse6(census)))


PATH = "3: 1-2 2-3"
NAMED = "3: a-b b-c"


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("p col 3 4\ne 1 2\ne 2 1\ne 2 3\ne 3 2\n", PATH),
        ("p edge 3 2\ne 1 2\ne 2 1\nc here too\ne 2 3\nx gen 1\n", PATH),
        ("c\nc\np edge 3 2\ne 1 2\ne 2 3\n", PATH),
        ("p clq 3 2\ne 0 1\ne 1 2\n", "3: 0-1 1-2"),
        (b"11\np edge 3 2\n\x00\x80\x40", PATH),
        ("% weights\n3 2 1\n2 7\n1 7 3 9\n2 9\n", PATH),
        ("4 1\n\n3\n2\n\n", "4: 2-3"),
        ("4 1\n\n3\n2", "4: 2-3"),
        ("%MatrixMarket matrix coordinate pattern symmetric\n3 3 3\n2 1\n1 2\n3 2\n", PATH),
        ("%%MatrixMarket matrix coordinate real symmetric\n3 3 3\n2 1 .5\n3 1 0\n3 2 -1\n", PATH),
        ("%%MatrixMarket matrix array integer symmetric\n3 3\n0\n1\n0\n0\n1\n0\n", PATH),
        ("1 2\n2 3\n", PATH),
        ("1 2\n2 3\n3 1\n", "3: 1-2 1-3 2-3"),
        ("0 1\n1 2\n", "3: 0-1 1-2"),
        ("1 2\n2 1\n2 3\n3 2\n", PATH),
        ("1 2\n", "2: 1-2"),
        ("1 -- 2\n2 -- 3\n", PATH),
        ("1-2\n2-3\n", PATH),
        ("3 vertices, 2 edges\n1 2\n2 3\n", PATH),
        ("# Nodes: 2 Edges: 1\n5 9\n", "2: 5-9"),
        ("\nGraph 1, order 3.\n3 3\n0 1  0 2  1 2\n", "3: 0-1 0-2 1-2"),
        ("P is a path\np,edge,3,2\ne,1,2,\ne,2,3,\n", PATH),
        ("1 2\n2 3\n4\n", "4: 1-2 2-3"),
        ("4\n1 2\n2 3\n", "4: 1-2 2-3"),
        ("4\n2\n0 1\n1 2\n", "4: 0-1 1-2"),
        ("3 3 2\n1 2\n2 3\n", PATH),
        ("3 2\n1 2\n2 3\n", PATH),
        ("1 2 5\n2 3 7\n1 3 2\n", "3: 1-2 1-3 2-3"),
        ("1.0e+00 2.0e+00\n2.0e+00 3.0e+00\n", PATH),
        ("1 2 {}\n2 3 {'weight': 4}\n", PATH),
        ("[(1, 2), (2, 3)]", PATH),
        ("# Nodes: 3 Edges: 2\n# FromNodeId\tToNodeId\n1\t2\n2\t3\n", PATH),
        ("# type: sparse matrix\n# nnz: 2\n# rows: 3\n# columns: 3\n2 1 1\n1 2 1\n", "3: 1-2"),
        ("u,v\n1,2\n2,3\n", PATH),
        ("Knoten;Nachbar;Gewicht\n1;2;0,5\n2;3;1,5\n", PATH),
        (",source,target\n0,1,2\n1,2,3\n", PATH),
        ('"","V1","V2"\n"1",1,2\n"2",2,3\n', PATH),
        ('"V1" "V2"\n"1" 1 2\n"2" 2 3\n', PATH),
        ("Id,Source,Target,Type\n7,a,b,Undirected\n8,b,c,Undirected\n", NAMED),
        ("node_1,node_2\na,b\nb,c\n", NAMED),
        ("one,other,strength\na,b,2\nb,c,3\n", NAMED),
        ("a b\nb c\n", NAMED),
        (b"# caf\xe9\n" + "Köln Bonn\n".encode(), "2: Köln-Bonn"),
        ("3 2\na b\nb c\n", NAMED),
        ("u v\nv w\n", "3: u-v v-w"),
        ("c d\nd e\ne p\n", "4: c-d d-e e-p"),
        ('"Le Mans, FR",Köln\nKöln,New York\n', "3: Le Mans, FR-Köln Köln-New York"),
        ("0 1\n1 0\n", "2: 0-1"),
        ("0 2 0\n2 0 .5\n0 1/2 0\n", "3: 0-1 1-2"),
        ("3\n0 1 0\n1 0 1\n0 1 0\n", "3: 0-1 1-2"),
        ("\nGraph 1, order 3.\n010\n101\n010\n", "3: 0-1 1-2"),
        ("A = [0 1 0; 1 0 1; 0 1 0];", "3: 0-1 1-2"),
        ("array([[0., 1., 0.],\n [1., 0.,\n 1.],\n [0., 1., 0.]], dtype=float32)", "3: 0-1 1-2"),
        ("FALSE,TRUE\nTRUE,FALSE\n", "2: 0-1"),
        (",a,b,c\na,0,1,0\nb,1,0,1\nc,0,1,0\n", NAMED),
        ("a,b,c\n0,1,0\n1,0,1\n0,1,0\n", NAMED),
        ("\t1\t2\t3\n1\t0\t1\t0\n2\t1\t0\t1\n3\t0\t1\t0\n", PATH),
        ("0,1,2\n0,1,0\n1,0,1\n0,1,0\n", "3: 0-1 1-2"),
        ("1: 2\n2: 1 3\n3: 2\n", PATH),
        ("a: b\nb: a, c\nc: b\n", NAMED),
        ("\nGraph 1, order 3.\n  0 : 1;\n  1 : 0\n   2;\n  2 : 1;\n", "3: 0-1 1-2"),
        ("#written by networkx\n2 1 3\n1\n3\n", "3: 2-1 2-3"),
        ("1\n2 3 4\n3\n4\n", "4: 2-3 2-4"),
        ("#x.py\n# GMT Mon\n1 2\n2 3\n3\n", PATH),
        ("7 5\n4 2\n1 3\n7 5\n1 5\n3 6\n", "7: 1-3 1-5 2-4 3-6 5-7"),
        ("0 1 1\n", "2: 0-1"),
        ("1 2 4\n2 1 3\n3 2 4\n4 1 3\n", "4: 1-2 1-4 2-3 3-4"),
        (
            'Creator "x"\ngraph\n[\nnode [ id 1 ] node [ id 2 ] # a "comment\n'
            "edge [ source 1 target 2 ] edge [ source 2 target 1 ] ]",
            "2: 1-2",
        ),
        (
            '<graphml><graph edgedefault="directed"><node id="a"/><node id="b"/>'
            '<edge source="a" target="b"/><edge source="b" target="a"/></graph></graphml>',
            "2: a-b",
        ),
        (">>graph6<<Bg\n", "3: 0-1 1-2"),
    ],
)
def test_files_as_people_have_them(load, content, expected):
    assert summary(load(content)) == expected


@pytest.mark.parametrize(
    ("content", "warning", "expected"),
    [
        ("p edge 2 2\ne 1 1\ne 1 2\n", "1 loop.*vertex 1", "2: 1-2"),
        ("1 1\n1 0\n", "1 loop", "2: 0-1"),
        ("1 2\n4 5\n", "line 1: 1 of the numbers.*isolated", "5: 1-2 4-5"),
        ("n = 7\n1 2\n2 3\n", "line 1: 'n = 7' does not fit", PATH),
        ("My graph\na b\nb c\n", "line 1: skipped", NAMED),
        ("10 20\n20 30\n", "are not vertices", "3: 10-20 20-30"),
        ("3 2\n1 2\n1 3\n", "line 1: took '3 2' for the size", "3: 1-2 1-3"),
        ("1 2 0\n2 3 1\n", "line 1: .*weight of 0", PATH),
        ("who whom\na b\nb c\n", "line 1: .*may be a title", "5: who-whom a-b b-c"),
        ("p edge 12 1\ne 2 1", "line 2: .*cut short", "12: 1-2"),
        ("4 4\n2 4\n1 3\n2 4\n1 3\n", "read as METIS", "4: 1-2 1-4 2-3 3-4"),
    ],
)
def test_an_ambiguous_file_gets_a_warning(load, content, warning, expected):
    with pytest.warns(Stab2Warning, match=warning):
        assert summary(load(content)) == expected


ARC = "graph [ directed 1 node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 ] ]"


@pytest.mark.parametrize(
    ("content", "format", "expected"),
    [
        ("3 2\n1 2\n1 3\n", "edgelist:header", "3: 1-2 1-3"),
        ("3 2\n1 2\n1 3\n", "edgelist:noheader", "3: 1-2 1-3 2-3"),
        ("1 2\n", "edgelist:0", "3: 1-2"),
        ("1 2\n4 5\n", "edgelist:names", "4: 1-2 4-5"),
        ("s 1\n1 2\n2 t\n", "edgelist:names", "4: s-1 1-2 2-t"),
        ("who whom\na b\nb c\n", "edgelist:header", NAMED),
        ("1 2 1 1999\n2 3\n", "EdgeList", PATH),
        (ARC, "gml:undirected", "2: 1-2"),
    ],
)
def test_a_given_format_settles_an_ambiguous_file(load, content, format, expected):
    assert summary(load(content, format)) == expected


MTX = "%%MatrixMarket matrix coordinate real general\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("# only this\n", "no edges"),
        ("Dear colleague, here is the graph.\nBest wishes\n", "line"),
        (bytes(range(256)), "line 1: a zero byte"),
        (gzip.compress(b"p edge 1 0\n", mtime=0)[:-5], "gzip data is truncated"),
        ("p edge 3 3\ne 1 2\ne 2 3\n", "line 1: 3 edges are declared, but 2"),
        ("p edge 3 1\ne 1 2\ne 2 3\n", "line 1: 1 edges are declared, but 2"),
        ("p edge 3 1\ne 0 2\n", "line 2: vertex 0 is out of range"),
        ("p edge 3 10\n" + "e 1 2\n" * 9 + "e 1 4\n", "line 11: vertex 4 is out of range"),
        ("p edge 3 1\ne 1 x\n", "line 2: 'x' is not a whole number"),
        ("p edge 2 0\np edge 2 0\n", "line 2: .*several graphs"),
        ("e 1 2\n", "line 1: data comes before"),
        (b"11\np edge 3 2\n\x00\x80", "truncated"),
        ("Bg\nBw\n", "line 2: there are several graphs"),
        ("HCpdQj\n", "line 1: graph6 for 9 vertices has 6 characters"),
        ("&DI?AO?\n", "directed"),
        ("4 5\n2 3 4\n1 3\n1 2 4\n1 2\n", "line . ?: . has the neighbour"),
        ("4 6\n2 3 4\n1 3\n1 2 4\n1 3\n", "line 1: 6 edges are declared, but 5"),
        (MTX + "2 2 1\n1 2 1\n", "not symmetric: row 1, column 2"),
        (MTX + "% note\n2 2 2\n1 2 1\n\n3 1 1\n", "line 6: .*out of range"),
        (MTX + "2 2 2\n1 2 0,5\n2 1 0,5\n", "line 3: .*not an entry"),
        (MTX + "2 2 2\n1 2 1\n1 2 3\n", "two values"),
        (MTX + "2 3 0\n", "line 2: .*not square"),
        ("5 6\n1 2\n2 3\n3 4\n", "line 1: 6 edges are declared, but 3"),
        ("4 4\n1 2\n2 3\n3 4\n4 9\n", "line 5: vertex 9 is out of range"),
        ("4 4\n0 1\n1 2\n2 3\n3 4\n", "line 5: vertex 4 is out of range"),
        ("1 2\n2 3\n3 x\n", "line 3: 'x' is not a vertex number"),
        ("1 2\n2 3\n3 -1\n", "line 3: '-1' is not a vertex number"),
        ("NaN,2\n2,3\n3,1\n", "line 1: 'NaN' is not a vertex number"),
        ("1,2\n#REF!,3\n3,1\n", "line 2: '#REF!' is not a vertex number"),
        ('a,b\nb,"c\nd"\nc,a\n', "line 2: .*quotation mark"),
        ("3 2\n1 2\n2 3\n\n4 3\n1 2\n2 3\n3 4\n", "line 5: there are several graphs"),
        ("2 -1 -1\n-1 2 -1\n-1 -1 2\n", "line 1: '-1' does not look like a vertex"),
        ("7\n1: 2\n2: 1\n", "line 1: 7 vertices are declared"),
        ("1\n2\n3\n", "line 1: no line has two vertices"),
        ("1 2\n2 3\n3", "line 3: .*truncated"),
        ("1,2\n2,3\n,3\n", "line 3: a vertex is missing"),
        ("1 2\n2 3 4\n3 4\n", "line 2: this line has 3 cells"),
        ("0 1 0\n1 0 1\n0 0 0\n", "line 2: the matrix is not symmetric"),
        ("0 1 0\n1 0 1\n", "line 2: .*not square"),
        ("0 1 0 0\n1 0 1\n0 1 0 1\n0 0 1 0\n", "line 2: this row has 3 entries"),
        ("0 1 0 0\n1 0 1 0\n0 1 0 nan\n0 0 1 0\n", "line 3: 'nan' is not a number"),
        (",a,b\na,0,1\nc,1,0\n", "line 1: the names of the rows and the columns differ"),
        ("0 1 0\n1 0 1\n0 1 0\n\n0 1\n1 0\n", "line 5: there are several graphs"),
        ("1: 2\n2: 1\n\n1: 2\n2: 1\n", "line 4: there are several graphs"),
        ("1: 2 3\n2: 1\n3:\n", "line 1: '1' has the neighbour '3'"),
        ("1: 2 3\n2: 1\n", "line 1: the neighbour '3' has no list"),
        (ARC, "directed"),
        ("graph [\nnode [ id 1 ]\n", "line 4: .*truncated"),
        ("graph [ ]\ngraph [ ]\n", "line 2: there are several graphs"),
        ("<graphml><graph/><graph/></graphml>", "several graphs"),
        (
            '<graphml><graph><node id="a"/>\n<edge source="a" target="b"/></graph></graphml>',
            "line 2: an edge ends at 'b'",
        ),
    ],
)
def test_damage_is_named(load, content, message):
    with pytest.raises(FormatError, match=message) as caught:
        load(content, name="damaged")
    assert "damaged" in str(caught.value).split(":")[0]
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    "content",
    [
        "p edge 1000000000 1\ne 1 2\n",
        "p edge 5 1000000000\n",
        "1000000000 1\n1 2\n",
        "1000000000 1\n2\n1\n",
        "1000000000 7\n1 2\n",
        "1000000000 1 0\n2\n1\n",
        MTX + "1000000000 1000000000 0\n",
        MTX.replace("coordinate", "array") + "900000 900000\n",
        ":~~?zekg?\n",
        b"20\np edge 1000000000 0\n\0",
    ],
)
def test_a_huge_header_is_refused(load, content):
    with pytest.raises(TooLargeError, match="limit"):
        load(content)


def test_gzip_is_unpacked_only_up_to_the_limit(load, monkeypatch):
    monkeypatch.setattr(sources, "read_rest", partial(read_rest, max_bytes=2**20))
    with pytest.raises(TooLargeError, match="limit of 1 MB"):
        load(gzip.compress(b"c\n" * 2**21))


@pytest.mark.parametrize(
    "content",
    [
        "p edge 3 1\nn 1 5\nn 3 2.5\ne 1 2\n",
        "3 1 10\n5 2\n1 1\n2.5\n",
        "graph [ node [ id 1 weight 5 ] node [ id 2 ] node [ id 3 weight 2.5 ] ]",
    ],
)
def test_vertex_weights(load, content):
    assert load(content).weights == (5, 1, 2.5)


def test_matlab_variables(load, tmp_path):
    from scipy.io import savemat

    savemat(tmp_path / "two.mat", {"A": 1 - np.eye(2), "B": np.zeros((3, 3))})
    with pytest.raises(FormatError, match=r"several square matrices \(A, B\)"):
        load_graph(tmp_path / "two.mat")
    assert summary(load_graph(tmp_path / "two.mat", "mat:A")) == "2: 1-2"
    content = bytearray(written("mat", SAMPLE))
    content[176] = 200  # the type of the entries
    with pytest.raises(FormatError, match="damaged"):
        load(bytes(content))
    with pytest.raises(FormatError, match="save it with -v7"):
        load(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def test_a_pickled_array_is_not_loaded(tmp_path):
    np.save(tmp_path / "g.npy", np.array([[None]]))
    with pytest.raises(FormatError, match="holds object"):
        load_graph(tmp_path / "g.npy")


def test_standard_input(monkeypatch):
    stream = io.BytesIO(gzip.compress(written("metis", SAMPLE)))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(stream))
    assert sorted(read_graph("-").edges) == [(u + 1, v + 1) for u, v in pairs(SAMPLE)]


def test_a_bad_graph_does_not_end_a_collection(tmp_path):
    for name, content in (("g6", "Bg\nBw\nB\nA_\n"), ("lst", "1:\n2:\n3:\n\n1: 5\n\n1: 2\n2: 1\n")):
        (tmp_path / name).write_text(content)
        *_, (_, error), (last_name, last) = iter_graphs(tmp_path / name)
        assert isinstance(error, FormatError)
        assert (last_name.rpartition(":")[2], last.m) == ("4" if name == "g6" else "7", 1)


@pytest.mark.parametrize(
    ("source", "format", "message"),
    [
        ("absent.clq", None, "absent.clq: No such file"),
        ("absent", None, "no such file"),
        ("payley:61", None, "no generator"),
        (".", None, r"^\.: "),
        ("paley:5", "word", "input format must be one of"),
        ("paley:5", "edgelist:2", "takes the options"),
    ],
)
def test_bad_arguments(source, format, message):
    with pytest.raises(InputError, match=message):
        read_graph(source, format)
