"""The kernel's FFT. `sign` is -1 from time to lines, and +1 back. Neither way is scaled."""

from collections.abc import Callable, Generator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from .language import Record, Value, Variable, function, integer, loop, when
from .layout import FOLDING, RADICES, SWEEP
from .vectors import Pair, PairVariable, Vectors


def _turned(value: Pair, numerator: int, denominator: int, sign: int) -> Pair:
    """value · exp(sign·2πj·numerator/denominator), with no product where none is needed."""
    eighths, rest = divmod(8 * numerator, denominator)
    if rest:
        return value * np.exp(sign * 2j * np.pi * numerator / denominator)
    for _ in range(eighths // 2):
        value = value.times_j(sign)
    return (value + value.times_j(sign)).scaled(0.5**0.5) if eighths % 2 else value


def butterfly(values: list[Pair], sign: int) -> list[Pair]:
    """A short DFT, unrolled."""
    count, half = len(values), len(values) // 2
    if count % 2 == 0:
        even, odd = butterfly(values[::2], sign), butterfly(values[1::2], sign)
        pairs = [(even[k], _turned(odd[k], k, count, sign)) for k in range(half)]
        return [a + b for a, b in pairs] + [a - b for a, b in pairs]
    # Inputs q and -q share a cosine and a sine, and so do outputs k and -k.
    sums = [values[q] + values[-q] for q in range(1, half + 1)]
    differences = [values[q] - values[-q] for q in range(1, half + 1)]
    result = [sum(sums, values[0])] * count
    for k in range(1, half + 1):
        angles = 2 * np.pi * k * np.arange(1, half + 1) / count
        even = sum(map(Pair.scaled, sums, np.cos(angles)), values[0])
        first, *others = map(Pair.scaled, differences, np.sin(angles))
        odd = sum(others, first).times_j(sign)
        result[k], result[-k] = even + odd, even - odd
    return result


def _transposed(rows: list[Value]) -> list[Value]:
    """Of a square of vectors, by swapping ever larger blocks."""
    lane, rows = np.arange(len(rows)), list(rows)
    for gap in (2**k for k in range(len(rows).bit_length() - 1)):
        lower = np.where(lane & gap, lane - gap + len(rows), lane)
        for a in np.flatnonzero(lane & gap == 0):
            first, second = rows[a], rows[a + gap]
            rows[a], rows[a + gap] = (
                first.shuffled((lower + k).tolist(), second) for k in (0, gap)
            )
    return rows


def _across_lanes(values: list[Pair], lanes: int, sign: int) -> list[Pair]:
    """The DFT of each vector's own lanes.

    Whole squares of vectors are transposed, which is cheaper, and stay so among the lines. Other
    vectors exchange their lanes, and leave the lines in bit-reversed order.
    """
    if len(values) % lanes == 0:
        result = []
        for start in range(0, len(values), lanes):
            square = values[start : start + lanes]
            square = butterfly(square, sign) if sign > 0 else square
            parts = (_transposed([getattr(v, part) for v in square]) for part in ("real", "imag"))
            square = list(map(Pair, *parts))
            result += butterfly(square, sign) if sign < 0 else square
        return result
    lane, gaps = np.arange(lanes), [2**k for k in range(lanes.bit_length() - 1)]
    for gap in gaps[::sign]:
        upper, partner = lane & gap > 0, (lane ^ gap).tolist()
        twiddles = np.exp(sign * 1j * np.pi * upper * (lane % gap) / gap)
        if sign > 0 and gap > 1:
            values = [v * twiddles for v in values]
        partners = [Pair(v.real.shuffled(partner), v.imag.shuffled(partner)) for v in values]
        values = [
            other + v.scaled(1.0 - 2 * upper) for other, v in zip(partners, values, strict=True)
        ]
        if sign < 0 and gap > 1:
            values = [v * twiddles for v in values]
    return values


def _directed(twiddle: Pair, sign: int) -> Pair:
    return twiddle.conjugate() if sign > 0 else twiddle


def padded(folding: Record, position: Value) -> Value:
    """Where a vector lies in memory."""
    return position + position // (folding.vectors // folding.parts) * folding.padding


@contextmanager
def _each_butterfly(
    form: Vectors, folding: Record, sweep: Record, fields: tuple[Value, ...], part: Value
) -> Generator[tuple[Value, Value]]:
    """The address of each butterfly's first leg, and its number within its transform.

    An inner sweep stays within one part. An outer one takes the same columns of every part.
    """
    first, end = fields
    length, block = sweep.length, folding.vectors // folding.parts
    outer, gap, stride = length > block, length // sweep.radix, folding.stride * form.bytes
    low, high = (outer.choose(block * (part + k) // folding.parts, gap * k) for k in (0, 1))
    start, stop = (
        outer.choose(integer(0), part * block),
        outer.choose(folding.vectors, (part + 1) * block),
    )
    with (
        loop(start, stop, length) as transform,
        loop(0, gap, block) as run,
    ):
        shift = padded(folding, transform + run) - run
        with loop(run + low, run + high) as number, loop(first, end, stride) as field:
            yield field + (shift + number) * form.bytes, number


def _sweep(form: Vectors, sign: int, radix: int, where: Any, sweep: Record, gap: Value) -> None:
    twiddles = sweep.twiddles
    with where() as (address, number):

        def twiddled(values: list[Pair]) -> list[Pair]:
            turns = [form.load_one(twiddles, number * radix + q) for q in range(1, radix)]
            return values[:1] + [
                v * _directed(t, sign) for v, t in zip(values[1:], turns, strict=True)
            ]

        values = [form.load(address + gap * q) for q in range(radix)]
        values = butterfly(twiddled(values), 1) if sign > 0 else twiddled(butterfly(values, -1))
        for q, value in enumerate(values):
            form.store(address + gap * q, value)


def _prime_sweep(
    form: Vectors, sign: int, where: Any, sweep: Record, gap: Value, scratch: Value
) -> None:
    """`butterfly` for an odd radix that is known only when it runs."""
    radix, twiddles, roots = sweep.radix, sweep.twiddles, sweep.roots
    half = radix // 2 + 1
    with where() as (address, number):

        def twiddled(value: Pair, q: Value, needed: bool) -> Pair:
            if not needed:
                return value
            return value * _directed(form.load_one(twiddles, number * radix + q), sign)

        first = form.load(address)
        total = PairVariable(first)
        with loop(1, half) as q:
            a, b = (twiddled(form.load(address + gap * i), i, sign > 0) for i in (q, radix - q))
            form.store(scratch + q * form.bytes, a + b)
            form.store(scratch + (radix - q) * form.bytes, a - b)
            total.set(total.get() + a + b)
        form.store(address, total.get())
        with loop(1, half) as k:
            even, odd, index = PairVariable(first), PairVariable(form.constant(0)), Variable(k)
            with loop(1, half) as q:
                root, following = form.load_one(roots, index.get()), index.get() + k
                index.set((following < radix).choose(following, following - radix))
                even.set(even.get() + form.load(scratch + q * form.bytes).scaled(root.real))
                difference = form.load(scratch + (radix - q) * form.bytes)
                odd.set(odd.get() - difference.scaled(root.imag))
            turned = odd.get().times_j(sign)
            for i, value in ((k, even.get() + turned), (radix - k, even.get() - turned)):
                form.store(address + gap * i, twiddled(value, i, sign < 0))


def _last_sweep(
    form: Vectors, sign: int, radix: int, folding: Record, fields: tuple[Value, ...], part: Value
) -> None:
    """It needs no twiddles of its own, and takes in the transform across the lanes."""
    block, table, stride = folding.vectors // folding.parts, folding.lane_twiddles, folding.stride
    first, end = (address + part * folding.padding * form.bytes for address in fields)
    with (
        loop(part * block, (part + 1) * block, radix) as position,
        loop(first, end, stride * form.bytes) as field,
    ):
        offsets = [(position + q) * form.bytes for q in range(radix)]
        values = [form.load(field + offset) for offset in offsets]
        values = butterfly(values, sign) if sign < 0 else _across_lanes(values, form.lanes, sign)
        values = [
            v * _directed(form.load(table + o), sign) for v, o in zip(values, offsets, strict=True)
        ]
        values = _across_lanes(values, form.lanes, sign) if sign < 0 else butterfly(values, sign)
        for offset, value in zip(offsets, values, strict=True):
            form.store(field + offset, value)


def sweeps_function(module: Any, form: Vectors, sign: int) -> Callable[..., None]:
    """Emits calls that run sweeps `first` up to `stop` of one part: backwards, if towards time."""

    def body(
        table: Value, first: Value, stop: Value, part: Value, scratch: Value, *fields: Value
    ) -> None:
        folding = Record(table, 0, FOLDING)
        with loop(first, stop) as count:
            index = count if sign < 0 else first + stop - 1 - count
            sweep, last = Record(folding.sweeps, index, SWEEP), index.equals(folding.last_sweep)
            where = partial(_each_butterfly, form, folding, sweep, fields, part)
            gap = padded(folding, sweep.length // sweep.radix) * form.bytes
            with when(last):
                for radix in (*RADICES, 1):
                    with when(sweep.radix.equals(radix)):
                        _last_sweep(form, sign, radix, folding, fields, part)
            with when(last.no()):
                for radix in RADICES:
                    with when(sweep.radix.equals(radix)):
                        _sweep(form, sign, radix, where, sweep, gap)
                with when(sweep.radix > max(RADICES)):
                    _prime_sweep(form, sign, where, sweep, gap, scratch)

    return function(module, "to_time" if sign > 0 else "to_lines", 7, body)
