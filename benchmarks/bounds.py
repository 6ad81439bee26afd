"""The targets for `stab2 bound`, as Markdown tables.

    python -m benchmarks.bounds [PART ...] [--graph NAME ...] [--time-limit SECONDS]

Parts: quality (levels 6 and 7), levels (whole levels), large, sparse, and against peers: speed
(cvxpy and SCS), csdp (csdp-theta on sparse graphs), codes (csdp-theta on Sloane's graphs 1dc).
"""

import argparse
import json
import tempfile
import warnings
from itertools import combinations, product
from pathlib import Path

import networkx as nx

import stab2
from benchmarks.instances import NAMES, load, public_file
from benchmarks.timing import STAB2, measure, print_table, timed
from stab2.graphs.convert import as_graph
from stab2.graphs.generators import generate
from stab2.runtime.blas import one_blas_thread
from stab2.runtime.figures import rounded_up

# Graph, level, the best bound in Gaar's paper at that order, and the target.
QUALITY = [
    ("CubicVT26_5", 6, 10.3201, 10.3201),
    ("MANN_a9", 6, 16.8635, 16.81),
    ("Circulant47_30", 6, 13.0516, 13.005),
    ("Paley61", 6, 7.078, 7.078),
    # No valid bound can meet this one: docs/reference/results.md shows that the level's value is 7.
    ("Paley61", 7, 6.989, 6.989),
    ("spin5", 6, 50.0, 50.005),
    ("keller4", 6, 13.4786, 12.99),
    ("brock200_1", 6, 27.1925, 26.62),
    ("c_fat200_5", 6, 58.0, 58.005),
    ("sanr200_0_9", 6, 48.7174, 47.10),
]
# Graph, level, and how many times faster than the peer.
SPEED = [
    ("keller4", 2, 3),
    ("Circulant47_30", 3, 10),
    ("MANN_a9", 3, 10),
    ("keller4", 0, 1),
    ("brock200_1", 0, 1),
    ("sanr200_0_9", 0, 1),
    ("spin5", 0, 1),
]
LARGE = ["gnp:1000,0.5,1", "gnp:1000,0.01,1"]
SPARSE_FILES = ["es60fst02.gph", "ca-netscience.mtx", "homer.col"]


def command(graph, level, time_limit, *extra):
    """Run `stab2 bound`, then `stab2 check`. Add what the two took to the JSON."""
    with tempfile.TemporaryDirectory() as folder:
        source, proof = Path(folder, "graph.col"), Path(folder, "proof.json")
        edges = "".join(f"e {i + 1} {j + 1}\n" for i, j in graph.edges.tolist())
        source.write_text(f"p edge {graph.n} {graph.m}\n{edges}")
        options = ["--level", str(level), "--time-limit", str(time_limit), "--certificate", proof]
        run = measure([*STAB2, "bound", source, "--json", *options, *extra])
        record = json.loads(run.ending) | {"wall": run.seconds, "MB": run.megabytes}
        check = measure([*STAB2, "check", proof, source, "--json"])
        assert json.loads(check.ending)["upper_bound"] == record["upper_bound"]
        return record | {"check": check.seconds, "proof MB": proof.stat().st_size / 1e6}


def quality(names, time_limit):
    yield "graph", "level", "paper", "target", "certified bound", "ended", "seconds", "MB", "met"
    limit = time_limit or 60
    for name, level, paper, target in QUALITY:
        if name in names:
            run = command(load(name), level, limit)
            met = run["upper_bound"] <= target and run["MB"] < 500 and run["wall"] < limit + 2
            ours = rounded_up(run["upper_bound"]), run["status"].replace("_", " ")
            yield name, level, paper, target, *ours, f"{run['wall']:.1f}", round(run["MB"]), met


def speed(names, time_limit):
    yield "graph", "level", "bound", "stab2, s", "SCS, s", "SCS's form", "ratio", "target", "met"
    for name, level, target in SPEED:
        if name in names:
            graph = load(name)
            runs = [stab2.bound(graph, level, seed=seed, jobs=1) for seed in range(3)]
            ours = sorted(runs, key=lambda run: run.seconds)[1]
            # ϑ has two formulations, and the peer gets the faster.
            hierarchies = ["esh"] if level else ["esh", "cesh"]
            tries = [
                (listed_peer(graph, level, h, ours.upper_bound), "listed") for h in hierarchies
            ]
            tries += [(lazy_peer(graph, level, ours.upper_bound), "lazy")] if level else []
            seconds, form = min(tries)
            ratio = seconds / ours.seconds
            times = f"{ours.seconds:.3f}", f"{seconds:.2f}", form, f"{ratio:.1f}"
            met = ratio >= target and ours.level_solved
            yield name, level, rounded_up(ours.upper_bound), *times, target, met


def listed_peer(graph, level, hierarchy, value):
    """Time cvxpy + SCS on one sparse matrix, at the loosest eps that comes within 1e-4."""
    model = stab2.hierarchy_model(graph, level, hierarchy=hierarchy, representation="facets")
    for eps in (1e-4, 1e-5, 1e-6, 1e-7, 1e-8):
        problem = model.problem()
        with one_blas_thread():
            _, seconds = timed(problem.solve, solver="SCS", eps_abs=eps, eps_rel=eps)
        if abs(problem.value - value) <= 1e-4:
            return seconds
    raise AssertionError(f"SCS finds {problem.value}, and stab2 {value}")


def lazy_peer(graph, level, value):
    """Time cvxpy + SCS with only the violated rows, at the loosest tolerance that will do."""
    for tolerance in (1e-4, 1e-5, 1e-6, 1e-7):
        model = stab2.theta_model(graph)
        options = {"solver": "SCS", "tolerance": tolerance, "jobs": 1}
        with one_blas_thread():
            found, seconds = timed(stab2.tighten, model.problem(), model.X, level, graph, **options)
        if abs(found.value - value) <= 1e-4:
            return seconds
    raise AssertionError(f"SCS finds {found.value}, and stab2 {value}")


