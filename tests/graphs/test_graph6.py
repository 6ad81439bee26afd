import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stab2.errors import InputError
from stab2.graphs.graph6 import from_graph6


@given(n=st.integers(0, 70), p=st.sampled_from([0, 0.1, 0.5, 1]), seed=st.integers(0, 99))
def test_both_encodings_agree_with_networkx(n, p, seed):
    graph = nx.gnp_random_graph(n, p, seed=seed)
    string = nx.to_graph6_bytes(graph, header=False).decode().strip()
    for spelled in (string, nx.to_sparse6_bytes(graph).decode()):
        assert nx.utils.graphs_equal(from_graph6(spelled).to_networkx(), graph)


@pytest.mark.parametrize(
    ("string", "message"),
    [("Bgg", "not 2"), ("Bh", "bits set after"), ("B g", "cannot occur"), ("~?", "ends before")],
)
def test_damage(string, message):
    with pytest.raises(InputError, match=message):
        from_graph6(string)
