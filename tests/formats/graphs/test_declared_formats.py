"""Files that say what they are: read as that or refused as that, whatever else they hold."""

import subprocess
import warnings

import igraph
import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stab2.errors import FormatError, Stab2Warning
from stab2.formats.graphs.dot import from_dot
from stab2.formats.graphs.sources import iter_graphs
from tests.formats.graphs.graph_files import summary
from tests.formats.reading import load_graph

pytestmark = pytest.mark.filterwarnings("error::stab2.Stab2Warning")

PATH = "3: 1-2 2-3"
NAMED = "3: a-b b-c"
GRAPHML = '<graphml>{}<graph edgedefault="undirected">{}</graph></graphml>'
GEXF = '<gexf xmlns="http://gexf.net/1.3" version="1.3"><graph>{}</graph></gexf>'
NODES = '<node id="a">{}</node><node id="b"/><node id="c"/>'
EDGES = '<edge source="a" target="b"/><edge source="b" target="c"/>'
INVARIANTS = "\nAcyclic: Yes\nAverage Degree: 1.333\nGirth: undefined\nK-Regular: No\n"


@pytest.mark.parametrize(
    ("name", "format", "n", "m"),
    [
        ("size_then_names.txt", None, 3, 2),
        ("ucinet_nodelist.dl", None, 4, 4),
        ("hog_invariants.txt", None, 3, 2),
        ("path.dot", None, 3, 2),
        ("roads.gr", None, 3, 2),
        ("size_in_comment.mtx", None, 3, 2),
        ("path.net", None, 4, 2),
        ("triangle.lgl", None, 3, 3),
        ("unsigned.mtx", None, 2, 1),
        ("one_direction.mtx", "mtx:undirected", 3, 2),
        ("wrong_edge_count.clq", "dimacs:nocount", 3, 2),
    ],
)
def test_sample_files_under_any_name(cases, load, name, format, n, m):
    content = (cases / name).read_bytes()
    if format:
        with pytest.raises(FormatError, match=f"--input-format {format} "):
            load(content)
    for graph in (load(content, format), load(content, format, name)):
        assert (graph.n, graph.m) == (n, m)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (
            '% note\n*Network x\n*Vertices 3\n1 "a" 0.1 0.2 x_fact\n'
            "2 b ic\n3 c\n*Edges\n1 2 1 c\n2 3 w\n",
            NAMED,
        ),
        ('*Vertices 3\n1 "x"\n2 "x"\n*Arcs\n1 2\n2 1\n*Edges\n2 3\n', PATH),
        ('*Vertices 3\n*Edges :1 "likes"\n1 2\n*Edgeslist :2 "knows"\n3 2\n*Arcs\n', PATH),
        ("*Vertices 3\n*Edges\n1: 1 2\n2: 2 3\n*Partition p\n*Vertices 3\n1\n1\n2\n", PATH),
        ("*Vertices 3 1\n*Matrix\n1 2.5\n", "3: 1-2 1-3"),
        ("*Vertices 2\n*Edges\n", "2:"),
        ("dl n=3, format=edgelist1\ndata:\n1 2 0.5\n2 3\n1 3 0\n", PATH),
        ("DL n 3\nformat = el1\nlabels embedded:\ndata:\na b\nb c 4\n", NAMED),
        ("dl n=3 format=nodelist1 labels embedded data:\nb a\n", "3: b-a"),
        ("dl n=3\nlabels:\na,b,c\nformat = nodelist1\ndata:\n2 1 3\n", NAMED),
        (
            'DL\nN=3\nFORMAT = FULLMATRIX DIAGONAL PRESENT\nROW LABELS:\n"a"\n"b"\n"c"\n'
            'COLUMN LABELS:\n"a"\n"b"\n"c"\nDATA:\n0 2 0\n2 0\n1 0 1 0\n',
            NAMED,
        ),
        ("dl n=3 labels embedded\ndata:\na b c\nb 1 0 1\na 0 1 0\nc 0 1 0\n", NAMED),
        ("dl n=3 format=lowerhalf diagonal=absent\ndata:\n1\n0 1\n", PATH),
        ("dl n=3 format=upperhalf\ndata:\n0 1 0\n0 1\n0\n", PATH),
        ("# a\nb 0.5\n# b\nc\n# d\n", "4: a-b b-c"),
        ("# vertices\n3\n# edges\n1 2\n2 3\n", PATH),
        ("DL AA\nAA UA\n", "3: DL-AA AA-UA"),
        (
            '/* x */ strict graph "my graph" {\ngraph [rankdir=LR]\n'
            'k=v; a -- b:p:n -- "c" [label=<<b>]</b>>, w=-1e3, c="#f"] // d\n}',
            NAMED,
        ),
        ("digraph { a -> b -> c -> b -> a }", NAMED),
        ("c roads\np sp 3 4\nn 1\na 1 2 7\na 2 1 7\na 2 3 0\na 3 2 0\n", PATH),
        ("p edge 3 2\ne 1 2 heavy\ne 2 3 0.5 red\n", PATH),
        ("%%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n2 1 0.5\n3 2 7\n", PATH),
        ("%%MatrixMarket matrix coordinate real symmetric\n% 3 3 2\n2 1 1\n3 2 1\n", PATH),
        ("%%MatrixMarket matrix coordinate real symmetric\n% 3 3 3\n3 3 2\n2 1 1\n3 2 1\n", PATH),
        ("0 1 0\n1 0 1\n0 1 0\n" + INVARIANTS, "3: 0-1 1-2"),
        ("Bg\n" + INVARIANTS, "3: 0-1 1-2"),
        ("Bipartite: a\na: Bipartite\n", "2: Bipartite-a"),
        (
            'graph [ _x 1 directed 0 node [ id 1 colour red big 1e5 graphics [ id 9 label "x" ] ] '
            "node [ id 2 node_for_adding -inf ]\n"
            "node [ id 3 ] edge [ source 1 target 2 key 0 ] edge [ source 2 target 1 key 0 ] "
            "edge [ source 2 target 3 weight [ a 1 ] ] ]",
            PATH,
        ),
        (
            GRAPHML.format(
                '<key id="k" for="node" attr.name="x" attr.type="vector_float"/>'
                '<key id="i" for="node" attr.name="n" attr.type="int"/>'
                '<key id="w" for="edge" attr.name="weight" attr.type="double"/>',
                NODES.format(
                    '<data key="i">NA</data><data key="none"><graph><node/></graph></data>'
                )
                + EDGES,
            ),
            NAMED,
        ),
        (
            GRAPHML.format(
                "", NODES.format("") + EDGES + '<edge source="b" target="a" directed="true"/>'
            ),
            NAMED,
        ),
        (
            GEXF.format(
                "<nodes>"
                + NODES.format('<attvalues><attvalue for="9" value="x"/></attvalues>')
                + f"</nodes><edges>{EDGES}</edges>"
            ),
            NAMED,
        ),
        (
            GEXF.format(
                '<nodes><node id="0" label="a"/><node id="1" label="b"/></nodes>'
                '<edges><edge source="0" target="1" type="mutual" weight="NaN"/></edges>'
            ),
            "2: a-b",
        ),
    ],
)
def test_files_of_other_programs(load, content, expected):
    assert summary(load(content)) == expected


