"""Show that a change to the code leaves every result as it was, to the last bit.

    python -m benchmarks.replay record before.json             # on the old commit
    python -m benchmarks.replay compare before.json [GROUP ...]  # on the new one

Each run has a fixed seed, one job and no time limit, and uses only the public interface. Its
result, its history and its certificate are reduced to a digest each. Floating point differs
between machines and libraries, so a recording holds only where it was made.
"""

import hashlib
import json
import os
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import redirect_stderr, redirect_stdout
from functools import partial
from io import BytesIO, StringIO, TextIOWrapper
from itertools import combinations, permutations
from pathlib import Path
from typing import Any


def standing_clock() -> float:
    return 0.0


# A search reports and saves when enough time has passed. With a clock that stands still, it does
# so at the same places in every run. This has to come before stab2 is imported.
time.monotonic = standing_clock

import cvxpy as cp  # noqa: E402
import networkx as nx  # noqa: E402
import numpy as np  # noqa: E402

import stab2  # noqa: E402
from stab2.cli.app import main as command_line  # noqa: E402

Digests = dict[str, str]
Runs = Iterator[tuple[str, Callable[[], Digests]]]


def digest(value: object) -> str:
    content = value if isinstance(value, bytes) else repr(value).encode()
    return hashlib.sha256(content).hexdigest()[:16]


def certificate_digest(result: object) -> str:
    stab2.write_certificate("proof.json", result)
    return digest(Path("proof.json").read_bytes())


def random_graph(n: int, density: float, seed: int = 1) -> nx.Graph:
    return nx.gnp_random_graph(n, density, seed)


def random_matrix(n: int, seed: int = 1, density: float = 1) -> np.ndarray:
    random = np.random.default_rng(seed)
    return random.integers(-9, 10, (n, n)) * (random.random((n, n)) < density)


def weighted(graph: nx.Graph, weight_of: Callable[[np.random.Generator], Any]) -> nx.Graph:
    """Give every vertex and every edge a random weight."""
    random = np.random.default_rng(2)
    nx.set_node_attributes(graph, {v: weight_of(random) for v in graph}, "weight")
    nx.set_edge_attributes(graph, {edge: weight_of(random) for edge in graph.edges}, "weight")
    return graph


def whole(random: np.random.Generator) -> int:
    return int(random.integers(1, 30))


def real(random: np.random.Generator) -> float:
    return random.uniform(-0.3, 1)


def huge(random: np.random.Generator) -> int:
    return whole(random) * 10**70 + whole(random)


def pieces() -> nx.Graph:
    """Return a graph with equal components, a simplicial vertex and an isolated one."""
    parts = [nx.cycle_graph(7), nx.cycle_graph(7), nx.petersen_graph(), random_graph(18, 0.3)]
    return nx.disjoint_union_all([*parts, nx.lollipop_graph(4, 3), nx.empty_graph(1)])


def joined_pieces(count: int) -> nx.Graph:
    """Return copies of a graph on which ϑ is far from α, with a few edges between them."""
    graph = nx.disjoint_union_all([nx.complement(nx.mycielski_graph(5))] * count)
    graph.add_edges_from(random_graph(len(graph), 0.02).edges)
    return graph


def paley(q: int) -> nx.Graph:
    return nx.Graph(nx.paley_graph(q))


def bound(problem: object, **options: Any) -> Digests:
    result = stab2.bound(problem, jobs=1, **options)
    values = result.lower_bound, result.upper_bound, result.gap, result.optimum
    return {
        "summary": f"{result!r} in {result.rounds} rounds",
        "result": digest((values, result.solution, result.level_solved)),
        "history": digest([state[1:] for state in result.history]),
        "X": digest(result.X.tobytes()),
        "certificate": certificate_digest(result),
    }


