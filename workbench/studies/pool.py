"""Independent jobs on the local cores or on a Dask cluster."""

import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent import futures
from contextlib import contextmanager
from typing import Any

from ..physics.threads import core_count, serial_blas
from ..pipeline import memory
from ..pipeline.monitor import watch

# The index of a job, and its result or, as text, why it has none.
Results = Iterator[tuple[int, Any]]
_POLL_S = 0.2


class _Stopped(Exception):
    """Ends the jobs that are under way when the caller leaves."""


def _as_they_finish(
    pending: dict[Any, int], wait: Callable[[], object], tick: Callable[[], None]
) -> Results:
    while pending:
        wait()
        for future in [future for future in pending if future.done()]:
            index = pending.pop(future)
            try:
                yield index, future.result()
            except Exception as error:  # such as a worker that this job killed again and again
                yield index, f"{type(error).__name__}: {error}"
        tick()


@contextmanager
def completed(
    work: Callable[..., Any], jobs: Sequence[tuple[Any, ...]], client: Any, tick: Callable[[], None]
) -> Generator[Results]:
    """`work(*job, threads)` for each job, as they finish. `tick` is called often, and may raise."""
    stop = threading.Event()
    if client is not None:
        remote = {client.submit(work, *job, 1, pure=False): index for index, job in enumerate(jobs)}
        try:
            yield _as_they_finish(remote, lambda: stop.wait(_POLL_S / 4), tick)
        finally:
            client.cancel(list(remote))
        return

    def check(_stage: str, _fraction: float) -> None:
        if stop.is_set():
            raise _Stopped

    threads = max(1, core_count() // max(len(jobs), 1))

    limit_bytes = memory.job_limit_bytes()

    def run(job: tuple[Any, ...]) -> Any:
        with watch(check), memory.limited(limit_bytes):
            return work(*job, threads)

    with serial_blas():
        executor = futures.ThreadPoolExecutor(core_count())
        local = {executor.submit(run, job): i for i, job in enumerate(jobs)}
        try:
            yield _as_they_finish(
                local, lambda: futures.wait(local, _POLL_S, futures.FIRST_COMPLETED), tick
            )
        finally:
            stop.set()
            executor.shutdown(cancel_futures=True)
