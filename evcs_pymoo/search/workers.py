"""Where work runs: in this process, in local worker processes, or on a Dask cluster.

Workers are sent their shared data, the problem with its network, once and not with each task.
"""

import signal
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

from evcs_pymoo import checks
from evcs_pymoo.errors import InputError

Task = Callable[[Any, Any], Any]  # called with the shared data and one item

_SHARED: dict[str, Any] = {}  # in a worker


class Workers(NamedTuple):
    size: int
    map: Callable[[Task, Sequence[Any]], Iterator[Any]]  # results come in the items' order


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
        # Unlike the standard library's pool, loky's needs no __main__ guard and ships lambdas.
        from loky import ProcessPoolExecutor

        pool = ProcessPoolExecutor(workers, initializer=_start_local, initargs=(token, shared))

        def run(task: Task, items: Sequence[Any]) -> Iterator[Any]:
            futures = [pool.submit(_run, token, task, item) for item in items]
            return (future.result() for future in futures)

        try:
            yield Workers(workers, run)
        finally:
            pool.shutdown(kill_workers=True)
    else:
        yield Workers(1, lambda task, items: (task(shared, item) for item in items))


def _start_local(token: str, shared: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the main process to handle
    _keep(token, shared)


def _keep(token: str, shared: Any) -> None:
    _SHARED[token] = shared


def _forget(token: str) -> None:
    _SHARED.pop(token, None)


def _run(token: str, task: Task, item: Any) -> Any:
    return task(_SHARED[token], item)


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

    with ExitStack() as stack:
        if isinstance(client, str):
            try:
                client = stack.enter_context(distributed.Client(client, set_as_default=False))
            except (OSError, ValueError) as error:
                raise InputError(f"cannot reach the Dask scheduler at {client}: {error}") from None
        client.register_plugin(Share(), name=token)
        stack.callback(client.unregister_worker_plugin, token)

        def run(task: Task, items: Sequence[Any]) -> Iterator[Any]:
            futures = [client.submit(_run, token, task, item, pure=False) for item in items]
            return (future.result() for future in futures)

        yield Workers(max(sum(client.nthreads().values()), 1), run)