def levels(names, time_limit):
    yield "graph", "n", "level", "ESH", "seconds", "MB", "met"
    for level in (3, 4):
        for name in names:
            if level == 3 or load(name).n <= 64:
                run = command(load(name), level, time_limit or 120)
                cost = f"{run['wall']:.1f}", round(run["MB"])
                met = run["level_solved"] and run["wall"] <= 120 and run["MB"] < 500
                yield name, run["n"], level, rounded_up(run["upper_bound"]), *cost, met


def large(names, time_limit):
    yield "graph", "ϑ is at least", "level 3", "solved", "seconds", "MB", "met"
    for spec in LARGE:
        graph = generate(spec)
        theta = command(graph, 0, 600, "--tolerance", "0.01")
        least = theta["upper_bound"] - theta["gap"]
        run = command(graph, 3, time_limit or 120)
        met = run["upper_bound"] < least and run["wall"] < 600 and run["MB"] < 2000
        ours = rounded_up(run["upper_bound"]), "yes" if run["level_solved"] else "no"
        yield spec, f"{least - 5e-4:.3f}", *ours, f"{run['wall']:.0f}", round(run["MB"]), met


def sparse(names, time_limit):
    yield "graph", "level", "time limit", "bound", "gap", "seconds", "MB", "met"
    pieces = (nx.gnp_random_graph(10, 0.3, seed) for seed in range(1500))
    scattered, big = as_graph(nx.disjoint_union_all(pieces)), generate("gnp:3000,0.00167,1")
    for name, graph, level, limit, is_met in [
        ("gnp:200,0.03,1", generate("gnp:200,0.03,1"), 3, 20, lambda run: run["level_solved"]),
        ("1500 graphs G(10, 0.3)", scattered, 0, 60, lambda run: run["level_solved"]),
        ("gnp:3000,0.00167,1", big, 0, 120, lambda run: run["gap"] < 0.0099 * run["upper_bound"]),
        ("gnp:1000,0.01,1", generate("gnp:1000,0.01,1"), 3, 10, lambda run: True),
    ]:
        run = command(graph, level, limit)
        met = is_met(run) and run["wall"] < 1.1 * limit and run["MB"] < 2000
        ours = rounded_up(run["upper_bound"]), f"{run['gap']:.2g}"
        yield name, level, limit, *ours, f"{run['wall']:.1f}", round(run["MB"]), met


def csdp(names, time_limit):
    with warnings.catch_warnings(action="ignore"):  # of loops
        files = {name: stab2.read_graph(public_file("graphs", name)) for name in SPARSE_FILES}
    graphs = {name: as_graph(graph) for name, graph in files.items()}
    graphs["geometric"] = as_graph(nx.random_geometric_graph(200, 0.11, seed=1))
    for spec in ("gnp:200,0.03,1", "gnp:500,0.012,1", "gnp:200,0.1,1", "gnp:100,0.5,1"):
        graphs[spec] = generate(spec)
    return against_csdp(graphs, time_limit)


def codes(names, time_limit):
    graphs = {f"1dc.{2**length}": single_deletion_graph(length) for length in (6, 7, 8)}
    return against_csdp(graphs, time_limit)


def single_deletion_graph(length):
    """Join two binary words of this length if deleting one bit from each can make them equal."""
    words = product("01", repeat=length)
    shortened = [{word[:i] + word[i + 1 :] for i in range(length)} for word in words]
    graph = nx.empty_graph(len(shortened))
    graph.add_edges_from((u, v) for u, v in combinations(graph, 2) if shortened[u] & shortened[v])
    return as_graph(graph)


def against_csdp(graphs, time_limit):
    """Yield the table of ϑ. The ratio is the time of csdp-theta divided by that of stab2."""
    yield "graph", "n", "m", "ϑ", "csdp-theta, s", "`stab2.bound`, s", "ratio", "command, s", "met"
    for name, graph in graphs.items():
        whole = command(graph, 0, time_limit or 600)
        seconds = sorted(timed(stab2.bound, graph, 0)[1] for _ in range(3))[1]
        with tempfile.TemporaryDirectory() as folder:
            edges = "".join(f"{i + 1} {j + 1}\n" for i, j in graph.edges)
            Path(folder, "graph").write_text(f"{graph.n}\n{graph.m}\n{edges}")
            theirs = measure(["csdp-theta", Path(folder, "graph")])
        assert abs(float(theirs.ending.split()[-1]) - whole["upper_bound"]) < 2e-4
        ratio = theirs.seconds / seconds
        times = f"{theirs.seconds:.2f}", f"{seconds:.3f}", f"{ratio:.3g}", f"{whole['wall']:.2f}"
        yield name, graph.n, graph.m, rounded_up(whole["upper_bound"]), *times, ratio > 1 / 1.5


def run_parts(description, functions):
    parts = {part.__name__: part for part in functions}
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", metavar="PART")
    parser.add_argument("--graph", nargs="+", choices=NAMES, default=NAMES, metavar="NAME")
    parser.add_argument("--time-limit", type=float, metavar="SECONDS")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"no part is called {unknown.pop()}")

    for name in (name for name in parts if name in (arguments.parts or parts)):
        print_table(parts[name](arguments.graph, arguments.time_limit))


if __name__ == "__main__":
    # A child's peak memory starts from its parent's, so the part that loads cvxpy comes last.
    run_parts(__doc__, [quality, levels, large, sparse, csdp, codes, speed])
