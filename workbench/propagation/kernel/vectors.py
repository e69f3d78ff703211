"""Vectors of complex numbers, and the ways in which the kernel finds them in memory."""

from dataclasses import dataclass
from math import factorial, pi
from typing import Any

from llvmlite import ir

from .language import INDEX, INTEGER, REALS, Value, Variable, load, store, vector_of, when

# Up to this angle a short series gives a kick's sine and cosine to the last bit.
_SMALL_RAD = 0.25
_TERMS_WHEN_SMALL = {4: 3, 8: 6}
_TERMS_AT_AN_EIGHTH_TURN = {4: 5, 8: 8}


@dataclass
class Pair:
    """Complex numbers, as their real and imaginary parts."""

    real: Any
    imag: Any

    def __add__(self, other: "Pair") -> "Pair":
        return Pair(self.real + other.real, self.imag + other.imag)

    def __sub__(self, other: "Pair") -> "Pair":
        return Pair(self.real - other.real, self.imag - other.imag)

    def __mul__(self, other: Any) -> "Pair":
        """By anything with a `real` and an `imag`."""
        real = self.real * other.real - self.imag * other.imag
        return Pair(real, self.real * other.imag + self.imag * other.real)

    def scaled(self, factor: Any) -> "Pair":
        return Pair(self.real * factor, self.imag * factor)

    def conjugate(self) -> "Pair":
        return Pair(self.real, -self.imag)

    def times_j(self, sign: int) -> "Pair":
        return Pair(-self.imag, self.real) if sign > 0 else Pair(self.imag, -self.real)

    def power(self) -> Value:
        return self.real * self.real + self.imag * self.imag


class PairVariable:
    def __init__(self, initial: Pair) -> None:
        self._parts = Variable(initial.real), Variable(initial.imag)

    def get(self) -> Pair:
        return Pair(*(part.get() for part in self._parts))

    def set(self, value: Pair) -> None:
        self._parts[0].set(value.real)
        self._parts[1].set(value.imag)


@dataclass(frozen=True)
class Vectors:
    """`lanes` complex numbers whose parts take `real_bytes` each."""

    lanes: int
    real_bytes: int

    @property
    def bytes(self) -> int:
        return 2 * self.lanes * self.real_bytes

    @property
    def real(self) -> Any:
        return REALS[self.real_bytes]

    def _vector(self, lanes: int) -> Any:
        return ir.VectorType(self.real, lanes)

    def constant(self, value: complex) -> Pair:
        kind = self._vector(self.lanes)
        return Pair(*(Value(kind([float(part)] * self.lanes)) for part in (value.real, value.imag)))

    def load(self, address: Value) -> Pair:
        """All real parts, then all imaginary parts: the kernel's own form."""
        parts = (0, self.bytes // 2)
        return Pair(*(load(address + offset, self._vector(self.lanes)) for offset in parts))

    def store(self, address: Value, value: Pair) -> None:
        store(address, value.real)
        store(address + self.bytes // 2, value.imag)

    def load_one(self, table: Value, index: Value) -> Pair:
        """One complex number of a NumPy array."""
        address = table + index * (2 * self.real_bytes)
        return Pair(load(address, self.real), load(address + self.real_bytes, self.real))

    def load_numpy(self, address: Value) -> Pair:
        both = load(address, self._vector(2 * self.lanes))
        return Pair(*(both.shuffled(range(part, 2 * self.lanes, 2)) for part in (0, 1)))

    def store_numpy(self, address: Value, value: Pair) -> None:
        order = [lane + part for lane in range(self.lanes) for part in (0, self.lanes)]
        store(address, value.real.shuffled(order, value.imag))

    def lines(self, table: Value, position: Value) -> list[Value]:
        """The index of each lane's line in a NumPy array."""
        first = table + position * (4 * self.lanes)
        return [load(first + 4 * lane, INDEX).to(INTEGER) for lane in range(self.lanes)]

    def gather(self, array: Value, lines: list[Value]) -> Pair:
        found = [self.load_one(array, line) for line in lines]
        return Pair(vector_of([z.real for z in found]), vector_of([z.imag for z in found]))

    def scatter(self, array: Value, lines: list[Value], value: Pair) -> None:
        for lane, line in enumerate(lines):
            number = value.real.shuffled([lane, lane + self.lanes], value.imag)
            store(array + line * (2 * self.real_bytes), number)

    def phasor(self, turns: Value) -> Pair:
        """exp(2πj·turns) in double precision, for any angle: a quarter of it, squared twice."""
        whole = 1.5 * 2**52  # adding this rounds to a whole number
        angle = (turns - ((turns + whole) - whole)) * (pi / 2)
        quarter = _series(angle, _TERMS_AT_AN_EIGHTH_TURN[self.real_bytes])
        result = Pair(quarter.real + 1, quarter.imag)
        for _ in range(2):
            real, imag = result.real, result.imag
            result = Pair(real * real - imag * imag, (real + real) * imag)
        return result

    def rounded(self, value: Pair) -> Pair:
        return Pair(value.real.to(self.real), value.imag.to(self.real))

    def phasor_less_one(self, angle: Value) -> Pair:
        """exp(j·angle) - 1. With the 1 in it, a small angle's cosine would round up every time."""
        result = PairVariable(_series(angle, _TERMS_WHEN_SMALL[self.real_bytes]))
        with when((angle * angle > _SMALL_RAD**2).any(), likely=False):
            exact = self.phasor(angle.to(REALS[8]) * (0.5 / pi))
            result.set(self.rounded(Pair(exact.real - 1, exact.imag)))
        return result.get()


def _series(angle: Value, terms: int) -> Pair:
    """Taylor's series of exp(j·angle) - 1."""
    square, cosine, sine = angle * angle, 0.0, 0.0
    for k in range(terms, 0, -1):
        sign = (-1) ** k
        cosine = (cosine * square if k < terms else 0) + sign / factorial(2 * k)
        sine = (sine * square if k < terms else 0) - sign / factorial(2 * k - 1)
    return Pair(square * cosine, angle * sine)
