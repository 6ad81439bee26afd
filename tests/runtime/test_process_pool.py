import os
import pickle
import signal
import sys
import threading
import time
from concurrent.futures import CancelledError

import psutil
import pytest

from stab2.runtime.process_pool import ProcessPool, WorkerLostError


def test_errors_come_back_and_the_worker_stays():
    with ProcessPool(1) as pool:
        worker = pool.submit(os.getpid).result()
        with pytest.raises(ZeroDivisionError):
            pool.submit(divmod, 1, 0).result()
        with pytest.raises(TypeError, match="pickle"):
            pool.submit(threading.Lock).result()
        with pytest.raises((pickle.PicklingError, AttributeError)):
            pool.submit(lambda: 0).result()
        assert pool.submit(print, "this is no answer", flush=True).result() is None
        assert pool.submit(os.getpid).result() == worker
    assert not psutil.pid_exists(worker)


def test_a_death_costs_one_call():
    with ProcessPool(1) as pool:
        dying, next_call = pool.submit(os._exit, 1), pool.submit(abs, -2)
        assert isinstance(dying.exception(), WorkerLostError) and next_call.result() == 2


def test_a_frozen_worker_blocks_neither_a_large_call_nor_the_end():
    with ProcessPool(1) as pool:
        worker = psutil.Process(pool.submit(os.getpid).result())
        worker.suspend()
        sent, waiting = pool.submit(len, bytes(10**7)), pool.submit(int)
        while not sent.running():
            time.sleep(0.01)
    assert isinstance(sent.exception(), WorkerLostError) and not worker.is_running()
    with pytest.raises(CancelledError):
        waiting.result()


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
def test_signals_to_the_group_are_left_to_the_parent():
    with ProcessPool(1) as pool:
        worker = pool.submit(os.getpid).result()
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            os.kill(worker, number)
        assert pool.submit(os.getpid).result() == worker
