"""Where tasks run: on the local cores, or on a Dask cluster."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any, Protocol

from stab2.errors import InputError, SolverError
from stab2.runtime.arguments import whole_number
from stab2.runtime.process_pool import ProcessPool, WorkerLostError

# The errors by which Dask reports that its scheduler is gone. They are known by their names, so
# that Dask need not be loaded.
_DASK_LOSSES = ("ClosedClientError", "CommClosedError", "CancelledError")


class DaskClient(Protocol):
    """A distributed.Client, named without loading Dask."""

    def get_executor(self) -> Executor:
        """Return an executor that runs tasks on the cluster."""


def available_cores() -> int:
    """Return the number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def open_executor(
    executor: Any = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    processes: bool = False,
) -> Iterator[tuple[Executor, int]]:
    """Yield an executor, and the number of tasks that it should run at a time.

    Parameters
    ----------
    executor : concurrent.futures.Executor or distributed.Client, optional
        The caller's own. It is left running.
    jobs : int, optional
        Tasks at a time. The default is one per core, or per thread of the cluster.
    scheduler : str, optional
        The address of a Dask scheduler.
    processes : bool
        Whether local tasks need processes, because they hold the interpreter lock.
    """
    if jobs is not None:
        jobs = whole_number(jobs, "jobs", minimum=1)
    check_executor(executor, scheduler)
    if scheduler is not None:
        with connect(scheduler) as client, _executor_of_client(client, jobs) as opened:
            yield opened
    elif hasattr(executor, "get_executor"):
        with _executor_of_client(executor, jobs) as opened:
            yield opened
    elif isinstance(executor, Executor):
        with _reporting_loss_of("the executor"):
            yield executor, jobs or available_cores()
    else:
        jobs = jobs or available_cores()
        local_pool = ProcessPool(jobs) if processes else _thread_pool(jobs)
        with local_pool as pool:
            yield pool, jobs


def check_executor(executor: object, scheduler: str | None) -> None:
    """Refuse what is no executor, and an executor that a scheduler would leave unused."""
    if executor is None:
        return
    if scheduler is not None:
        raise InputError("give an executor or a scheduler, not both")
    if not (isinstance(executor, Executor) or hasattr(executor, "get_executor")):
        raise InputError(
            "executor must be a concurrent.futures.Executor or a Dask Client, "
            f"not {type(executor).__name__}"
        )


def is_executor_lost(error: BaseException) -> bool:
    """Tell whether an error comes from the end of the executor, and not from a task."""
    class_names = {error_class.__name__ for error_class in type(error).__mro__}
    return isinstance(error, BrokenExecutor) or not class_names.isdisjoint(_DASK_LOSSES)


def is_worker_lost(error: BaseException | None) -> bool:
    """Tell whether a task has lost its worker, while the executor can take further tasks."""
    return isinstance(error, WorkerLostError) or type(error).__name__ == "KilledWorker"


def connect(address: str, timeout_seconds: float = 10) -> Any:
    """Return a client of a Dask scheduler. The wait is short, so that a wrong address shows."""
    try:
        from distributed import Client
    except ImportError:
        raise SolverError("a scheduler needs Dask: install stab2 with the extra [dask]") from None
    try:
        return Client(address, timeout=timeout_seconds, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SolverError(f"no Dask scheduler answers at {address}: {error}") from None


@contextmanager
def _executor_of_client(client: Any, jobs: int | None) -> Iterator[tuple[Executor, int]]:
    address = getattr(client.scheduler, "address", None)
    name = f"the Dask scheduler at {address}" if address else "the Dask scheduler"
    with _reporting_loss_of(name):
        threads = sum(client.nthreads().values())
        # The cluster may have no workers yet.
        yield _ClusterExecutor(client), jobs or max(threads, 2)


class _ClusterExecutor(Executor):
    """Runs tasks through a Dask client, and ends each future even if its result is lost.

    Dask's own executor leaves a future pending for ever if fetching its result fails, as it does
    when the scheduler dies at that moment.
    """

    def __init__(self, client: Any) -> None:
        self._client = client

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        """Start a task on the cluster."""
        if self._client.status == "closed":  # Older versions of Dask raise a bare Exception.
            raise BrokenExecutor("the client is closed")
        dask_future = self._client.submit(fn, *args, pure=False, **kwargs)
        future: Future[Any] = Future()
        future.add_done_callback(partial(_pass_on_cancellation, dask_future))
        self._client.loop.add_callback(_pass_on_outcome, dask_future, future)
        return future


def _pass_on_cancellation(dask_future: Any, future: Future[Any]) -> None:
    if future.cancelled() and not dask_future.done():
        dask_future.cancel()


async def _pass_on_outcome(dask_future: Any, future: Future[Any]) -> None:
    """Wait in the client's own thread for a result or an error, and give it to ``future``."""
    try:
        result = await dask_future
    except BaseException as error:
        is_from_task = dask_future.status == "error"
        # A lost connection is an OSError. A client that closes interrupts this wait through
        # asyncio, whose error is no Exception.
        is_disconnection = isinstance(error, OSError) or not isinstance(error, Exception)
        if is_disconnection and not is_from_task:
            error = BrokenExecutor(f"a result could not be fetched: {error!r}")
        if future.set_running_or_notify_cancel():
            future.set_exception(error)
    else:
        if future.set_running_or_notify_cancel():
            future.set_result(result)


@contextmanager
def _reporting_loss_of(executor_name: str) -> Iterator[None]:
    """Turn an error that `is_executor_lost` into a SolverError that names the executor."""
    try:
        yield
    except Exception as error:
        if not is_executor_lost(error):
            raise
        raise SolverError(f"{executor_name} was lost, or it cancelled the tasks") from error


@contextmanager
def _thread_pool(jobs: int) -> Iterator[Executor]:
    """Yield a pool whose end, unlike that of ThreadPoolExecutor, does not wait for its tasks."""
    pool = ThreadPoolExecutor(jobs)
    try:
        yield pool
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
