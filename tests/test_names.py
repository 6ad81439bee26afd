"""Rows and columns that have names are matched by name, in data frames and in files."""

import io
import json
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import stab2
from stab2.errors import FormatError, InputError, Stab2Warning
from stab2.formats.matrices.read import parse_named_entries
from stab2.formats.text import reading

pytestmark = pytest.mark.filterwarnings("error::stab2.Stab2Warning")

NAMES = ["a", "b", "c", "d"]
PATH = nx.path_graph(NAMES)
SETS = {("a", "c"): Fraction(1, 2), ("b", "d"): Fraction(1, 3), ("d",): Fraction(1, 6)}
orders = st.permutations(NAMES)


@pytest.fixture(scope="module")
def pd():
    return pytest.importorskip("pandas")


def entry(u, v):
    """Return an entry of a point in STAB² of the path, which fits the path in no other order."""
    return sum(weight for members, weight in SETS.items() if u in members and v in members)


def point(pd, rows=NAMES, columns=NAMES):
    return pd.DataFrame([[entry(u, v) for v in columns] for u in rows], rows, columns, dtype=object)


def in_order(graph, nodes):
    ordered = nx.empty_graph(nodes)
    ordered.add_edges_from(graph.edges(data=True))
    return ordered


def as_sets(combination):
    return {frozenset(members): weight for members, weight in combination.items()}


# ---- Data frames ---------------------------------------------------------------------------------


@settings(max_examples=25)
@given(orders, orders, orders, st.none() | orders, st.booleans())
def test_membership_in_any_order(pd, rows, columns, nodes, nodelist, graph_is_frame):
    graph = in_order(PATH, nodes)
    if graph_is_frame:
        graph = nx.to_pandas_adjacency(graph)[rows]
    answer = stab2.membership(point(pd, rows, columns), graph, nodelist=nodelist)
    answer.check()
    assert answer.nodes == tuple(nodelist or rows)
    assert as_sets(answer.combination) == as_sets(SETS)
    assert answer.tolerance == 0


@settings(max_examples=15)
@given(orders, orders, orders, st.booleans())
def test_a_support_in_any_order(pd, rows, columns, nodes, support_is_frame):
    support = in_order(nx.Graph([("a", "c"), ("b", "d"), ("c", "d")]), nodes)
    if support_is_frame:
        support = (nx.to_pandas_adjacency(support) + np.eye(4))[rows]
    X = point(pd, rows, columns)
    X.loc["a", "b"] = X.loc["b", "a"] = 7
    answer = stab2.membership(X, support=support)
    assert answer.inside
    edges = {"".join(sorted(answer.nodes[i] for i in edge)) for edge in answer.support.edges}
    assert edges == {"ac", "bd", "cd"}


@settings(max_examples=15)
@given(orders, orders, orders)
def test_separation_in_any_order(pd, rows, columns, nodes):
    X = pd.DataFrame(np.diag([0.75, 0.5, 0, 0.125]), NAMES, NAMES).loc[rows, columns]
    found = stab2.separate(X, 2, graph=in_order(PATH, nodes), jobs=1)
    assert found.nodes == tuple(rows)
    assert [(set(cut.vertices), cut.violation) for cut in found.cuts] == [({"a", "b"}, 0.25)]


def test_a_diagonal_is_matched_by_name(pd):
    X = pd.DataFrame(np.zeros((4, 4)), NAMES, NAMES)
    diagonal = pd.Series({"d": 0, "c": 0, "b": 0.5, "a": 0.75})
    for vector in (diagonal, diagonal.to_frame(), diagonal.to_frame().T):
        [cut] = stab2.separate(X, 2, diagonal=vector, jobs=1).cuts
        assert cut.vertices == ("a", "b")
        assert stab2.membership(X, diagonal=vector).x[0] == 0.75
    with pytest.raises(InputError, match="only the latter have 'e'"):
        stab2.membership(X, diagonal=diagonal.rename({"d": "e"}))


def test_a_point_of_a_polytope_is_matched_by_name(pd):
    polytope = stab2.graph_polytope(PATH)
    X = point(pd, list("bacd"), list("dcab"))
    assert X in polytope
    assert X[X.index].to_numpy() not in polytope


@settings(max_examples=15)
@given(orders, orders, st.none() | orders)
def test_a_matrix_of_weights_in_any_order(pd, rows, columns, nodelist):
    weights = {("a", "b"): 2**60 + 1, ("b", "c"): Fraction(1, 3), ("c", "d"): -2}
    W = pd.DataFrame(0, NAMES, NAMES, dtype=object)
    for (u, v), weight in weights.items():
        W.loc[u, v] = W.loc[v, u] = weight
    cut = stab2.MaxCut(W.loc[rows, columns], nodelist=nodelist)
    labels = cut.graph.labels
    assert labels == tuple(nodelist or rows)
    pairs = [tuple(sorted(labels[i] for i in pair)) for pair in cut.terms.pairs]
    assert dict(zip(pairs, cut.terms.values(), strict=True)) == weights


