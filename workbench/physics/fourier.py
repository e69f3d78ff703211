"""The FFTs of the propagators. They work along the last axis and may overwrite their input."""

from typing import Any, TypeVar, cast

import scipy.fft
from numpy.typing import NDArray

Array = TypeVar("Array", bound=NDArray[Any])


def fft(values: Array, norm: str = "backward") -> Array:
    return cast(Array, scipy.fft.fft(values, norm=norm, overwrite_x=True))


def ifft(values: Array, norm: str = "backward") -> Array:
    return cast(Array, scipy.fft.ifft(values, norm=norm, overwrite_x=True))
