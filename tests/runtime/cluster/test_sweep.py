import json
from dataclasses import replace
from itertools import repeat

import networkx as nx
import pytest

import stab2
from stab2.experiments.sweep import sweep

pytestmark = pytest.mark.slow


def test_a_killed_worker_loses_nothing_and_a_lost_connection_is_named(cluster, cli):
    graphs = [nx.gnp_random_graph(14, 0.3, seed=seed) for seed in range(24)]
    graphs.insert(9, nx.DiGraph([(0, 1)]))
    rows = []
    for row in sweep(graphs, [0, 2], executor=cluster.client):
        rows.append(row)
        if len(rows) == 8:
            cluster.kill_worker()
    assert len(cluster.client.nthreads()) == 1
    local = sweep(graphs, [0, 2], jobs=1)
    assert [replace(row, seconds=0) for row in rows] == [replace(row, seconds=0) for row in local]
    assert [row.graph for row in rows if row.error] == ["9"]

    result = cli(
        "sweep", "cycle:5", "--level", 0, "--format", "jsonl", "--scheduler", cluster.address
    )
    assert json.loads(result.stdout)["upper_bound"] == pytest.approx(5**0.5, abs=1e-4)

    rows = sweep(repeat(graphs[0]), 0, executor=cluster.client)
    next(rows)
    cluster.client.close()
    with pytest.raises(stab2.SolverError, match="lost"):
        list(rows)