def test_an_adjacency_frame_and_a_series_of_weights(pd):
    adjacency = nx.to_pandas_adjacency(PATH).loc[list("cadb"), list("bdca")]
    weight = pd.Series({"d": 1, "b": 1, "a": 2, "c": 3})
    result = stab2.bound(adjacency, 2, weight=weight)
    assert (result.nodes, result.stable_set) == (tuple("cadb"), ("c", "a"))
    assert stab2.check_certificate(result, PATH, weight).upper_bound < 6


@pytest.mark.parametrize(
    ("index", "message"), [("abce", "only the latter have 'e'"), ("abcc", "'c' more than once")]
)
def test_a_series_of_weights_must_name_the_vertices(pd, index, message):
    with pytest.raises(InputError, match=message):
        stab2.bound(PATH, 0, weight=pd.Series([1, 2, 3, 4], list(index)))


def test_weights_with_keys_need_not_be_a_mapping():
    class Weights(list):
        def keys(self):
            return [key for key, _ in self]

        def items(self):
            return iter(self)

    weight = Weights([("d", 1), ("b", 1), ("a", 2), ("c", 3)])
    assert stab2.bound(PATH, 2, weight=weight).stable_set == ("a", "c")


def test_a_table_is_no_vector_of_weights(pd):
    with pytest.raises(InputError, match="weight must be a vector"):
        stab2.bound(PATH, 0, weight=pd.DataFrame(np.ones((4, 4))))


@settings(max_examples=15)
@given(st.permutations("bc"), st.permutations("bc"), orders)
def test_an_inequality_belongs_to_the_vertices_that_it_names(pd, rows, columns, nodes):
    A = pd.DataFrame(np.eye(2), list("bc"), list("bc")).loc[rows, columns]
    inequality = stab2.Inequality(A, 1)
    assert inequality == stab2.Inequality("x1 + x2 <= 1")
    graph = in_order(PATH, nodes)
    face = inequality.face(graph)
    assert face.valid
    assert all({"b", "c"} & set(members) for members in face.witnesses)
    assert set(inequality.face().violator) == {"b", "c"}


def test_an_inequality_keeps_its_names(pd):
    inequality = stab2.Inequality(pd.DataFrame([[1]], ["b"], ["b"]), 1)
    assert all("b" not in members for members in inequality.switch([0]).face(PATH).witnesses)
    lifted = inequality.lift(PATH)
    assert lifted == stab2.Inequality("x1 <= 1").lift(PATH, nodelist="bacd")
    assert lifted.face(in_order(PATH, "dacb")).is_facet
    with pytest.raises(InputError, match="rows for 'b', which are not vertices"):
        inequality.face(nx.path_graph(3))


def test_an_implied_inequality_is_matched_by_name(pd):
    on_edge = pd.DataFrame(np.eye(2), list("bc"), list("bc"))
    graph = in_order(PATH, "adbc")
    assert stab2.implies(graph, (on_edge, 1), 2).holds
    elsewhere = on_edge.rename(index={"c": "d"}, columns={"c": "d"})
    assert not stab2.implies(PATH, (elsewhere, 1), 2).holds


