"""Calls from threads and from workers work, and leave the user's process as it was."""

import gc
import signal
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import stab2
from tests.models.problems import max_cut
from tests.search.searches import EAGER, search


def state_of_the_process():
    return {
        "filters": list(warnings.filters),
        "showwarning": warnings.showwarning,
        "main": sys.modules["__main__"],
        "threads": [library["num_threads"] for library in threadpool_info()],
        "handlers": [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)],
        "collects": gc.isenabled(),
        "digits": sys.get_int_max_str_digits(),
        "numpy": np.geterr(),
    }


def tightened(seed, solver):
    problem, X, options = max_cut(7, seed)
    return round(stab2.tighten(problem, X, 3, solver=solver, **options).value, 2)


CALLS = {
    "read_graph": lambda seed, file: stab2.read_graph(file).number_of_edges(),
    "bound": lambda seed, _: stab2.bound(nx.gnp_random_graph(16, 0.3, seed), 3).optimum,
    "solve": lambda seed, _: search(stab2.MaxCut(nx.cycle_graph(5 + seed)), EAGER, jobs=2).optimum,
    "scs": lambda seed, _: tightened(seed, "scs"),
    "clarabel": lambda seed, _: tightened(seed, "clarabel"),
    "facet_table": lambda seed, _: stab2.facet_table(2 + seed, recompute=True).count,
    "Polyhedron": lambda seed, _: stab2.Polyhedron(np.eye(2 + seed, dtype=int)).inequalities,
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_several_threads_get_their_answers_and_change_nothing(call, tmp_path):
    nx.write_graphml(nx.gnp_random_graph(60, 0.3, 1), file := tmp_path / "graph.graphml")
    # These calls also load the libraries, some of which add filters of their own.
    expected = [call(seed, file) for seed in range(4)]
    interval = sys.getswitchinterval()
    with threadpool_limits(2):
        before = state_of_the_process()
        sys.setswitchinterval(1e-5)
        try:
            with ThreadPoolExecutor(4) as threads:
                found = list(threads.map(call, [*range(4)] * 2, [file] * 8))
        finally:
            sys.setswitchinterval(interval)
        assert found == expected * 2
        assert state_of_the_process() == before


# It starts workers twice, and has no `if __name__ == "__main__"`.
WORK = """
import networkx as nx, stab2
from stab2.runtime.clock import Clock
from stab2.search.settings import SearchSettings, WorkerSettings
from stab2.search.solve import run_search

EAGER = SearchSettings(workers=WorkerSettings(most_seconds_alone=0))

def work(n):
    [row] = stab2.sweep([nx.cycle_graph(n)], jobs=2)
    cut = run_search(stab2.MaxCut(nx.cycle_graph(n)), Clock(jobs=2), jobs=2, settings=EAGER)
    return row.alpha, cut.optimum
"""
HOSTS = {
    "script": "from work import work\nprint([work(5)])",
    "joblib": """
from joblib import Parallel, delayed
from work import work
print(Parallel(2)([delayed(work)(5)]))
""",
    "daemon": """
import multiprocessing
from work import work
if __name__ == "__main__":
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        print(pool.map(work, [5]))
""",
}


@pytest.mark.slow
@pytest.mark.parametrize("host", HOSTS.values(), ids=HOSTS)
def test_workers_start_from_anywhere_and_print_nothing(host, tmp_path):
    (tmp_path / "work.py").write_text(WORK)
    (tmp_path / "host.py").write_text(host)
    run = subprocess.run([sys.executable, "host.py"], cwd=tmp_path, capture_output=True, text=True)
    assert (run.stdout, run.stderr) == ("[(2, 4)]\n", "")
