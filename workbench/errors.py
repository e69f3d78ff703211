"""What the workbench raises and warns of."""

import os
import sys
import warnings
from collections.abc import Generator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

_PACKAGE = os.path.dirname(__file__) + os.sep
_collector: ContextVar["list[Caution] | None"] = ContextVar("collector", default=None)


class InputError(ValueError):
    """A value, file or request that cannot be used. The message names it and what is allowed."""


class TooLargeError(InputError):
    """A job that would not fit in memory. It is refused before it allocates."""


class OsnrOutOfReachError(InputError):
    """The link's own noise leaves less OSNR than was asked for."""


class TargetOutOfReachError(InputError):
    """No OSNR gives the BER that was asked for."""


@dataclass(frozen=True)
class Caution:
    """Why a result may mislead. Code tells cautions apart by `kind`, and people read the `text`."""

    kind: str
    text: str


class WorkbenchWarning(UserWarning):
    """A result that may mislead, with the reason and what to do."""


def listed(words: Sequence[str], conjunction: str = "and") -> str:
    """For a message: "a, b and c"."""
    return f" {conjunction} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def warn(caution: Caution | str) -> None:
    """Warn from the first line outside this package, which is the user's."""
    if isinstance(caution, str):
        caution = Caution("other", caution)
    if (collector := _collector.get()) is not None:
        return collector.append(caution)
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(caution.text, WorkbenchWarning, stacklevel=level)


@contextmanager
def collected() -> Generator[list[Caution]]:
    """The block's warnings, for a caller that shows them. Unlike a filter, it is thread-safe."""
    cautions: list[Caution] = []
    token = _collector.set(cautions)
    try:
        yield cautions
    finally:
        _collector.reset(token)


@contextmanager
def quiet() -> Generator[None]:
    """For callers that take the warnings from the result, or have shown them already."""
    with collected():
        yield
