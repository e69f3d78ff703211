"""Coherent formats: their symbols, probabilities, Gray labels and moments.

Each is one amplitude alphabet, used on one quadrature or independently on both.
"""

from dataclasses import dataclass
from functools import cached_property
from math import log2

import numpy as np

from .grid import Complex, Integers, Real

ROOT_RAISED_COSINE = "rrc"
# The amplitudes of a quadrature (0 for a Gaussian one), and the quadratures that are used.
FORMATS = {
    "bpsk": (2, 1),
    "qpsk": (2, 2),
    "16qam": (4, 2),
    "64qam": (8, 2),
    "256qam": (16, 2),
    "gaussian": (0, 2),
}


def _entropy_bits(probabilities: Real) -> float:
    return float(-probabilities @ np.log2(np.maximum(probabilities, 1e-300)))


@dataclass(frozen=True)
class Constellation:
    """Symbols of unit mean power. With `shaped_bits`, p ∝ exp(-λ|a|²) has that entropy."""

    levels: int
    quadratures: int
    shaped_bits: float | None = None

    @property
    def label_bits(self) -> int:
        return round(self.quadratures * log2(self.levels)) if self.levels else 0

    @cached_property
    def probabilities(self) -> Real:
        """Of each amplitude, ascending."""
        squares = np.arange(1 - self.levels, self.levels, 2.0) ** 2 - 1

        def shaped(rate: float) -> Real:
            return np.exp(-rate * squares) / np.exp(-rate * squares).sum()

        low, high = 0.0, 8.0
        while self.shaped_bits is not None and high - low > 1e-13:
            middle = (low + high) / 2
            above = self.quadratures * _entropy_bits(shaped(middle)) > self.shaped_bits
            low, high = (middle, high) if above else (low, middle)
        return shaped(low)

    @cached_property
    def amplitudes(self) -> Real:
        odd = np.arange(1 - self.levels, self.levels, 2.0)
        return odd / np.sqrt(self.quadratures * self.probabilities @ odd**2)

    @cached_property
    def labels(self) -> Integers:
        """(amplitude, bit), in Gray's code."""
        index = np.arange(self.levels)
        return (index ^ index >> 1)[:, None] >> np.arange(self.label_bits // self.quadratures) & 1

    @property
    def entropy_bits(self) -> float:
        return self.quadratures * _entropy_bits(self.probabilities)

    @property
    def is_real(self) -> bool:
        """E a² is 1, and not 0."""
        return self.quadratures == 1

    @cached_property
    def points(self) -> tuple[Complex, Real]:
        """Every symbol, and its probability."""
        amplitudes, chances = self.amplitudes, self.probabilities
        if self.is_real:
            return amplitudes + 0j, chances
        return np.add.outer(amplitudes, 1j * amplitudes).ravel(), np.outer(chances, chances).ravel()

    @cached_property
    def cumulants(self) -> tuple[float, float]:
        """The joint cumulants of (a, a, a*, a*) and (a, a, a, a*, a*, a*). Gaussians have none."""
        if not self.levels:
            return 0.0, 0.0
        symbols, chances = self.points
        fourth, sixth = (float(chances @ np.abs(symbols) ** n) for n in (4, 6))
        if self.is_real:
            return fourth - 3, sixth - 15 * fourth + 30
        return fourth - 2, sixth - 9 * fourth + 12

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Complex:
        size = (*shape, self.quadratures)
        if self.levels:
            parts = rng.choice(self.amplitudes, size, p=self.probabilities)
        else:
            parts = rng.standard_normal(size) / np.sqrt(2)
        return parts @ np.array([1, 1j])[: self.quadratures]

    def parts(self, symbols: Complex) -> Real:
        """(..., quadrature): those that carry data."""
        return np.stack([symbols.real, symbols.imag][: self.quadratures], axis=-1)

    def decided_bits(self, symbols: Complex) -> Integers:
        """(..., quadrature, bit): the label of the nearest point."""
        thresholds = (self.amplitudes[1:] + self.amplitudes[:-1]) / 2
        return self.labels[np.searchsorted(thresholds, self.parts(symbols))]
