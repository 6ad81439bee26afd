import json

import pytest

import stab2
from stab2.graphs.generators import generate
from stab2.search.parallel import WorkerPool
from stab2.search.settings import SearchSettings
from tests.search.searches import proved
from tests.settings import changed

NAME, ALPHA = "gnp:140,0.2,1", 22

pytestmark = pytest.mark.slow


def after_some_tasks(monkeypatch, action):
    """Act once a few subtrees have been handed over, and return the list of all of them."""
    handed, submit = [], WorkerPool.submit

    def counting(self, node, *task):
        submit(self, node, *task)
        handed.append(node)
        if len(handed) == 3:
            action()

    monkeypatch.setattr(WorkerPool, "submit", counting)
    return handed


def test_a_killed_worker_loses_nothing(cluster, cli, monkeypatch, tmp_path):
    handed, proof = after_some_tasks(monkeypatch, cluster.kill_worker), tmp_path / "proof.jsonl"
    run = cli("solve", NAME, "--scheduler", cluster.address, "--certificate", proof, "--json")
    assert json.loads(run.stdout)["optimum"] == ALPHA and "warning" not in run.stderr
    assert len(handed) > 3 and len(cluster.client.nthreads()) == 1
    assert stab2.check_certificate(proof, generate(NAME)).optimum == ALPHA


def test_a_killed_scheduler_loses_nothing(cluster, monkeypatch):
    after_some_tasks(monkeypatch, cluster.scheduler.kill)
    settings = changed(SearchSettings(), workers__least_silence=1)
    with pytest.warns(stab2.Stab2Warning, match="goes on in this process"):
        assert proved(generate(NAME), settings, scheduler=cluster.address, jobs=2).optimum == ALPHA
