"""The rule "crown": the part of a stable set problem that the LP of its edges decides.

That LP maximises Σ w_v x_v under x_u + x_v ≤ 1. By a theorem of Nemhauser and Trotter, some best
stable set holds all vertices at which an optimum of the LP is 1. They are the *crown*. The LP's
dual is a largest flow in which each vertex sends up to its weight to its neighbours, and receives
up to as much. What flows between the crown and its neighbours is the proof.
"""

from typing import Any

import numpy as np

from stab2.graphs.multiples import common_divisor
from stab2.presolve._flow import Pseudoflow
from stab2.presolve.adjacency import Adjacency
from stab2.presolve.settings import PresolveSettings
from stab2.presolve.subproblem import Child, Rule, Subproblem, fix_vertices
from stab2.runtime.arrays import Flags, Integers
from stab2.runtime.deadline import Deadline


def find_crown(
    subproblem: Subproblem, settings: PresolveSettings, deadline: Deadline
) -> Rule | None:
    """Return the crown of an optimum of the LP that has as few fractional entries as possible."""
    if deadline.has_passed() or not _may_have_crown(subproblem):
        return None
    weights = np.maximum(subproblem.weights, 0) // common_divisor(subproblem.gains)
    adjacency = Adjacency.of(subproblem.n, subproblem.edges)
    flow = Pseudoflow(
        adjacency.starts, adjacency.heads, adjacency.opposite_arcs(), weights.tolist()
    )
    while not flow.advance():
        if deadline.has_passed():
            return None

    amounts = np.array(flow.amounts, dtype=object)
    is_used = amounts.astype(bool)
    senders = subproblem.edges.ravel()[adjacency.places[is_used] ^ 1]
    receivers = adjacency.heads[is_used]
    can_send_more, can_receive_more = np.array(flow.slacks, dtype=bool).reshape(2, -1)
    has_slack = can_send_more | can_receive_more
    is_in_crown = _ones_of_the_lp(subproblem.edges, senders, receivers, has_slack)
    is_in_crown &= weights.astype(bool)
    if not is_in_crown.any():
        return None
    entries = np.column_stack([receivers, senders, amounts[is_used]])[is_in_crown[senders]]
    return {"crown": np.flatnonzero(is_in_crown).tolist(), "flow": entries.tolist()}


def take_crown(parent: Subproblem, rule: Rule) -> list[Child]:
    """Apply a rule "crown": the only child lacks the crown, which is taken, and its neighbours."""
    is_fixed = parent.vector(rule["crown"])
    taken = np.flatnonzero(is_fixed)
    is_fixed[parent.edges[is_fixed[parent.edges].any(axis=1)]] = True
    return [fix_vertices(parent, is_fixed, taken)]


def _may_have_crown(subproblem: Subproblem) -> bool:
    """Tell whether the neighbours of some vertex have at most about half of all the weight.

    A crown weighs as much as its neighbours, so each of its vertices passes this test.
    """
    weights = np.zeros(subproblem.n)
    weights[subproblem.pairs[:, 0]] = np.maximum(subproblem.approximate_gains(), 0)
    around = np.zeros(subproblem.n)
    for ends, others in (subproblem.edges.T, subproblem.edges.T[::-1]):
        around += np.bincount(ends, weights[others], minlength=subproblem.n)
    # The factor is a little below 2, so that rounding loses no crown.
    return bool((1.999 * around < weights.sum()).any())


def _ones_of_the_lp(
    edges: Integers, senders: Integers, receivers: Integers, has_slack: Flags
) -> Flags:
    """Return where an optimum of the LP is 1, if it is integral wherever some optimum is.

    By complementary slackness, the optima satisfy implications between the statements "x_v is 1",
    which has the number v, and "x_v is 0", which has the number n + v. As in 2-SAT, x_v has to be ½
    if the two imply each other. Otherwise the one that is later in a topological order can hold.
    """
    from scipy.sparse import coo_array, csgraph

    n = len(has_slack)
    first, second = edges.T
    loose = np.flatnonzero(has_slack)
    implications = [
        # The neighbours of a 1 are 0.
        (first, n + second),
        (second, n + first),
        # An edge with flow has the sum 1.
        (n + senders, receivers),
        (n + receivers, senders),
        # A vertex that has not used up its weight is 1.
        (n + loose, loose),
    ]
    premises, conclusions = np.hstack(implications, dtype=np.intc)
    is_arc = np.ones(len(premises), dtype=bool)
    matrix: Any = coo_array((is_arc, (premises, conclusions)), shape=(2 * n, 2 * n))
    _, labels = csgraph.connected_components(matrix, connection="strong")
    # scipy numbers the components against a topological order, but does not promise to.
    if (labels[premises] < labels[conclusions]).any():
        return np.zeros(n, dtype=bool)
    return labels[:n] < labels[n:]