CALLS = {
    "membership": stab2.membership,
    "separate": lambda X: stab2.separate(X, 2),
    "MaxCut": stab2.MaxCut,
    "graph": stab2.graph_polytope,
    "support": lambda X: stab2.graph_polytope(support=X),
    "Inequality": lambda X: stab2.Inequality(X, 1),
    "in": lambda X: X in stab2.graph_polytope(PATH),
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_rows_and_columns_must_have_the_same_names(pd, call):
    with pytest.raises(InputError, match="former have 'd', and only the latter have 'e'"):
        call(pd.DataFrame(0, NAMES, list("abce")))
    with pytest.raises(InputError, match="'c' more than once"):
        call(pd.DataFrame(0, list("abcc"), list("abcc")))


@pytest.mark.parametrize("argument", ["graph", "support", "nodelist"])
@pytest.mark.parametrize("nodes", ["abce", "abc", "abcde", range(4)])
def test_the_names_must_be_the_vertices(pd, argument, nodes):
    with pytest.raises(InputError, match=f"the names of .*{argument}.* differ"):
        stab2.membership(point(pd), **{argument: nx.empty_graph(nodes)})


def test_what_has_no_names_goes_by_position(pd):
    X = point(pd)
    adjacency = nx.to_numpy_array(PATH)
    assert stab2.membership(pd.DataFrame(X.to_numpy()), PATH).combination == SETS
    assert stab2.membership(X, adjacency).combination == SETS
    assert stab2.membership(X, pd.DataFrame(adjacency)).combination == SETS
    assert stab2.membership(X.reset_index(drop=True), in_order(PATH, "dbca")).combination == SETS
    assert stab2.bound(PATH, 2, weight=pd.Series([2, 1, 3, 1])).stable_set == ("a", "c")
    assert stab2.bound(adjacency, 2, weight=pd.Series([2, 1, 3, 1], NAMES)).stable_set == (0, 2)


def test_numbers_out_of_order_beside_a_plain_matrix_get_a_warning(pd):
    X = pd.DataFrame(np.zeros((3, 3)), [2, 0, 1], [2, 0, 1])
    adjacency = nx.to_numpy_array(nx.path_graph(3))
    with pytest.warns(Stab2Warning, match="the names 2, 0, 1"):
        stab2.membership(X, adjacency)
    assert stab2.membership(X, adjacency, nodelist=range(3)).nodes == (0, 1, 2)


def test_numbers_as_read_csv_gives_them(pd):
    X = pd.read_csv(io.StringIO(",30,10,21\n10,0,1,0\n21,0,0,0\n30,0,0,0\n"), index_col=0)
    assert stab2.membership(X).combination == {(10,): 1}
    X = pd.read_csv(io.StringIO(",0,1\n0,1,0\n1,0,0\n"), index_col=0)
    assert stab2.membership(X, nx.Graph([(1, 0)])).combination == {(0,): 1}
    # These rows may be 0 and 1, or be in the order of the heading.
    with pytest.raises(InputError, match="differ"):
        stab2.membership(pd.read_csv(io.StringIO("1,0\n1,0\n0,0\n")))


def test_large_integers_are_not_rounded(pd):
    large = 2**60 + 1
    beside_floats = pd.DataFrame({"b": [0.0, 0.5], "a": [large, 0]}, ["a", "b"])
    assert stab2.membership(beside_floats).x == (large, 0, 0.5)
    beside_gaps = pd.DataFrame({"b": [None, 1], "a": [large, None]}, ["a", "b"], dtype="Int64")
    assert stab2.membership(beside_gaps).x == (large, None, 1)


@pytest.mark.parametrize("dtype", ["float64", "Float64", "Sparse[float]", object])
def test_missing_entries(pd, dtype):
    X = pd.DataFrame({"b": [np.nan, 0.25], "a": [0.5, np.nan]}, ["a", "b"]).astype(dtype)
    assert stab2.membership(X).x == (0.5, None, 0.25)


# ---- Files ---------------------------------------------------------------------------------------


@pytest.fixture
def write(tmp_path):
    def write_file(text, name="X.csv"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write_file


def read_named_entries(path):
    with reading(path):
        return parse_named_entries(path.read_bytes())


def point_as_csv(rows=NAMES, columns=NAMES):
    lines = [["", *columns], *([u, *(str(entry(u, v)) for v in columns)] for u in rows)]
    return "".join(",".join(line) + "\n" for line in lines)


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("5,6\n7,8\n", None),
        ("a,b\n5,6\n7,8\n", ("a", "b")),
        (",a,b\n5,6\n7,8\n", ("a", "b")),
        ("a,5,6\nb,7,8\n", ("a", "b")),
        (",b,a\na,6,5\nb,8,7\n", ("a", "b")),
        ("A title\nname,b,a\na,6,5\nb,8,7\n", ("a", "b")),
        (",20,10\n10,6,5\n20,8,7\n", ("10", "20")),
        ("20 10\n10 6 5\n20 8 7\n", ("10", "20")),
        (",a,1\n1,6,5\na,8,7\n", ("1", "a")),
        (",1,2\n1,5,6\n2,7,8\n", ("1", "2")),
        (",0,1\n1,6,5\n0,8,7\n", ("1", "0")),
        (",1,0\n0,6,5\n1,8,7\n", None),
        (",0,1\n0,5,6\n1,7,8\n", None),
        (",a,b\n0,5,6\n1,7,8\n", ("a", "b")),
        (",0,1\na,5,6\nb,7,8\n", ("a", "b")),
        ('"","V1","V2"\n"1",5,6\n"2",7,8\n', None),
        ('"","X1","X2"\n"1",5,6\n"2",7,8\n', None),
        ('"","V1","V2"\n"a",5,6\n"b",7,8\n', ("a", "b")),
        ('"","V2","V1"\n"V1",6,5\n"V2",8,7\n', ("V1", "V2")),
        ('"","X20","X10"\n"10",6,5\n"20",8,7\n', ("10", "20")),
        ('"","Rome","New.York"\n"New York",6,5\n"Rome",8,7\n', ("New York", "Rome")),
        ("Var1,Var2\n5,6\n7,8\n", None),
        ("Row,Var1,Var2\na,5,6\nb,7,8\n", ("a", "b")),
        ("x1,x2\n5,6\n7,8\n", ("x1", "x2")),
    ],
)
def test_the_names_in_a_file(write, text, names):
    entries, found = read_named_entries(write(text))
    assert found == names
    values = dict(zip(map(tuple, entries.places.tolist()), entries.values.integers(), strict=True))
    assert values == {(0, 0): 5, (0, 1): 6, (1, 0): 7, (1, 1): 8}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",a,c\na,5,6\nb,7,8\n", "line 1: .*former have 'b', and only the latter have 'c'"),
        (",x,y\na,5,6\nb,7,8\n", "line 1: .*if this line is a title"),
        (",1,2\n0,5,6\n1,7,8\n", "line 1: .*former have '0', and only the latter have '2'"),
        (",0,1\n1,5,6\n2,7,8\n", "line 1: .*former have '2', and only the latter have '0'"),
        (",10,30\n10,5,6\n20,7,8\n", "line 1: .*former have '20'"),
        (",V2,V3\nV1,5,6\nV2,7,8\n", "line 1: .*former have 'V1'"),
        (",b,a,c\na,5,6\nb,7,8\n", "line 1: this line has names of rows"),
        ("a,a\n5,6\n7,8\n", "line 1: the columns have the name 'a' more than once"),
        (",a,b\na,5,6\na,7,8\n", "line 2: the rows have the name 'a' more than once"),
    ],
)
def test_names_in_a_file_that_do_not_match(write, text, message):
    with pytest.raises(FormatError, match=message):
        read_named_entries(write(text))


