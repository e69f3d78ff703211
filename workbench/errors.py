"""What the workbench raises and warns of."""


class InputError(ValueError):
    """A value, file or request that cannot be used. The message names it and what is allowed."""


class TooLargeError(InputError):
    """A job that would not fit in memory. It is refused before it allocates."""


class WorkbenchWarning(UserWarning):
    """A result that may mislead, with the reason and what to do."""
