import gc
import threading

import pytest

from stab2.runtime.clock import Clock


@pytest.mark.parametrize("jobs", [1, 2, 5])
def test_results_come_in_the_order_of_the_tasks(jobs):
    clock = Clock(jobs=jobs)
    for count in (0, 1, 200):
        assert clock.map(lambda task: -task, range(count)) == [-task for task in range(count)]


def test_a_helpers_error_reaches_the_caller_and_stops_the_clock():
    clock, both = Clock(jobs=2), threading.Barrier(2)

    def work(_):
        both.wait(60)
        if threading.current_thread() is not caller:
            raise IndexError

    caller = threading.current_thread()
    with pytest.raises(IndexError):
        clock.map(work, range(2))
    assert clock.expired()


def test_the_helpers_end_with_their_clock():
    both = threading.Barrier(2)
    threads = Clock(jobs=2).map(lambda _: (both.wait(60), threading.current_thread())[1], range(2))
    [helper] = set(threads) - {threading.current_thread()}
    gc.collect()
    helper.join(60)
    assert not helper.is_alive()