def test_a_large_file_of_numbers_keeps_its_names(write):
    names = tuple(map(str, range(1, 201)))
    rows = [",".join(names), *[",".join("1" * 200)] * 200]
    entries, found = read_named_entries(write("\n".join(rows) + "\n"))
    assert (entries.n, found) == (200, names)


@pytest.mark.parametrize("names", [("a", "b", "c"), (7, 8, 9), (0, 1, 2)])
def test_an_adjacency_matrix_with_its_columns_in_another_order(write, names):
    u, v, w = names
    graph = stab2.read_graph(write(f",{v},{w},{u}\n{u},2,0,0\n{v},0,3,2\n{w},3,0,0\n"))
    assert list(graph.edges) == [(u, v), (v, w)]
    assert list(stab2.MaxCut(graph).terms.values()) == [2, 3]


@pytest.mark.parametrize("option", ["--graph", "--support"])
@pytest.mark.parametrize(("rows", "columns"), [("abcd", "abcd"), ("cabd", "dbac")])
def test_member_matches_by_name(cli, write, option, rows, columns):
    graph = write("c d\na b\nb c\n", "graph.txt")
    done = cli("member", write(point_as_csv(rows, columns)), option, graph, "--json")
    record = json.loads(done.stdout)
    assert (record["inside"], record["nodes"]) == (True, list(rows))
    if option == "--support":
        assert {"".join(sorted(edge)) for edge in record["support"]} == {"ab", "bc", "cd"}


def test_member_matches_numbers_by_their_text(cli, write):
    X = write(",30,10,20\n30,1,0,1\n10,0,0,0\n20,1,0,1\n")
    done = cli("member", X, "--graph", write("10 20\n10 30\n", "graph.txt"))
    assert "{30, 20}" in done.stdout


def test_member_names_the_rows(cli, write):
    done = cli("member", write(",EU,NA\nNA,NA,1\nEU,0,NA\n"))
    assert "{NA}" in done.stdout
    assert "the rows of X are the vertices NA, EU" in done.stderr


@pytest.mark.parametrize("option", ["--graph", "--support"])
def test_member_refuses_other_vertices(cli, write, option):
    done = cli("member", write(point_as_csv()), option, write("a b\nb c\nc e\n", "graph.txt"))
    assert done.returncode == 2
    assert f"the {option[2:]}'s vertices differ: only the former have 'd'" in done.stderr


def test_nodelist_must_agree_with_the_names(cli, write):
    X = write(point_as_csv("bacd"))
    assert cli("member", X, "--nodelist", "b,a,c,d").returncode == 0
    done = cli("member", X, "--nodelist", "sorted")
    assert done.returncode == 2
    assert "--nodelist gives another order" in done.stderr


def test_default_names_count_only_if_they_are_the_vertices(cli, write):
    X = write("V1,V2,V3\n1,0,1\n0,0,0\n1,0,1\n")
    assert "{0, 2}" in cli("member", X, "--graph", "path:3").stdout
    graph = write("V2 V1\nV2 V3\n", "graph.txt")
    assert "{V1, V3}" in cli("member", X, "--graph", graph).stdout
    without_names = write("1,0,1\n0,0,0\n1,0,1\n")
    assert "not the sorted order" in cli("member", without_names, "--graph", graph).stderr
