import networkx as nx
import pytest

from stab2.errors import InputError, TooLargeError
from stab2.graphs.generators import generate


@pytest.mark.parametrize(
    ("spec", "expected"),
    [
        ("paley:61", nx.paley_graph(61).to_undirected()),
        ("circulant:47:1,2,4,5,11,23", nx.circulant_graph(47, [1, 2, 4, 5, 11, 23])),
        ("Circulant:8,1,4,7", nx.circulant_graph(8, [1, 4])),
        ("gnp:30,0.25,7", nx.gnp_random_graph(30, 0.25, seed=7)),
        ("gnp:30,0.25", nx.gnp_random_graph(30, 0.25, seed=0)),
        ("cycle:5", nx.cycle_graph(5)),
        ("antihole:7", nx.complement(nx.cycle_graph(7))),
        ("antihole:3", nx.empty_graph(3)),
        ("wheel:6", nx.wheel_graph(6)),
        ("wheel:4", nx.complete_graph(4)),
        ("bipartite:2,3", nx.complete_bipartite_graph(2, 3)),
        ("bipartite:0,3", nx.empty_graph(3)),
        ("path:4", nx.path_graph(4)),
        ("complete:4", nx.complete_graph(4)),
        ("empty:3", nx.empty_graph(3)),
        ("graph6:HCpdQj{", nx.from_graph6_bytes(b"HCpdQj{")),
    ],
)
def test_same_labelled_graph_as_networkx(spec, expected):
    assert nx.utils.graphs_equal(
        generate(spec).to_networkx(), nx.Graph(nx.to_dict_of_lists(expected))
    )


@pytest.mark.parametrize(
    ("spec", "expected"),
    [
        ("petersen:5,2", nx.petersen_graph()),
        ("petersen:10,3", nx.desargues_graph()),
        ("torus:3,4", nx.grid_2d_graph(3, 4, periodic=True)),
        ("hamming:4:2", nx.hypercube_graph(4)),
        ("paley:9", nx.cartesian_product(nx.complete_graph(3), nx.complete_graph(3))),
    ],
)
def test_known_graphs(spec, expected):
    assert nx.is_isomorphic(generate(spec).to_networkx(), expected)


@pytest.mark.parametrize("q", [25, 81, 125])
def test_paley_graphs_of_prime_powers_are_conference_graphs(q):
    A = generate(f"paley:{q}").adjacency.astype(int)
    common = A @ A
    assert set(common.diagonal()) == {(q - 1) // 2}
    assert set(common[A == 1]) == {(q - 5) // 4}


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("paley:7", "1 modulo 4"),
        ("paley:21", "prime power"),
        ("paley:1", "prime power"),
        ("paley:0", "prime power"),
        ("paley:", "write it as paley:Q"),
        ("paley:-5", "not a whole number"),
        ("circulant:5", "write it as"),
        ("circulant:5:5", "a jump"),
        ("torus:5,1", "at least 2"),
        ("petersen:5,0", "K between"),
        ("gnp:5,1.5", "probability"),
        ("antihole:2", "at least 3"),
        ("wheel:3", "N counts the hub"),
        ("bipartite:3", "write it as bipartite:M,N"),
        ("moebius:8", "no generator"),
    ],
)
def test_bad_parameters(spec, message):
    with pytest.raises(InputError, match=message):
        generate(spec)


@pytest.mark.parametrize(
    "spec",
    [
        "paley:1000000009",
        "hamming:1000000000:2",
        "torus:1000,1000,1000",
        "gnp:99999,0.5",
        "antihole:99999",
        "wheel:9999999",
        "bipartite:9999,9999",
    ],
)
def test_huge_graphs_are_refused(spec):
    with pytest.raises(TooLargeError, match="limit"):
        generate(spec)
