import time
from concurrent.futures import Executor, Future
from contextlib import nullcontext

import psutil
import pytest

import stab2
from stab2.graphs.generators import generate
from stab2.search import parallel
from stab2.search.parallel import WorkerPool
from stab2.search.settings import SearchSettings, WorkerSettings
from tests.search.searches import BLIND, KINDS, brute_force, proved, random_problem
from tests.settings import changed

pytestmark = pytest.mark.filterwarnings("error::stab2.Stab2Warning")

GRAPH = generate("gnp:24,0.3,1")


class KilledWorker(Exception):
    pass


class Workers(Executor):
    """Does each task at once, unless ``fate`` gives its number an error, or None for silence."""

    def __init__(self, fate=lambda number: True):
        self.fate, self.results = fate, []

    def submit(self, work, *arguments):
        future, fate = Future(), self.fate(len(self.results))
        self.results.append(work(*arguments) if fate is True else None)
        if fate is True:
            future.set_result(self.results[-1])
        elif fate is not None:
            future.set_exception(fate)
        return future


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seconds", [0, 0.003, 100])
def test_subtrees_of_any_size_join_the_tree(kind, seconds):
    settings = changed(BLIND, workers__seconds_per_task=seconds)
    workers = Workers()
    for seed in range(12):
        problem = random_problem(kind, seed, [10])
        result = proved(problem, settings, executor=workers, jobs=3)
        assert result.certificate.bound == brute_force(problem)
    assert sum(map(bool, workers.results)) > 5


def test_tasks_that_are_lost_or_never_answered_are_done_again():
    settings = changed(BLIND, workers__seconds_per_task=0, workers__least_silence=0.05)
    optimum = proved(GRAPH, settings).optimum
    for fate in (KilledWorker(), None):
        for numbers in ([0], [1], [2, 3], range(2, 6)):
            workers = Workers(lambda n, fate=fate, numbers=numbers: fate if n in numbers else True)
            assert proved(GRAPH, settings, executor=workers, jobs=2).optimum == optimum
            assert len(workers.results) > numbers[0]


@pytest.mark.parametrize(
    ("error", "warning"), [(KilledWorker(), "were lost"), (ImportError("no stab2"), "no stab2")]
)
def test_without_working_workers_the_search_goes_on_alone(error, warning):
    with pytest.warns(stab2.Stab2Warning, match=warning):
        result = proved(GRAPH, BLIND, executor=Workers(lambda n: n < 1 or error), jobs=2)
    assert result.status == "optimal"


def test_workers_keep_the_time_limit(clock):
    clock.tick, workers = 0.001, Workers()
    result = proved(generate("gnp:80,0.2,1"), BLIND, executor=workers, jobs=2, time_limit=3)
    assert result.status == "time_limit" and len(workers.results) > 1
    assert result.seconds < 4.1  # Winding up may take a second.


def test_a_frozen_worker_does_not_hold_the_search_past_its_limit(clock, monkeypatch):
    settings = changed(BLIND, workers__most_seconds_alone=-1)
    others, frozen, submit = set(psutil.Process().children()), [], WorkerPool.submit

    def freeze(self, *task):
        frozen.extend(set(psutil.Process().children()) - others)
        frozen[0].suspend()
        submit(self, *task)
        clock.tick = 0.01

    monkeypatch.setattr(WorkerPool, "submit", freeze)
    assert proved(generate("gnp:150,0.2,1"), settings, jobs=2, time_limit=5).status == "time_limit"
    assert frozen and not frozen[0].is_running()


@pytest.mark.slow
def test_a_killed_local_worker_is_replaced(monkeypatch):
    settings = changed(SearchSettings(), work_per_report=0, workers__most_seconds_alone=0)
    handed, killed, submit = [], [], WorkerPool.submit
    others = set(psutil.Process().children())

    def kill_once(self, node, *task):
        submit(self, node, *task)
        handed.append(node)
        if not killed:
            killed.extend(set(psutil.Process().children()) - others)
            killed[0].kill()

    def listen(state):
        # The search waits for the workers, so that they get a share on any machine.
        if len(handed) < 2:
            time.sleep(0.3)

    monkeypatch.setattr(WorkerPool, "submit", kill_once)
    assert proved(generate("gnp:120,0.2,1"), settings, jobs=2, progress=listen).optimum == 21
    assert len(killed) == 1 and len(handed) > 1
    assert set(psutil.Process().children()) <= others


def test_where_no_process_can_start_the_search_goes_on_alone(monkeypatch):
    def refuse(*_, **__):
        raise OSError("no more processes")

    monkeypatch.setattr("subprocess.Popen", refuse)
    settings = changed(BLIND, workers__most_seconds_alone=0)
    # The failure comes from another thread, so the search waits for it.
    collect = WorkerPool.collect
    monkeypatch.setattr(WorkerPool, "collect", lambda self, _: collect(self, 60))
    with pytest.warns(stab2.Stab2Warning, match="no more processes"):
        assert proved(GRAPH, settings, jobs=2).status == "optimal"


def test_only_a_node_that_waits_behind_another_is_given_back(monkeypatch):
    monkeypatch.setattr(
        parallel, "open_executor", lambda **_: nullcontext((Workers(lambda n: n < 1 or None), 1))
    )
    with WorkerPool(None, 2, None, cores=2, settings=WorkerSettings()) as local:
        local.start()
        local.collect(0)
        for node in ("begun", "spare"):
            local.submit(node, None, None)
        for _ in range(2):
            local.release_spare()
            assert local.busy_nodes == {"begun"} and not local.free_slots(100)
