"""Reports from the stages to whoever is watching."""

from collections.abc import Callable, Generator
from contextlib import contextmanager
from contextvars import ContextVar

# Called with the fraction of the work that is done. It may raise to stop the work.
Progress = Callable[[float], None]
OnProgress = Callable[[str, float], object]
OnStage = Callable[[str, bool, float], object]

_watchers: ContextVar[tuple[tuple[OnProgress | None, OnStage | None], ...]] = ContextVar(
    "watchers", default=()
)


@contextmanager
def watch(
    on_progress: OnProgress | None = None, on_stage: OnStage | None = None
) -> Generator[None]:
    """Follow the work done inside the block, in this thread or task.

    Args:
        on_progress: Called with (stage, fraction) during long stages. It cancels them by raising.
        on_stage: Called with (stage, cached, seconds) after each stage that is asked for.
    """
    token = _watchers.set((*_watchers.get(), (on_progress, on_stage)))
    try:
        yield
    finally:
        _watchers.reset(token)


def no_progress(_fraction: float) -> None:
    """The progress callback of a caller who is not watching."""


def progress_of(stage: str) -> Progress:
    def report(fraction: float) -> None:
        for on_progress, _ in _watchers.get():
            if on_progress is not None:
                on_progress(stage, fraction)

    return report


def report_stage(stage: str, cached: bool, seconds: float) -> None:
    for _, on_stage in _watchers.get():
        if on_stage is not None:
            on_stage(stage, cached, seconds)


def part_of(progress: Progress, done: int, count: int, size: int = 1) -> Progress:
    """For `size` of the work's `count` equal parts."""
    return lambda fraction: progress((done + size * fraction) / count)
