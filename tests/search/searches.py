"""Small problems, their optima by brute force, and ways to make their trees large."""

import random
from fractions import Fraction
from math import lcm

import networkx as nx
import numpy as np

import stab2
from stab2.graphs.generators import generate
from stab2.graphs.quadratic import as_problem
from stab2.runtime.clock import Clock
from stab2.runtime.figures import float_above, float_below, plain_number
from stab2.search.settings import SearchSettings
from stab2.search.solve import run_search
from tests.settings import changed

# Leave even small and sparse problems to the semidefinite bound and to branching.
SEMIDEFINITE = changed(
    SearchSettings(),
    node__presolve__skipped_steps=frozenset(
        {"cliques", "cheap elimination", "reductions", "crown", "blocks", "elimination"}
    ),
    node__linear__is_enabled=False,
)
# Branch after two rounds of the lowest cuts, so that warm starts are handed down.
IMPATIENT = changed(
    SEMIDEFINITE,
    node__level=3,
    node__tailing_off__least_rounds_from_cold_start=0,
    node__tailing_off__most_rounds=2,
)
# Do without the solver and the heuristics, so that the tree alone finds the optimum.
BLIND = changed(
    SEMIDEFINITE,
    node__solves_relaxation=False,
    node__bound__heuristic__is_enabled=False,
    node__bound__symmetry_min_order=0,
)
# Start the workers at once, however short the search is.
EAGER = changed(SEMIDEFINITE, workers__most_seconds_alone=0)

KINDS = ["stable", "maxcut", "qubo"]
WHOLE_WEIGHTS = [lambda r: 1, lambda r: r.randint(1, 3), lambda r: r.randint(1, 200)]
WEIGHTS = [
    *WHOLE_WEIGHTS,
    lambda r: r.randint(-3, 9),
    lambda r: r.uniform(-0.3, 1),
    lambda r: r.choice([0.1, 0.2, 0.3]),
    lambda r: Fraction(r.randint(1, 9), r.randint(1, 9)),
    lambda r: 10**20 + r.randint(0, 3),
    lambda r: 10.0 ** r.randint(-150, 150),
]


_Q = np.random.default_rng(1).integers(-9, 10, (50, 50))
# With the settings `IMPATIENT`, each has a tree of several leaves.
BRANCHING = {
    "stable": as_problem(generate("gnp:70,0.3,1")),
    "maxcut": stab2.MaxCut(nx.gnp_random_graph(44, 0.5, 1)),
    "qubo": stab2.Qubo(_Q, minimize=True),
}


def random_problem(kind, seed, orders, weights=WEIGHTS):
    """Return a problem on a random graph, or on a symmetric one."""
    r = random.Random(seed)
    n, weight = r.choice(orders), r.choice(weights)
    graph = nx.gnp_random_graph(n, r.uniform(0.1, 0.7), seed)
    if n > 4 and r.random() < 0.25:
        graph, weight = nx.circulant_graph(n, r.sample(range(1, n // 2 + 1), 2)), weights[0]
    if kind == "stable":
        return as_problem(graph, {v: weight(r) for v in graph})
    if kind == "maxcut":
        signs = r.choice([[1], [1, -1]])
        nx.set_edge_attributes(
            graph, {e: weight(r) * r.choice(signs) for e in graph.edges}, "weight"
        )
        return stab2.MaxCut(graph)
    Q = [[weight(r) * r.choice([0, 1, -1]) for _ in graph] for _ in graph]
    return stab2.Qubo(Q, r.choice([None, graph]), minimize=r.random() < 0.5)


def best_gain(kind, n, edges, terms):
    x = (np.arange(2**n)[:, None] >> np.arange(n) & 1).astype(bool)
    for i, j in edges:
        x = x[~(x[:, i] & x[:, j])]
    scale, values = lcm(*(c.denominator for c in terms.values())), np.zeros(len(x), dtype=object)
    for (i, j), c in terms.items():
        values[x[:, i] ^ x[:, j] if kind == "maxcut" else x[:, i] & x[:, j]] += int(c * scale)
    return Fraction(values.max(), scale)


def brute_force(problem):
    gain = best_gain(problem.kind, problem.n, problem.graph.edges, problem.gains)
    return problem.offset + (-gain if problem.minimize else gain)


def search(problem, settings, time_limit=None, jobs=1, **options):
    """Return what `stab2.solve` would, with other settings."""
    clock = Clock(time_limit, jobs)
    return run_search(as_problem(problem), clock, jobs=jobs, settings=settings, **options)


def proved(problem, settings=None, **options):
    """Return the result of a search, once the checker has confirmed all that it says."""
    if settings is None:
        result = stab2.solve(problem, **{"jobs": 1} | options)
    else:
        result = search(problem, settings, **options)
    verdict, whole = stab2.check_certificate(result, problem), as_problem(problem)
    gain = whole.gain(whole.graph.positions(result.solution))
    value = verdict.upper_bound if whole.minimize else verdict.lower_bound
    assert value == whole.offset + (-gain if whole.minimize else gain)
    if result.status == "optimal":
        assert result.exact_optimum == verdict.optimum
        assert float(result.optimum) == float(verdict.optimum) and not result.open_nodes
    else:
        assert result.optimum is verdict.optimum is None
        assert (result.open_nodes == 0) == (result.status == "gap")
        assert verdict.lower_bound < verdict.upper_bound
    assert result.lower_bound == plain_number(verdict.lower_bound, float_below)
    assert result.upper_bound == plain_number(verdict.upper_bound, float_above)
    return result


def stop_at(nodes):
    """Return a listener that presses Ctrl-C once the tree has so many nodes."""

    def listen(state):
        if state.nodes >= nodes:
            raise KeyboardInterrupt

    return listen


def spin_glass(coupling, seed=0):
    """Return the QUBO of 36 spins on a torus with couplings of ±``coupling``, in its arithmetic."""
    r = random.Random(seed)
    torus = nx.convert_node_labels_to_integers(nx.grid_2d_graph(6, 6, periodic=True))
    Q = [[0] * len(torus) for _ in torus]
    for i, j in torus.edges:
        J = r.choice([coupling, -coupling])
        Q[i][j] += 4 * J
        Q[i][i] -= 2 * J
        Q[j][j] -= 2 * J
    return stab2.Qubo(Q, minimize=True)
