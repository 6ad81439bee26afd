import os
import time
from concurrent.futures import CancelledError, Executor, Future
from functools import partial

import pytest

from stab2.runtime.deadline import Deadline
from stab2.runtime.process_pool import ProcessPool, WorkerLostError
from stab2.runtime.task_queue import IfLost, TaskQueue


class ManualExecutor(Executor):
    """Runs nothing. The test completes the futures."""

    def submit(self, call):
        return Future()


class KilledWorker(Exception):
    """Has the name of Dask's error for a task that several workers have died on."""


@pytest.fixture
def pool():
    with ProcessPool(2) as opened:
        yield opened


def take(queue):
    give_up_at = time.monotonic() + 60
    while (task := queue.next_finished(timeout=0.05)) is None:
        assert time.monotonic() < give_up_at
    return task


def dying(tmp_path, times):
    """Return a call that kills its worker so many times, and counts its tries in a file."""
    source = f"""
import os
with open({str(tmp_path / "tries")!r}, "a") as tries:
    tries.write("x")
    is_fatal = tries.tell() <= {times}
if is_fatal:
    os._exit(1)
"""
    return partial(exec, source, {})


def test_tasks_come_back_in_the_order_in_which_they_finish():
    queue = TaskQueue(ManualExecutor())
    a, b, c = (queue.submit(tag, int) for tag in "abc")
    assert queue.next_finished(timeout=0) is None
    c.future.set_result(3)
    a.future.set_result(1)
    assert queue.in_flight == [a, b, c]
    assert [(task.tag, task.result()) for task in (take(queue), take(queue))] == [
        ("c", 3),
        ("a", 1),
    ]
    assert (len(queue), queue.in_flight) == (1, [b])


def test_the_time_left_of_a_passed_deadline_is_a_valid_timeout():
    queue = TaskQueue(ManualExecutor())
    assert queue.next_finished(Deadline.after(-1).remaining()) is None


def test_a_task_in_flight_is_not_lost():
    assert not TaskQueue(ManualExecutor()).submit("waiting", int).is_lost


def test_an_error_of_the_call_is_no_loss(pool):
    queue = TaskQueue(pool, IfLost.RETRY_ONCE)
    queue.submit("division", partial(divmod, 1, 0))
    task = take(queue)
    assert not task.is_lost and not task.is_retry
    with pytest.raises(ZeroDivisionError):
        task.result()


def test_cancelling_spares_running_tasks_and_hands_back_the_others():
    queue = TaskQueue(ManualExecutor(), IfLost.RETRY_ONCE)
    running = queue.submit("running", int)
    waiting = queue.submit("waiting", int)
    running.future.set_running_or_notify_cancel()
    queue.cancel()
    assert take(queue) is waiting and not waiting.is_lost
    with pytest.raises(CancelledError):
        waiting.result()
    running.future.set_result(1)
    assert take(queue).result() == 1


def test_a_refused_task_is_not_in_flight(pool):
    queue = TaskQueue(pool)
    pool.shutdown()
    with pytest.raises(RuntimeError, match="shut down"):
        queue.submit("late", int)
    assert len(queue) == 0


@pytest.mark.parametrize(
    ("if_lost", "deaths", "is_lost", "tries"),
    [
        (IfLost.REPORT, 1, True, 1),
        (IfLost.RETRY_ONCE, 1, False, 2),
        (IfLost.RETRY_ONCE, 9, True, 2),
    ],
)
def test_a_task_whose_worker_dies(pool, tmp_path, if_lost, deaths, is_lost, tries):
    queue = TaskQueue(pool, if_lost)
    submitted = queue.submit("tag", dying(tmp_path, deaths))
    assert take(queue) is submitted
    assert (submitted.is_lost, submitted.is_overdue, len(queue)) == (is_lost, False, 0)
    assert (tmp_path / "tries").stat().st_size == tries
    if is_lost:
        with pytest.raises(WorkerLostError):
            submitted.result()


def test_what_a_cluster_has_given_up_is_not_tried_again():
    queue = TaskQueue(ManualExecutor(), IfLost.RETRY_ONCE)
    queue.submit("tag", int).future.set_exception(KilledWorker())
    task = take(queue)
    assert task.is_lost and not task.is_retry


def test_waiting_for_a_worker_does_not_count_towards_the_time_limit(clock):
    with ProcessPool(1) as pool:
        queue = TaskQueue(pool)
        queue.submit("long", partial(time.sleep, 1000))
        waiting = queue.submit("waiting", int, most_seconds=5)
        for _ in range(3):
            assert queue.next_finished(timeout=0) is None
            clock.advance(10)
        assert (waiting.deadline, waiting.is_overdue) == (None, False)


def test_an_overdue_worker_is_killed_even_while_other_tasks_keep_finishing(pool, clock):
    queue = TaskQueue(pool)
    frozen = queue.submit("frozen", partial(time.sleep, 1000), most_seconds=5)
    while not frozen.future.running():
        time.sleep(0.01)
    for _ in range(1000):
        queue.submit("quick", os.getpid)
        if queue.next_finished(timeout=60) is frozen:
            break
        clock.advance(10)
    assert frozen.is_overdue and frozen.is_lost