def test_dot_subgraphs_of_one_name_in_different_parents_are_distinct(load):
    text = "graph { {subgraph s {a}} {subgraph s {b}} {subgraph s {c} -- d} }"
    assert summary(load(text)) == "4: c-d"


def test_gexf_has_vertex_weights(load):
    graph = nx.path_graph(3)
    nx.set_node_attributes(graph, {0: 5, 2: 3}, "weight")
    assert load("\n".join(nx.generate_gexf(graph))).weights == (5, 1, 3)


def test_an_export_of_several_graphs_with_invariants(tmp_path):
    (tmp_path / "g").write_text(f"1: 2\n2: 1\n{INVARIANTS}\n1: 2\n2: 1 3\n3: 2\n{INVARIANTS}")
    assert [graph.m for _, graph in iter_graphs(tmp_path / "g")] == [1, 2]


@pytest.mark.parametrize("format", ["pajek", "lgl", "dot", "gml", "graphml", "networkx's pajek"])
@pytest.mark.parametrize("seed", range(3))
def test_what_the_libraries_write(tmp_path, format, seed):
    graph = nx.gnp_random_graph(9, 0.3, seed)
    path = tmp_path / "g.lgl"
    if " " in format:
        nx.write_pajek(graph, path)
    else:
        theirs = igraph.Graph(9, list(graph.edges), vertex_attrs={"name": list(map(str, graph))})
        theirs.es["weight"] = 0.5
        getattr(theirs, f"write_{format}")(str(path))
    read = load_graph(path).to_networkx()
    assert nx.is_isomorphic(read, graph)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("2\n1\n2\n1.0 0.0\n0 1 1 1 1.0\n1 1 2 2 1.0\n2 1 1 2 0.5\n", "SDPA"),
        ('"x\n2 =mdim\n2 =nblocks\n{2, -1}\n{1, 0}\n0 1 1 1 1\n', "SDPA"),
        ("NAME : x\nTYPE : HCP\nDIMENSION : 3\nEDGE_DATA_SECTION\n1 2\n2 3\n3 1\n1 3\n", "TSPLIB"),
        ("EDGE_DATA_SECTION\n1 2\n2 3\n", "sections"),
        ("33D32945 STP File\nSECTION Graph\nE 1 2 1\n", "SteinLib"),
        ("nodedef>name\na\nb\nedgedef>node1,node2\na,b\n", "GDF"),
        ("*tie data\nfrom to\n1 2\n2 3\n", "VNA"),
        ("*Edges\n1 2\n2 3\n", "Pajek without"),
        ("% bip unweighted\n1 1\n1 2\n", "KONECT"),
        ("graph TD\n1 --> 2\n", "Mermaid"),
        ("OFF\n3 1 0\n0 0 0\n", "mesh"),
        ("n=3 g\n0: 1\n", "dreadnaut"),
        ("set E := \n1 2\n2 3\n", "AMPL"),
        ("p cnf 3 2\n1 2 0\n2 3 0\n", "line 1: expected 'p edge"),
        ("p sp 2 1\na 1 2 7\n", "line 2: .*dimacs:undirected"),
        ("*Vertices 2\n*Arcs\n1 2\n*Edges\n", "no reverse.*pajek:undirected"),
        ("*Vertices 2\n\n*Edges\n1 2\n1 3\n", r"line 5: Invalid vertex ID \(3\)"),
        ("*Vertices 2\n*Edges\n1 2\n\n1 x\n", "line 5: Parse error"),
        ("*Vertices 2\n*Matrix\n0 1\n", "truncated"),
        ("*Vertices 2\n*Edges\n1 2\n*Vertices 2\n", "line 4: there are several"),
        ("dl n=2\ndata:\n0 1\n0 0\n", "no reverse.*dl:undirected"),
        ("dl n=2\ndata:\n0 1\n1 0\n0 1\n", "line 5: there are more entries"),
        ("dl nr=2 nc=3\ndata:\n1 1 0\n0 1 1\n", "one set of vertices"),
        ("dl n=2 nm=2\ndata:\n", "several graphs"),
        ("dl n=2 format=edgelist1\ndata:\n1 3\n", "line 3: vertex 3 is out of range"),
        ("dl n=2 format=edgelist1 labels embedded\ndata:\na b\nb c\n", "line 4: 'c' is not among"),
        ("digraph { a -> b }", "no reverse.*dot:undirected"),
        ("graph {\na -> b }", "line 2: '->' is out of place"),
        ("graph { a -- b [x=1\nc -- d [y=2] }", "line 2: .*out of place"),
        ("graph { a }\ngraph { b }", "line 2: there are several"),
        ("graph {" + "{" * 500, "nested deeper"),
        (GRAPHML.format("", NODES.format("") + "<hyperedge/>"), "hyperedge"),
    ],
)
def test_a_refusal_says_what_the_file_is(load, content, message):
    with pytest.raises(FormatError, match=message):
        load(content)


