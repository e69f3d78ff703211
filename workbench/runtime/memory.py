"""Estimates of a job's peak memory, checked before it allocates."""

import contextlib
import os
from collections.abc import Generator
from contextvars import ContextVar
from pathlib import Path

import psutil

from ..errors import InputError, TooLargeError
from .threads import core_count

_limit_bytes = ContextVar("limit_bytes", default=float("inf"))
_LIMIT_VARIABLE = "WORKBENCH_MEMORY_LIMIT_GB"
_SURELY_FREE_BYTES = 8e6
_ADVICE = (
    "Shorten the pattern (transmitter.pattern or de_bruijn_order), lower "
    "numerics.samples_per_symbol, or raise numerics.step_km or tolerance."
)


def available_bytes(needed_bytes: float) -> float:
    """Free memory, within any limit of the container or the process; or the user's own figure."""
    if chosen := os.environ.get(_LIMIT_VARIABLE):
        with contextlib.suppress(ValueError):
            if float(chosen) > 0:
                return float(chosen) * 1e9
        raise InputError(f"{_LIMIT_VARIABLE} must be a positive number, not {chosen!r}.")
    if needed_bytes < _SURELY_FREE_BYTES:  # asking takes longer than so small a job
        return _SURELY_FREE_BYTES
    limits = [float(psutil.virtual_memory().available)]
    for path in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with contextlib.suppress(OSError, ValueError):
            limits.append(float(Path(path).read_text()))
    if hasattr(psutil, "RLIMIT_AS"):
        process = psutil.Process()
        if (address_space := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
            limits.append(address_space - process.memory_info().vms)
    return min(limits)


@contextlib.contextmanager
def limited(limit_bytes: float) -> Generator[None]:
    """Refuse jobs above this size inside the block, however much is free."""
    token = _limit_bytes.set(limit_bytes)
    try:
        yield
    finally:
        _limit_bytes.reset(token)


def job_limit_bytes() -> float:
    return _limit_bytes.get()


def require(needed_bytes: float, job: str, advice: str = _ADVICE) -> None:
    if needed_bytes > (available := min(available_bytes(needed_bytes), _limit_bytes.get())):
        raise TooLargeError(
            f"{job} needs about {needed_bytes / 1e9:,.2f} GB of memory, "
            f"and {available / 1e9:,.2f} GB is available. {advice}"
        )


def field_bytes(size: int, steps: int) -> float:
    """Probes on the next finer grid: their rows, and the field and operators at every step."""
    return 16.0 * size * (200 + 5 * steps)


def adjoint_bytes(size: int, modes: int, steps: int, single_precision: bool) -> float:
    """Rows and their snapshots; then up to four covariances, with copies for projection."""
    rows_bytes = 2 * modes * size * (8 if single_precision else 16)
    matrices = 8.0 * (2 * modes) ** 2 * (10 + core_count())
    return field_bytes(size, steps) + rows_bytes * (2 + core_count()) + matrices


def dense_bytes(size: int) -> float:
    return 8.0 * (2 * size) ** 2 * 40


def receiver_bytes(size: int, symbols: int, modes: float, orthogonal: bool) -> float:
    """The sketch of the receiver's modes, and a few matrices for each symbol."""
    return 16.0 * size * 14 * max(40, 2 * modes) + 8.0 * symbols * (2 * modes) ** 2 * (
        8 + orthogonal
    )
