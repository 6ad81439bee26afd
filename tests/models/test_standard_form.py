import cvxpy as cp
import networkx as nx
import numpy as np
import pytest

import stab2
from stab2.models.standard_form import standard_form
from stab2.polytope.coordinates import dimension


def value_of(sdp):
    Y = cp.Variable((sdp.order, sdp.order), PSD=True)
    others = cp.Variable(len(sdp.objective) - dimension(sdp.order), nonneg=True)
    z = cp.hstack([Y[np.triu_indices(sdp.order)], others])
    return cp.Problem(cp.Maximize(sdp.objective @ z), [sdp.A @ z == sdp.b]).solve("CLARABEL")


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize(
    ("level", "representation"), [(3, "facets"), (3, "hull"), (7, "hull"), (7, "auto")]
)
def test_every_representation_of_a_max_cut_has_the_same_value(level, representation):
    sdp = standard_form(stab2.MaxCut(nx.cycle_graph(7)), level, representation=representation)
    assert value_of(sdp) == pytest.approx(6, abs=1e-4)