@pytest.mark.parametrize(
    ("content", "warning", "expected"),
    [
        ("1,2,red\n2,3,blue\n", "edge with attributes", PATH),
        ("% sym positive\n1 2 1 1999\n2 3 1 2001\n", "edge with attributes", PATH),
        ("# a\nb\nc\n", "read as LGL", "3: a-b a-c"),
        ("# 1\n2 5\n# 2\n3 7\n", "read as LGL", PATH),
        ("# 3\n1 2\n2 3\n", "may be LGL's", PATH),
        ("4 3\n1 2\n2 4\n4 9\n", "may be an edge", "4: 1-2 2-4 4-9"),
        ("Köln Bonn\n".encode("cp1252"), "line 1: .*Windows-1252, as 'Köln'", "2: Köln-Bonn"),
        ('graph {\n"Łódź" -- b }'.encode("cp1250"), "line 2: .*Windows-1252", "2: £ódŸ-b"),
    ],
)
def test_a_guess_gets_a_warning(load, content, warning, expected):
    with pytest.warns(Stab2Warning, match=warning):
        assert summary(load(content)) == expected


def test_a_declared_code_page_is_no_guess(load):
    xml = '<?xml version="1.0" encoding="ISO-8859-2"?>' + GRAPHML.format("", '<node id="Łódź"/>')
    assert load(xml.encode("iso-8859-2")).labels == ("Łódź",)


