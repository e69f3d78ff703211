"""Optical and electrical filter responses."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from math import factorial, log

import numpy as np
from numpy.polynomial import Polynomial

from .grid import Complex, Real

MAX_ELECTRICAL_ORDER = 10
OPTICAL_FILTERS = ("gaussian", "super_gaussian", "rectangular", "matched")


def gaussian_response(frequency_hz: Real, width_hz: float | None, order: float = 1) -> Real:
    """Field response exp(-(ln 2 / 2)|2f/B|^2n), with B the full 3 dB width. None is no filter."""
    if width_hz is None:
        return np.ones_like(frequency_hz)
    with np.errstate(over="ignore"):
        return np.exp(-log(2) / 2 * np.abs(2 * frequency_hz / width_hz) ** (2 * order))


@dataclass(frozen=True)
class OpticalFilter:
    """The receiver's optical filter. A matched one takes its response from the pulse."""

    shape: str
    width_hz: float = 0.0
    order: float = 1

    def response(self, frequency_hz: Real, line_spacing_hz: float) -> Real:
        if self.shape != "rectangular":
            return gaussian_response(frequency_hz, self.width_hz, self.order)
        # The line on the edge passes in part, so the noise bandwidth is B whatever the window.
        inside = (self.width_hz / 2 - np.abs(frequency_hz)) / line_spacing_hz + 0.5
        return np.sqrt(np.clip(inside, 0, 1))

    def extent_hz(self, floor: float) -> float:
        """The offset from the carrier beyond which the field response is below `floor`."""
        if self.shape == "rectangular":
            return self.width_hz / 2
        return self.width_hz / 2 * (-2 * log(floor) / log(2)) ** (1 / (2 * self.order))


@cache
def _bessel(order: int) -> Polynomial:
    """The reverse Bessel polynomial, scaled to 1 at DC and to 3 dB at ω = 1."""
    powers = np.arange(order + 1)
    terms = [
        factorial(2 * order - k) / (2 ** (order - k) * factorial(k) * factorial(order - k))
        for k in range(order + 1)
    ]
    coefficients = np.array(terms) / terms[0]
    on_axis = coefficients * 1j**powers
    power = Polynomial(np.real(np.convolve(on_axis, on_axis.conj()))[::2])  # against ω²
    roots: Complex = np.roots((power - 2).coef[::-1]) + 0j
    cutoff = np.sqrt(roots.real[(np.abs(roots.imag) < 1e-9) & (roots.real > 0)][0])
    return Polynomial(coefficients * cutoff**powers)


@cache
def _butterworth(order: int) -> Polynomial:
    poles = np.exp(1j * np.pi * (2 * np.arange(order) + order + 1) / (2 * order))
    return Polynomial(Polynomial.fromroots(poles).coef.real)


def _all_pole(denominator: Callable[[int], Polynomial], order: int) -> Callable[[Real], Complex]:
    def response(x: Real) -> Complex:
        polynomial = denominator(order)
        return np.exp(1j * x * polynomial.coef[1]) / polynomial(1j * x)  # coef[1]: delay at DC

    return response


# The response against f/B, with the group delay at DC taken out.
ELECTRICAL_FILTERS: dict[str, Callable[[Real], Complex]] = {
    "none": lambda x: np.ones_like(x, dtype=np.complex128),
    "gaussian": lambda x: gaussian_response(x, 2.0).astype(np.complex128),
} | {
    f"{family}{order}": _all_pole(denominator, order)
    for family, denominator in (("bessel", _bessel), ("butterworth", _butterworth))
    for order in range(1, MAX_ELECTRICAL_ORDER + 1)
}


@dataclass(frozen=True)
class ElectricalFilter:
    """A low-pass filter with one-sided 3 dB width `width_hz`."""

    shape: str
    width_hz: float = np.inf

    def response(self, frequency_hz: Real) -> Complex:
        return ELECTRICAL_FILTERS[self.shape](frequency_hz / self.width_hz)

    def noise_bandwidth_hz(self) -> float:
        """∫|H|² df over positive f, by the substitution f = B tan θ."""
        angle = (np.arange(512) + 0.5) * np.pi / 1024
        power = np.abs(ELECTRICAL_FILTERS[self.shape](np.tan(angle))) ** 2
        return self.width_hz * float(np.mean(power / np.cos(angle) ** 2)) * np.pi / 2
