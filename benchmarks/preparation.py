"""Preparing a dense QUBO and a sparse clique problem, against a tenth of the entries.

python -m benchmarks.preparation

A run with a time limit of next to nothing does all that comes before the solver's first step. It
also finds a first solution and a first bound.
"""

import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np
from scipy import io, sparse

import stab2
from benchmarks.timing import timed
from stab2.cli.problem_input import ProblemInput
from stab2.graphs.convert import as_graph

ORDERS = (632, 2000)  # The second has ten times the entries.
MOST_GROWTH = 15
NO_TIME = 1e-9
RUNS = 3

Loader = Callable[[], object]


def loaders(n: int, folder: Path) -> Iterator[tuple[str, Loader]]:
    """Yield a name for each kind of input, and the function that makes a problem of it."""
    random = np.random.default_rng(0)
    whole, real = random.integers(-100, 101, (n, n)), random.normal(size=(n, n))
    yield "array of integers", partial(stab2.Qubo, whole)
    yield "array of doubles", partial(stab2.Qubo, real)
    np.savetxt(folder / "whole.txt", whole, fmt="%d")
    np.savetxt(folder / "real.txt", real)
    io.mmwrite(folder / "whole.mtx", sparse.coo_array(whole))
    read = ProblemInput("qubo", None, False, False, None).load
    yield "text of integers", partial(read, str(folder / "whole.txt"))
    yield "text of 19 digits", partial(read, str(folder / "real.txt"))
    yield "Matrix Market", partial(read, str(folder / "whole.mtx"))
    yield "complement of a sparse graph", as_graph(nx.barabasi_albert_graph(n, 4, 0)).complement


def seconds(load: Loader, method: Callable[..., object]) -> tuple[float, float]:
    """Return the least time for making the problem, and for that and the run together."""
    loading, whole = [], []
    for _ in range(RUNS):
        problem, first = timed(load)
        _, second = timed(partial(method, problem, time_limit=NO_TIME, jobs=1))
        loading.append(first)
        whole.append(first + second)
    return min(loading), min(whole)


def main() -> None:
    print(f"| Order {ORDERS[1]} | problem, s | `bound`, s | growth | `solve`, s | growth | met |")
    print("|---|--:|--:|--:|--:|--:|---|")
    with tempfile.TemporaryDirectory() as first, tempfile.TemporaryDirectory() as second:
        inputs = zip(loaders(ORDERS[0], Path(first)), loaders(ORDERS[1], Path(second)), strict=True)
        for (name, small), (_, large) in inputs:
            cells, is_met = [], True
            for method in (stab2.bound, stab2.solve):
                _, short = seconds(small, method)
                loading, long = seconds(large, method)
                cells += [f"{long:.1f}", f"{long / short:.0f}"]
                is_met &= long / short <= MOST_GROWTH
            print(f"| {name} | {loading:.1f} | {' | '.join(cells)} | {'yes' if is_met else 'NO'} |")


if __name__ == "__main__":
    main()
