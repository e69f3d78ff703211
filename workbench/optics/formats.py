"""Modulation formats: from digits to symbols, and from digits to the decisions they call for."""

from collections.abc import Sequence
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
            pattern *= self.alphabet // gcd(int(digits_of(pattern).sum()), self.alphabet)
        return pattern * ceil(MIN_WINDOW_SYMBOLS / len(pattern))

    def closed(self, digits: Integers, seam: int) -> Integers:
        """The digits, with the one at `seam` changed so that the field is periodic."""
        digits = digits.copy()
        if self.differential:
            digits[..., seam] = (digits[..., seam] - digits.sum(axis=-1)) % self.alphabet
        return digits

    def random_digits(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Integers:
        return self.closed(rng.integers(self.alphabet, size=shape), 0)

    def redrawn(self, digits: Integers, where: np.ndarray, rng: np.random.Generator) -> Integers:
        """The digits after some symbols of the field are drawn anew."""
        turns = where * rng.integers(self.alphabet, size=digits.shape)
        return (digits + turns - self.differential * np.roll(turns, 1, axis=-1)) % self.alphabet

    def field_of(self, digits: Integers) -> Complex:
        if not self.differential:
            return digits.astype(np.complex128)
        return np.exp(2j * pi * (np.cumsum(digits, axis=-1) % self.alphabet) / self.alphabet)

    def signs_of(self, digits: Integers) -> Real:
        """(..., branch, symbol): +1 where the current should be above the threshold, else -1."""
        if not self.differential:
            return 2.0 * digits[..., None, :] - 1
        advance_rad = 2 * pi * digits[..., None, :] / self.alphabet
        return np.sign(np.cos(np.array(self.branch_phases_rad)[:, None] + advance_rad))

    def symbols(self, pattern: str) -> Complex:
        return self.field_of(digits_of(pattern))

    def expected_signs(self, pattern: str) -> Real:
        return self.signs_of(digits_of(pattern))


def digits_of(pattern: str | Sequence[str]) -> Integers:
    """Several patterns of one length give a row each."""
    digits = np.frombuffer("".join(pattern).encode(), dtype=np.uint8).astype(np.int64) - ord("0")
    return digits if isinstance(pattern, str) else digits.reshape(len(pattern), -1)


def pattern_of(digits: Integers) -> str:
    return (digits + ord("0")).astype(np.uint8).tobytes().decode()


MODULATIONS = {
    "dpsk": Modulation(2, True, (0.0,), default_order=5),
    "dqpsk": Modulation(4, True, (pi / 4, -pi / 4), default_order=3),
    "ook": Modulation(2, False, (0.0,), default_order=5),
}
