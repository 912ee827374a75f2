"""Run independent tasks in order, here or on a cluster, with the same result either way."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from geoproj.errors import StudyError
from geoproj.messages import Message

Found = TypeVar("Found")
# Is told the stage of the work, and how many of its tasks are done.
Progress = Callable[[str, int], None]
# How long a scheduler, and then its first worker, may take to answer.
CONNECT_SECONDS = 15
# Without --jobs, no more threads than this run, since each holds a parent in memory.
MOST_THREADS = 4


@dataclass
class Runner:
    """At most `window` tasks are under way, so that their results do not pile up in memory.

    `is_local` says that the executor is the run's own threads, to which nothing need be sent.
    """

    executor: Executor | None = None
    window: int = 1
    progress: Progress | None = None
    is_local: bool = False
    _stage: str = ""

    def stage(self, name: str) -> None:
        """Start a stage of the work, under the name that progress reports show."""
        self._stage = name
        self._tell(0)

    def map(self, function: Callable[[Any], Any], tasks: Iterable[Any]) -> Iterator[Any]:
        """Yield each task's result, in the order of the tasks."""
        for done, result in enumerate(self._map(function, tasks), 1):
            self._tell(done)
            yield result

    def map_here(self, function: Callable[[Any], Any], tasks: Iterable[Any]) -> Iterator[Any]:
        """As `map`, with no report of progress, for tasks too large to send to a cluster."""
        return self._map(function, tasks) if self.is_local else map(function, tasks)

    def meanwhile(self, work: Callable[[], Found]) -> Callable[[], Found]:
        """Start some work beside the caller's, and return the function that waits for its result.

        It has a thread of its own, since it may wait for tasks. A run with no threads of its own
        does the work when the result is asked for.
        """
        if not self.is_local:
            return work
        thread = ThreadPoolExecutor(1)
        future = thread.submit(work)
        thread.shutdown(wait=False)
        return future.result

    def _tell(self, done: int) -> None:
        if self.progress is not None:
            self.progress(self._stage, done)

    def _map(self, function: Callable[[Any], Any], tasks: Iterable[Any]) -> Iterator[Any]:
        if self.executor is None:
            yield from map(function, tasks)
            return
        pending: deque[Future[Any]] = deque()
        try:
            for task in tasks:
                pending.append(self.executor.submit(_on_worker, os.getpid(), function, task))
                if len(pending) >= self.window:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            for future in pending:
                future.cancel()


def _on_worker(caller: int, function: Callable[[Any], Any], task: Any) -> Any:
    """Run a task. In another process than the caller's, BLAS must be limited afresh."""
    if os.getpid() != caller:
        _one_thread_from_now()
    return function(task)


@cache
def _one_thread_from_now() -> None:
    threadpool_limits(1)


@contextmanager
def running(
    jobs: int | None, executor: Executor | str | None, progress: Progress | None
) -> Iterator[Runner]:
    """Provide a runner. `executor` may be a Dask scheduler's address.

    BLAS keeps to one thread, since the last digit of a sum depends on how it is shared out.
    """
    if jobs is not None and jobs < 1:
        raise StudyError(Message("--jobs must be 1 or more, not {jobs}.", jobs=jobs))
    threads = jobs or min(os.cpu_count() or 1, MOST_THREADS)
    with ExitStack() as stack:
        stack.enter_context(threadpool_limits(1))
        is_local = executor is None and threads > 1
        if isinstance(executor, str):
            client = stack.enter_context(_dask_client(executor))
            executor = client.get_executor(pure=False)
            threads = jobs or sum(client.nthreads().values())
        elif is_local:
            executor = ThreadPoolExecutor(threads)
            stack.callback(executor.shutdown, wait=False, cancel_futures=True)
        yield Runner(executor, threads + 1, progress, is_local)


def _dask_client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise StudyError(
            Message("--scheduler needs Dask. Install geoproj[cluster], here and on the workers.")
        ) from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise StudyError(
            Message(
                "No Dask scheduler answers at {address} ({error}). Start it, or check the address.",
                address=address,
                error=error,
            )
        ) from None
    try:
        client.wait_for_workers(1, timeout=CONNECT_SECONDS)
    except TimeoutError:
        client.close()
        raise StudyError(
            Message(
                "The scheduler at {address} has no worker. Start one with: dask worker {address}",
                address=address,
            )
        ) from None
    return client