def bound_runs() -> Runs:
    small = random_graph(24, 0.25)
    by_weight = {"weight": "weight"}
    runs: dict[str, tuple[object, dict[str, Any]]] = {
        "theta": (random_graph(60, 0.1), {"level": 0}),
        "theta of a dense graph": (random_graph(120, 0.6), {"level": 0}),
        "level 2": (random_graph(40, 0.3), {}),
        "level 3, another seed": (small, {"level": 3, "seed": 5}),
        "level 5": (random_graph(48, 0.3), {"level": 5, "tolerance": 1e-2}),
        "level 9": (paley(17), {"level": 9, "tolerance": 1e-2}),
        "symmetric": (paley(29), {"level": 4}),
        "cesh": (paley(17), {"level": 3, "hierarchy": "cesh"}),
        "sesh": (random_graph(18, 0.4), {"level": 3, "hierarchy": "sesh"}),
        "components": (pieces(), {"level": 3}),
        "no solver needed": (nx.path_graph(9), {}),
        "weights": (weighted(random_graph(60, 0.3), whole), {"level": 3} | by_weight),
        "subsets": (small, {"subsets": [*combinations(range(9), 4), range(10, 19)]}),
        "stop at alpha": (random_graph(45, 0.2), {"level": 4, "stop_at_alpha": True}),
        "interior point start": (
            random_graph(300, 0.012),
            {"level": 3, "stop_at_alpha": True, "tolerance": 0.3},
        ),
        "pairs": (random_graph(50, 0.3), {"level": 0, "pairs": 120, "tolerance": 1e-2}),
        "pairs in steps": (
            random_graph(110, 0.3),
            {"level": 2, "pairs": 420, "tolerance": 0.1},
        ),
        "all pairs, symmetric": (paley(29), {"level": 0, "pairs": "all"}),
        "pairs, symmetric": (paley(37), {"level": 2, "pairs": 100, "tolerance": 1e-2}),
        "dense subgraphs": (random_graph(40, 0.5), {"dense_subgraphs": True, "tolerance": 1e-2}),
        "clarabel": (nx.from_graph6_bytes(b"HCpdQj{"), {"level": 3, "solver": "clarabel"}),
        "scs": (nx.cycle_graph(9), {"level": 3, "solver": "scs"}),
        "max-cut, level 0": (stab2.MaxCut(random_graph(50, 0.4)), {"level": 0}),
        "max-cut": (stab2.MaxCut(weighted(random_graph(30, 0.5), real)), {}),
        "max-cut, level 5": (
            stab2.MaxCut(random_graph(44, 0.5)),
            {"level": 5, "stop_at_alpha": True},
        ),
        "max-cut, components": (stab2.MaxCut(pieces()), {}),
        "qubo": (stab2.Qubo(random_matrix(25)), {"level": 3}),
        "qubo on a graph": (stab2.Qubo(random_matrix(24) / 7, small, minimize=True), {}),
        "qubo with pairs": (stab2.Qubo(random_matrix(16, 4)), {"level": 0, "pairs": 30}),
    }
    for name, (problem, options) in runs.items():
        yield name, partial(bound, problem, **options)


