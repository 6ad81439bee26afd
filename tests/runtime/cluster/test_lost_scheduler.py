import os
import signal
import subprocess
import time

import pytest

import stab2
from stab2.runtime.executors import open_executor

pytestmark = pytest.mark.slow


def test_a_killed_scheduler_is_named_and_the_work_is_kept(cluster, stab2_command, tmp_path):
    kept = [tmp_path / "stab2-cache" / "checkpoint-k7.txt", tmp_path / "rows.jsonl"]
    commands = [
        ["facets", "7", "--recompute", "--orbits"],
        ["sweep", "cycle:5", "gnp:120,0.2,1", "--level", "6", "-o", kept[1]],
    ]
    options = {"stderr": subprocess.PIPE, "text": True}
    runs = [
        subprocess.Popen([*stab2_command, *words, "--scheduler", cluster.address], **options)
        for words in commands
    ]
    try:
        while not all(path.exists() and path.stat().st_size for path in kept):
            assert all(run.poll() is None for run in runs)
            time.sleep(0.05)
        cluster.scheduler.kill()
        for run in runs:
            said = run.communicate(timeout=120)[1]
            assert (run.returncode, "Traceback" in said) == (1, False), said
            assert f"the Dask scheduler at {cluster.address} was lost" in said.splitlines()[-1]
    finally:
        for run in runs:
            run.kill()
    assert all(path.stat().st_size for path in kept)


class KillsWhenSent:
    """A result that kills a process at the moment when its worker hands it over."""

    def __init__(self, pid):
        self.pid = pid

    def __reduce__(self):
        os.kill(self.pid, signal.SIGKILL)
        return int, ()


def test_a_scheduler_that_dies_while_a_result_is_fetched_is_named(cluster):
    with (
        pytest.raises(stab2.SolverError, match=f"scheduler at {cluster.address} was lost"),
        open_executor(scheduler=cluster.address) as (pool, _),
    ):
        pool.submit(KillsWhenSent, cluster.scheduler.pid).result(timeout=60)


class Unreadable:
    def __reduce__(self):
        return int, ("no number",)


def test_other_failures_of_a_task_are_not_taken_for_a_lost_scheduler(cluster, tmp_path):
    with open_executor(cluster.client) as (pool, _):
        missing = pool.submit(os.stat, tmp_path / "missing")
        assert isinstance(missing.exception(timeout=60), FileNotFoundError)
        assert isinstance(pool.submit(Unreadable).exception(timeout=60), ValueError)
        assert pool.submit(int, "11", base=2).result(timeout=60) == 3


def test_a_cancelled_task_is_withdrawn_from_the_cluster(cluster):
    def wait_for_task_count(count):
        deadline = time.monotonic() + 60
        while sum(map(len, cluster.client.processing().values())) != count:
            assert time.monotonic() < deadline
            time.sleep(0.05)

    with open_executor(cluster.client) as (pool, _):
        future = pool.submit(time.sleep, 600)
        wait_for_task_count(1)
        assert future.cancel()
        wait_for_task_count(0)
