"""Modulation formats: from digits to symbols, and from digits to the decisions they call for."""

from dataclasses import dataclass
from math import ceil, gcd, pi

import numpy as np

from .grid import Complex, Integers, Real

# The noise repeats with the pattern, so a shorter window would correlate it with itself.
MIN_WINDOW_SYMBOLS = 16


@dataclass(frozen=True)
class Modulation:
    alphabet: int
    differential: bool
    branch_phases_rad: tuple[float, ...]
    default_order: int

    def window(self, pattern: str) -> str:
        """The pattern, repeated until the field is periodic and the window long enough."""
        if self.differential:
            pattern *= self.alphabet // gcd(int(_digits(pattern).sum()), self.alphabet)
        return pattern * ceil(MIN_WINDOW_SYMBOLS / len(pattern))

    def symbols(self, pattern: str) -> Complex:
        if not self.differential:
            return _digits(pattern).astype(np.complex128)
        return np.exp(2j * pi * (np.cumsum(_digits(pattern)) % self.alphabet) / self.alphabet)

    def expected_signs(self, pattern: str) -> Real:
        """(branch, symbol): +1 where the current should be above the threshold, else -1."""
        if not self.differential:
            return 2.0 * _digits(pattern)[None, :] - 1
        advance_rad = 2 * pi * _digits(pattern) / self.alphabet
        return np.sign(np.cos(np.add.outer(self.branch_phases_rad, advance_rad)))


def _digits(pattern: str) -> Integers:
    return np.frombuffer(pattern.encode(), dtype=np.uint8).astype(np.int64) - ord("0")


MODULATIONS = {
    "dpsk": Modulation(2, True, (0.0,), default_order=5),
    "dqpsk": Modulation(4, True, (pi / 4, -pi / 4), default_order=3),
    "ook": Modulation(2, False, (0.0,), default_order=5),
}
