"""Small problems, their optima by brute force, and ways to make their trees large."""

import random
from fractions import Fraction
from math import lcm

import networkx as nx
import numpy as np

import stab2
from stab2.bounds.heuristics import PrimalHeuristic
from stab2.graphs.generators import generate
from stab2.graphs.quadratic import as_problem
from stab2.runtime.figures import float_above, float_below, plain_number
from stab2.search import node as attempt
from stab2.search import patience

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
# With `be_impatient`, each has a tree of several leaves.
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
    return -gain if problem.minimize else gain


def proved(problem, **options):
    """Return the result of a search, once the checker has confirmed all that it says."""
    result = stab2.solve(problem, **{"jobs": 1} | options)
    verdict, whole = stab2.check_certificate(result, problem), as_problem(problem)
    gain = whole.gain(whole.graph.positions(result.solution))
    assert (-verdict.upper_bound if whole.minimize else verdict.lower_bound) == gain
    if result.status == "optimal":
        assert result.exact_optimum == verdict.optimum
        assert float(result.optimum) == float(verdict.optimum) and not result.open_nodes
    else:
        assert result.optimum is verdict.optimum is None and result.open_nodes
        assert verdict.lower_bound < verdict.upper_bound
    assert result.lower_bound == plain_number(verdict.lower_bound, float_below)
    assert result.upper_bound == plain_number(verdict.upper_bound, float_above)
    return result


def be_impatient(monkeypatch):
    """Branch after two rounds of the lowest cuts, so that legacies are handed down."""
    monkeypatch.setattr(patience, "_FRESH_ROUNDS", 0)
    monkeypatch.setattr(patience, "_MOST_ROUNDS", 2)
    monkeypatch.setattr(attempt, "best_level", lambda kind: 3)


def be_blind(monkeypatch):
    """Do without the solver and the heuristics, so that the tree alone finds the optimum."""

    def find_symmetries(self, clock):
        self._findings.symmetries = self._findings.instance.symmetries(clock.deadline)
        return not clock.expired()

    monkeypatch.setattr("stab2.solver.instance._LEAST_FOR_SYMMETRY", 0)
    monkeypatch.setattr(attempt.NodeSolver, "_improve", find_symmetries)
    monkeypatch.setattr(PrimalHeuristic, "_search_from", lambda self, sets: None)


def stop_at(nodes):
    """Return a listener that presses Ctrl-C once the tree has so many nodes."""

    def listen(state):
        if state.nodes >= nodes:
            raise KeyboardInterrupt

    return listen
