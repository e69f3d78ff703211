"""What the workbench raises and warns of."""

import os
import sys
import warnings
from collections.abc import Generator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

_PACKAGE = os.path.dirname(__file__) + os.sep
_quiet = ContextVar("quiet", default=False)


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


def warn(message: str) -> None:
    """Warn from the first line outside this package, which is the user's."""
    if _quiet.get():
        return
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, WorkbenchWarning, stacklevel=level)


@contextmanager
def quiet() -> Generator[None]:
    """For callers that show a result's warnings themselves. Unlike a filter, it is thread-safe."""
    token = _quiet.set(True)
    try:
        yield
    finally:
        _quiet.reset(token)
