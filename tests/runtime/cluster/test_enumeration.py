import socket
from functools import partial

import pytest

import stab2
from stab2.polytope.tables import cache
from stab2.runtime import executors, storage

pytestmark = pytest.mark.slow


def test_a_worker_killed_midway_changes_nothing(cluster, cli):
    messages = []

    def kill_at_the_large_facets(message):
        messages.append(message)
        if len(messages) == 20:
            cluster.kill_worker()

    table = stab2.facet_table(
        6, recompute=True, executor=cluster.client, progress=kill_at_the_large_facets
    )
    assert len(cluster.workers) == 1
    assert len(messages) > 30
    assert table == stab2.facet_table(6)

    own = storage.cache_folder() / "facets-k6.txt"
    own.unlink()
    run = cli("facets", 6, "--recompute", "--orbits", "--scheduler", cluster.address, "--jobs", 3)
    assert run.returncode == 0
    assert own.read_bytes() == (cache.SHIPPED / own.name).read_bytes()


def test_a_scheduler_that_does_not_answer_is_named(cli, monkeypatch):
    monkeypatch.setattr(executors, "connect", partial(executors.connect, timeout_seconds=0.5))
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        run = cli("facets", 3, "--recompute", "--scheduler", address)
    assert run.returncode == 1
    assert f"no Dask scheduler answers at {address}" in run.stderr


def test_a_cluster_writes_a_certificate_that_holds(cluster, tmp_path):
    stab2.facet_table(6, certificate=tmp_path / "k6.txt", executor=cluster.client)
    assert stab2.check_completeness(tmp_path / "k6.txt").table.count == 116764
