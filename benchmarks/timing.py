"""Timing on a machine whose speed drifts: sides take turns, and medians are compared."""

import os
import platform
import statistics
import tempfile
import time
from collections.abc import Callable, Generator
from contextlib import contextmanager

Job = Callable[[], object]


def medians(jobs: dict[str, Job], rounds: int = 7, prepare: Job = lambda: None) -> dict[str, float]:
    """The median seconds of each job. `prepare` runs, untimed, before each."""
    seconds: dict[str, list[float]] = {name: [] for name in jobs}
    for _ in range(rounds):
        for name, job in jobs.items():
            prepare()
            start = time.perf_counter()
            job()
            seconds[name].append(time.perf_counter() - start)
    return {name: statistics.median(values) for name, values in seconds.items()}


@contextmanager
def private_cache() -> Generator[None]:
    """Benchmarks empty the cache, so they must not use the user's."""
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    with tempfile.TemporaryDirectory() as folder:
        os.environ["WORKBENCH_CACHE_DIR"] = folder
        yield
