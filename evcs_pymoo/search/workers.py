"""Where work runs: in this process, in local worker processes, or on a Dask cluster.

Workers are sent their shared data, the problem with its network, once and not with each task.
"""

import os
import signal
import threading
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, as_completed
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

from evcs_pymoo import checks
from evcs_pymoo.errors import InputError

Task = Callable[[Any, Any], Any]  # called with the shared data and one item

_MOST_DEATHS_IN_A_ROW = 3

# In a worker. Problems are not thread-safe, and cma draws from a process-wide generator.
_SHARED: dict[str, Any] = {}
_ONE_TASK_AT_A_TIME = threading.RLock()


class WorkersLost(RuntimeError):
    """Workers died again and again on the same work."""


class Workers(NamedTuple):
    """`as_done` yields each item's number with its result, as soon as there is one."""

    size: int
    as_done: Callable[[Task, Sequence[Any]], Iterator[tuple[int, Any]]]

    def map(self, task: Task, items: Sequence[Any]) -> list[Any]:
        results = dict(self.as_done(task, items))
        return [results[number] for number in range(len(items))]


@contextmanager
def workers_with(shared: Any, workers: int = 1, client: Any = None) -> Iterator[Workers]:
    """`client` is a `dask.distributed` client, or a scheduler's address."""
    workers, token = checks.whole("workers", workers, at_least=1), uuid.uuid4().hex
    if client is not None and workers > 1:
        raise InputError("give workers or a Dask client, not both")
    if client is not None:
        with _on_cluster(shared, token, client) as cluster:
            yield cluster
    elif workers > 1:
        pool = _LocalPool(shared, token, workers)
        try:
            yield Workers(workers, pool.as_done)
        finally:
            pool.close()
    else:
        yield Workers(1, lambda task, items: enumerate(task(shared, item) for item in items))


class _LocalPool:
    """Worker processes that start at the first task, and afresh when one of them dies."""

    def __init__(self, shared: Any, token: str, size: int) -> None:
        self._shared, self._token, self._size = shared, token, size
        self._executor: Any = None

    def as_done(self, task: Task, items: Sequence[Any]) -> Iterator[tuple[int, Any]]:
        waiting, n_deaths = dict(enumerate(items)), 0
        while waiting:
            try:
                numbers = self._submit(task, waiting)
                for future in as_completed(numbers):
                    yield numbers[future], future.result()
                    del waiting[numbers[future]]
                    n_deaths = 0
            except (BrokenExecutor, BrokenPipeError) as error:
                self.close()
                n_deaths += 1
                if n_deaths == _MOST_DEATHS_IN_A_ROW:
                    raise WorkersLost(
                        f"a worker process died {n_deaths} times in a row; if memory ran out, "
                        "use fewer workers"
                    ) from error

    def close(self) -> None:
        executor, self._executor = self._executor, None
        if executor is not None:
            executor.shutdown(kill_workers=True)

    def _submit(self, task: Task, items: dict[int, Any]) -> dict[Any, int]:
        # Unlike the standard library's pool, loky's needs no __main__ guard and ships lambdas.
        from loky import ProcessPoolExecutor

        if self._executor is None:
            arguments = self._token, self._shared, os.getpid()
            self._executor = ProcessPoolExecutor(
                self._size, initializer=_start_local, initargs=arguments
            )
        submit = self._executor.submit
        with _children_deaf_to_ctrl_c():
            return {submit(_run, self._token, task, item): n for n, item in items.items()}


@contextmanager
def _children_deaf_to_ctrl_c() -> Iterator[None]:
    """A child inherits the mask, which covers the seconds that it takes to start."""
    with ExitStack() as stack:
        if hasattr(signal, "pthread_sigmask"):
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, mask)
        yield


def _start_local(token: str, shared: Any, parent_id: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the main process to handle
    if os.name == "posix":
        threading.Thread(target=_end_with_parent, args=[parent_id], daemon=True).start()
    _keep(token, shared)


def _end_with_parent(parent_id: int) -> None:
    while os.getppid() == parent_id:  # an orphan is handed to another parent
        time.sleep(0.2)
    os._exit(1)


def _keep(token: str, shared: Any) -> None:
    _SHARED[token] = shared


def _forget(token: str) -> None:
    _SHARED.pop(token, None)


def _run(token: str, task: Task, item: Any) -> Any:
    with _ONE_TASK_AT_A_TIME:
        return task(_SHARED[token], item)


class _Sealed:
    """Dask sizes a list by sampling it, which would draw from the next task's generator."""

    def __init__(self, content: Any) -> None:
        self.content = content


def _run_sealed(token: str, task: Task, item: Any) -> _Sealed:
    return _Sealed(_run(token, task, item))


@contextmanager
def _on_cluster(shared: Any, token: str, client: Any) -> Iterator[Workers]:
    try:
        import distributed
    except ImportError:
        raise InputError("a cluster needs Dask: install evcs_pymoo's 'cluster' extra") from None

    class Share(distributed.WorkerPlugin):
        """A plugin reaches workers that join or restart later, which scattered data does not."""

        def setup(self, worker: Any) -> None:
            _keep(token, shared)

        def teardown(self, worker: Any) -> None:
            _forget(token)

    def as_done(task: Task, items: Sequence[Any]) -> Iterator[tuple[int, Any]]:
        futures = [client.submit(_run_sealed, token, task, item, pure=False) for item in items]
        numbers = {future.key: number for number, future in enumerate(futures)}
        try:
            for future in distributed.as_completed(futures, loop=client.loop):
                yield numbers[future.key], future.result().content
        except distributed.KilledWorker as error:
            raise WorkersLost("several Dask workers died on the same task") from error

    with ExitStack() as stack:
        if isinstance(client, str):
            try:
                client = stack.enter_context(distributed.Client(client, set_as_default=False))
            except (OSError, ValueError) as error:
                raise InputError(f"cannot reach the Dask scheduler at {client}: {error}") from None
        client.register_plugin(Share(), name=token)
        stack.callback(client.unregister_worker_plugin, token)
        yield Workers(max(len(client.nthreads()), 1), as_done)
