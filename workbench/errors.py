"""What the workbench raises and warns of."""

import os
import sys
import warnings

_PACKAGE = os.path.dirname(__file__) + os.sep


class InputError(ValueError):
    """A value, file or request that cannot be used. The message names it and what is allowed."""


class TooLargeError(InputError):
    """A job that would not fit in memory. It is refused before it allocates."""


class WorkbenchWarning(UserWarning):
    """A result that may mislead, with the reason and what to do."""


def warn(message: str) -> None:
    """Warn from the first line outside this package, which is the user's."""
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, WorkbenchWarning, stacklevel=level)
