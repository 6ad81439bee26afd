import os
import subprocess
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


def test_a_worker_that_outlives_its_broken_pool_is_not_waited_for(tmp_path):
    # Python misses a worker that starts just as another dies. One that ignores SIGTERM stands in.
    start = f"import os, signal, time, pathlib\nmark = pathlib.Path({str(tmp_path)!r}, 'started')\n"
    survivor = """if not mark.exists():
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        mark.touch()
        time.sleep(60)
        mark.with_name('waited').touch()"""
    killer = "while not mark.exists(): time.sleep(0.01)\nos._exit(1)"
    results = list(ordered_map(exec, [start + survivor, start + killer], failed, jobs=2))
    assert results[0] is None and "died" in results[1]
    assert not (tmp_path / "waited").exists()


def test_one_job_needs_no_process():
    assert list(ordered_map(lambda _: os.getpid(), [0], failed, jobs=1)) == [os.getpid()]


def test_a_script_without_a_main_guard_is_told(tmp_path):
    script = tmp_path / "unguarded.py"
    script.write_text(
        "from stab2.runtime.ordered_map import ordered_map\n"
        "list(ordered_map(abs, [1], print, jobs=2))\n"
    )
    result = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=120)
    assert result.returncode == 1
    assert "worker processes do not start" in result.stderr


@pytest.mark.parametrize("options", [{"jobs": 0}, {"executor": 3}])
def test_bad_options(options):
    with pytest.raises(stab2.InputError, match=next(iter(options))):
        list(ordered_map(abs, [1], failed, **options))
