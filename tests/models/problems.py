"""Small random models as users write them. Each is (problem, X, keywords for stab2)."""

from itertools import combinations, product

import cvxpy as cp
import networkx as nx
import numpy as np

import stab2


def symmetric(n, seed):
    upper = np.triu(np.random.default_rng(seed).integers(-9, 10, (n, n)))
    return upper + upper.T


def max_cut(n, seed):
    X = cp.Variable((n, n), PSD=True)
    objective = cp.sum(cp.multiply(np.abs(symmetric(n, seed)) / 4, 1 - X))
    return cp.Problem(cp.Maximize(objective), [cp.diag(X) == 1]), X, {"form": "cut"}


def pentagon():
    X = cp.Variable((5, 5), PSD=True)
    cut = sum(1 - X[i - 1, i] for i in range(5)) / 2
    return cp.Problem(cp.Maximize(cut), [cp.diag(X) == 1]), X


def box_qp(n, seed):
    Y = cp.Variable((n + 1, n + 1), PSD=True)
    X, x = Y[1:, 1:], Y[0, 1:]
    Q = symmetric(n, seed) + 5 * np.eye(n)
    objective = cp.Minimize(cp.sum(cp.multiply(Q, X)) - Q.sum(axis=0) @ x)
    return cp.Problem(objective, [Y[0, 0] == 1, cp.diag(X) <= x]), X, {"diagonal": x}


def qubo_with_side_constraints(n, seed):
    X, x = cp.Variable((n, n), symmetric=True), cp.Variable(n, nonneg=True)
    row = cp.reshape(x, (1, n), order="C")
    model = [cp.bmat([[X, row.T], [row, np.ones((1, 1))]]) >> 0, cp.diag(X) == x, cp.sum(x) <= 3.5]
    objective = cp.sum(cp.multiply(symmetric(n, seed), X)) + cp.sum_squares(x - 0.5)
    return cp.Problem(cp.Minimize(objective), model), X, {}


def linear_program(n, seed):
    X = cp.Variable((n, n), symmetric=True)
    objective = cp.Maximize(cp.sum(cp.multiply(symmetric(n, seed), X)))
    return cp.Problem(objective, [X >= 0, X <= 1]), X, {}


def stable_set(n, seed, formulation="n+1"):
    graph = nx.cycle_graph(n) if seed % 2 else nx.from_graph6_bytes(b"HCpdQj{")
    model = stab2.theta_model(graph, formulation, nodelist=list(graph))
    return model.problem(), model.X, {"graph": graph, "nodelist": list(graph)}


def scaled(n, seed):
    problem, X, options = stable_set(n, seed, "n")
    return problem, X, options | {"scaled": True}


MODELS = [max_cut, box_qp, qubo_with_side_constraints, linear_program, stable_set, scaled]


def whole_level(problem, X, level, representation="auto", **options):
    """Return the level's value with all subsets listed, and the constraints that say so."""
    subsets = combinations(range(X.shape[0]), min(level, X.shape[0]))
    added = stab2.exact_subgraph_constraints(X, subsets, representation=representation, **options)
    listed = cp.Problem(problem.objective, problem.constraints + added)
    return listed.solve(solver="CLARABEL"), added


def with_cuts(problem, X, cuts, diagonal=None):
    """Return the value with these cuts alone, written entry by entry."""

    def entry(i, j):
        return diagonal[i] if i == j and diagonal is not None else X[i, j]

    rows = []
    for cut in cuts:
        pairs = [(i, j) for i, j in product(cut.subset, repeat=2) if i <= j]
        terms = (a * entry(*pair) for a, pair in zip(cut.a, pairs, strict=True) if a)
        rows.append(sum(terms) <= cut.b)
    return cp.Problem(problem.objective, problem.constraints + rows).solve(solver="CLARABEL")