def test_a_size_above_many_arbitrary_numbers(load):
    edges = nx.gnm_random_graph(300, 2000, seed=1).edges
    body = "".join(f"{1000 + 7 * u}\t{1000 + 7 * v}\n" for u, v in edges)
    graph = load(f"300\t2000\n{body}")
    assert (graph.labels, graph.m) == (tuple(range(1000, 3100, 7)), 2000)
    with pytest.raises(FormatError, match=r"300 vertices occur.*edgelist:header "):
        load(f"302\t2000\n{body}")
    assert load(f"302\t2000\n{body}", "edgelist:header").n == 302


def test_labels_reach_the_terminal_quoted_and_escaped(cli, cases, tmp_path):
    graph = cases / "odd_labels.gml"
    (tmp_path / "X").write_text("1 1 1 1 1 1 1 1 1 0\n" * 9 + "0 " * 10 + "\n")
    for command in (
        ["bound", graph],
        ["member", tmp_path / "X", "--graph", graph],
        ["vertices", graph],
    ):
        run = cli(*command)
        for label in (r"'\x1b[31mred'", r"'new\nline'", "'two words'", "'a,b'"):
            assert label in run.stdout + run.stderr
        assert "\x1b" not in run.stdout + run.stderr
    assert "\x1b" not in cli("bound", "\x1b[2J.clq").stderr


names = st.sampled_from(
    ["a", "b", '"a"', '"c" + "d"', "cd", "-1", "2.5", "é", '"x y"', "<h>", '"node"']
)
nodes = st.builds(str.__add__, names, st.sampled_from(["", "", ":p", ":p:n"]))
extras = st.sampled_from(["", ";", "\n", ' [a="]", b=<<i>[</i>>];', " /* a -- b */", " // z\n"])
openings = st.sampled_from(["{", "subgraph {", "subgraph s {", "SUBGRAPH t {"])
settings_ = st.sampled_from(["node [shape=box]", "rank=same", "graph [k=v]"])


@st.composite
def statements(draw, depth=2):
    def end():
        if depth and draw(st.integers(0, 3)) == 0:
            return f"{draw(openings)} {draw(statements(depth - 1))} }}"
        return ", ".join(draw(st.lists(nodes, min_size=1, max_size=2)))

    def statement():
        if draw(st.integers(0, 5)) == 0:
            return draw(settings_)
        return " -- ".join(end() for _ in range(draw(st.integers(1, 3)))) + draw(extras)

    return " ".join(statement() for _ in range(draw(st.integers(0, 3))))


def test_dot_is_read_as_graphviz_reads_it(program):
    script = 'N { print($.name) } E { print($.tail.name, "|", $.head.name) }'

    @settings(max_examples=150)
    @given(statements())
    def compare(body):
        text = f"graph {{ {body}\n}}\n"
        run = subprocess.run(
            [program("gvpr"), script], input=text.encode(), capture_output=True, check=True
        )
        theirs = {frozenset(line.split("|")) for line in run.stdout.decode().splitlines()}
        with warnings.catch_warnings(action="ignore"):  # of loops
            ours = from_dot(text).to_networkx()
        assert {frozenset(map(str, part)) for part in (*zip(ours), *ours.edges)} == theirs

    compare()