def solve(problem: object, **options: Any) -> Digests:
    checkpoint = Path("search.log")
    checkpoint.unlink(missing_ok=True)
    result = stab2.solve(problem, jobs=1, checkpoint=checkpoint, **options)
    digests = {
        "summary": repr(result),
        "result": digest((result.lower_bound, result.upper_bound, result.solution)),
        "history": digest([state[1:] for state in result.history]),
        "certificate": certificate_digest(result),
        "checkpoint": digest(checkpoint.read_bytes()),
    }
    lines = checkpoint.read_bytes().splitlines(keepends=True)
    checkpoint.write_bytes(b"".join(lines[: len(lines) * 3 // 4]))
    resumed = stab2.solve(problem, jobs=1, checkpoint=checkpoint, **options)
    return digests | {"resumed": certificate_digest(resumed)}


def solve_runs() -> Runs:
    by_weight = {"weight": "weight"}
    runs: dict[str, tuple[object, dict[str, Any]]] = {
        "stable set": (random_graph(130, 0.2), {}),
        "stable set, another seed": (random_graph(140, 0.5), {"seed": 3}),
        "symmetric": (paley(101), {}),
        "components": (pieces(), {}),
        "loosely joined pieces": (joined_pieces(9), {}),
        "whole weights": (weighted(random_graph(140, 0.3), whole), by_weight),
        "real weights": (weighted(random_graph(60, 0.3), real), by_weight),
        "huge weights": (weighted(random_graph(30, 0.3), huge), by_weight),
        "max-cut": (stab2.MaxCut(random_graph(90, 0.5)), {}),
        "max-cut, real weights": (stab2.MaxCut(weighted(random_graph(24, 0.5), real)), {}),
        "max-cut, huge weights": (stab2.MaxCut(weighted(random_graph(16, 0.5), huge)), {}),
        "max-cut, symmetric": (stab2.MaxCut(paley(41)), {}),
        "max-cut, components": (stab2.MaxCut(pieces()), {}),
        "qubo": (stab2.Qubo(random_matrix(40) / 3, minimize=True), {}),
        "sparse qubo": (stab2.Qubo(random_matrix(60, 2, 0.02)), {}),
        "qubo on a graph": (stab2.Qubo(random_matrix(50, 3) / 7, random_graph(50, 0.1)), {}),
    }
    for name, (problem, options) in runs.items():
        yield name, partial(solve, problem, **options)


def tighten(form: str, n: int, level: int, **options: Any) -> Digests:
    weights = random_matrix(n) + random_matrix(n).T
    if form == "cut":
        X = cp.Variable((n, n), PSD=True)
        problem = cp.Problem(cp.Maximize(cp.sum(cp.multiply(weights, X))), [cp.diag(X) == 1])
    elif "graph" in options:
        model = stab2.theta_model(options["graph"], "n" if options.get("scaled") else "n+1")
        problem, X = model.problem(), model.X
    else:
        Y = cp.Variable((n + 1, n + 1), PSD=True)
        X, options["diagonal"] = Y[1:, 1:], Y[0, 1:]
        constraints = [Y[0, 0] == 1, cp.diag(X) <= Y[0, 1:]]
        problem = cp.Problem(cp.Minimize(cp.sum(cp.multiply(weights, X))), constraints)
    result = stab2.tighten(problem, X, level, form=form, jobs=1, **options)
    return {
        "summary": f"{result.value!r}, {result.status} in {len(result.history)} rounds",
        "history": digest([state[1:] for state in result.history]),
        "cuts": digest(result.cuts),
        "X": digest(result.X.tobytes()),
    }


def separate(order: int, **options: Any) -> Digests:
    vectors = np.random.default_rng(0).random((20, 4)) / 2
    found = stab2.separate(vectors @ vectors.T, order, jobs=1, **options)
    return {"summary": f"{len(found.cuts)} cuts", "cuts": digest(found.cuts)}


def tighten_runs() -> Runs:
    scs, clarabel = {"solver": "SCS"}, {"solver": "CLARABEL"}
    graph = random_graph(16, 0.4)
    yield "triangles", partial(tighten, "cut", 30, 3, **scs)
    yield "pentagons", partial(tighten, "cut", 18, 5, **clarabel)
    yield "one orbit", partial(tighten, "cut", 16, 5, orbits="pentagonal", **scs)
    yield "box", partial(tighten, "boolean", 14, 3, max_rounds=2, **scs)
    yield "stable set", partial(tighten, "boolean", 16, 4, graph=graph, **clarabel)
    yield "scaled", partial(tighten, "boolean", 16, 3, graph=graph, scaled=True, **scs)
    yield "level 9", partial(tighten, "cut", 14, 9, **scs)
    yield "separate", partial(separate, 4)
    yield "separate by local search", partial(separate, 7, exhaustive=False)
    yield "separate by projection", partial(separate, 9, exhaustive=False, most=2000)


def command(*arguments: str) -> Digests:
    """Run a command. Digest what it prints, and the files whose names start with "out"."""
    printed = TextIOWrapper(BytesIO(), "utf-8", write_through=True)
    try:
        with redirect_stdout(printed), redirect_stderr(StringIO()):
            command_line([*arguments, "--jobs", "1"])
    except SystemExit as stop:
        if stop.code:
            raise RuntimeError(f"{arguments} ended with status {stop.code}") from None
    output = printed.detach().getvalue()
    digests = {"printed": digest(output)}
    size = len(output)
    for path in sorted(Path().glob("out*")):
        digests[path.name] = digest(path.read_bytes())
        size += path.stat().st_size
        path.unlink()
    return {"summary": f"{size} bytes"} | digests


def write_points(name: str, points: Any) -> str:
    rows = [" ".join(map(str, point)) for point in points]
    header = f"DIM = {len(rows[0].split())}\nCONV_SECTION\n"
    Path(name).write_text(header + "\n".join(rows) + "\nEND\n")
    return name


def traf_runs() -> Runs:
    random = np.random.default_rng(0)
    sides = np.arange(64)[:, None] >> np.arange(7) & 1
    cuts = {
        n: [[x[i] ^ x[j] for i, j in combinations(range(n), 2)] for x in sides[: 2 ** (n - 1)]]
        for n in (4, 6, 7)
    }
    orders = [
        [int(p[i] < p[j]) for i, j in combinations(range(5), 2)] for p in permutations(range(5))
    ]
    files = [
        write_points("cut4.poi", cuts[4]),
        write_points("cut6.poi", cuts[6]),
        write_points("cut7.poi", cuts[7]),
        write_points("orders.poi", orders),
        write_points("flat.poi", permutations(range(5))),
        write_points("random.poi", random.integers(-20, 20, (60, 6))),
        write_points("long.poi", random.integers(-(10**15), 10**15, (24, 5))),
    ]
    for file in files:
        yield file, partial(command, "traf", file, "--output", "out.ieq")
        yield f"{file} by orbits", partial(command, "traf", file, "--orbits", "--json")
    for file in files[1:5]:
        certified = "traf", file, "--orbits", "--certificate", "out.txt", "--output", "-"
        yield f"{file} certified", partial(command, *certified)
    command("traf", "orders.poi", "--output", "orders.ieq")
    yield "orders.ieq", partial(command, "traf", "orders.ieq", "-v", "--output", "out.poi")
    yield "cut6.poi for cdd", partial(command, "traf", "cut6.poi", "--output", "out.ine")
    yield "facets 6", partial(command, "facets", "6", "--recompute", "--orbits", "--json")


GROUPS = {"bound": bound_runs, "solve": solve_runs, "tighten": tighten_runs, "traf": traf_runs}


def run_groups(groups: list[str]) -> Iterator[tuple[str, Digests]]:
    for group in groups or GROUPS:
        for name, run in GROUPS[group]():
            start = time.process_time()
            digests = run()
            print(f"{group}: {name}: {digests['summary']} ({time.process_time() - start:.1f} s)")
            yield f"{group}: {name}", digests


def main(action: str, file: str, *groups: str) -> None:
    recording = Path(file).resolve()
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        os.environ["STAB2_CACHE_DIR"] = folder
        results = dict(run_groups(list(groups)))
    if action == "record":
        recording.write_text(json.dumps(results, indent=1))
        return
    recorded = json.loads(recording.read_text())
    different = [name for name, digests in results.items() if digests != recorded[name]]
    for name in different:
        changed = sorted({key for key, _ in results[name].items() ^ recorded[name].items()})
        print(f"DIFFERENT: {name}: {', '.join(changed)}")
    print(f"{len(results) - len(different)} of {len(results)} runs are as recorded")
    sys.exit(bool(different))


if __name__ == "__main__":
    if len(sys.argv) < 3 or sys.argv[1] not in ("record", "compare"):
        sys.exit(__doc__)
    main(*sys.argv[1:])
