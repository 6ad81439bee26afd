import os
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import count, islice

import pytest

import stab2
from stab2.runtime.ordered_map import ordered_map


def failed(task, cause):
    return cause


def test_results_keep_their_order_behind_a_slow_task():
    overtaken = threading.Event()

    def work(task):
        if task == 0:
            assert overtaken.wait(60)
        if task == 20:
            overtaken.set()
        return task

    with ThreadPoolExecutor(2) as threads:
        assert list(ordered_map(work, range(30), failed, executor=threads, jobs=2)) == [*range(30)]


def test_an_endless_input_is_read_as_needed():
    with ThreadPoolExecutor(2) as threads:
        results = ordered_map(abs, count(), failed, executor=threads)
        assert list(islice(results, 5)) == [0, 1, 2, 3, 4]
        results.close()


def test_a_task_that_kills_its_process_fails_alone():
    tasks = ["1", "2", "__import__('os')._exit(1)", *map(str, range(4, 12))]
    results = list(ordered_map(eval, tasks, failed, jobs=2))
    assert "died" in results.pop(2)
    assert results == [1, 2, *range(4, 12)]


def test_a_task_whose_first_worker_dies_gets_another(tmp_path):
    mark = f"__import__('pathlib').Path({str(tmp_path)!r}, 'tried')"
    task = f"7 if {mark}.exists() else {mark}.touch() or __import__('os')._exit(1)"
    assert list(ordered_map(eval, [task, "8"], failed, jobs=2)) == [7, 8]


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGSTOP")
def test_a_frozen_worker_is_killed_when_its_task_is_overdue(clock):
    clock.tick = 1
    freeze = f"__import__('signal').raise_signal({signal.SIGSTOP:d})"
    seconds = {freeze: 5, "2": float("inf")}
    results = list(ordered_map(eval, [freeze, "2"], failed, jobs=2, most_seconds=seconds.get))
    assert results == ["the worker process did not answer within the time limit", 2]


def test_one_job_needs_no_process():
    assert list(ordered_map(lambda _: os.getpid(), [0], failed, jobs=1)) == [os.getpid()]


@pytest.mark.parametrize("options", [{"jobs": 0}, {"executor": 3}])
def test_bad_options(options):
    with pytest.raises(stab2.InputError, match=next(iter(options))):
        list(ordered_map(abs, [1], failed, **options))
