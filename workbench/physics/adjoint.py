"""The tuned noise solver: the receiver's modes go backwards through the adjoint equation.

A row y stands for the measurement Re⟨y|δv⟩ at the output. Carried back to an amplifier it says how
that amplifier's white noise enters the measurement, so the amplifier adds Y Yᵀ to the covariance.
Each step is the exact adjoint of the split-step solver's derivative, and so exactly symplectic.
"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache
from math import ceil
from typing import Any

import numpy as np

from .fourier import fft, ifft
from .grid import Complex, Real, central_harmonics
from .sources import AMPLIFIERS, BOOSTER, TRANSMITTER, amplifier_shares
from .splitstep import Progress, Route, SpanOperators, no_progress
from .threads import core_count, serial_blas

# A block of rows and its scratch copy stay in the L2 cache.
BLOCK_BYTES = 384 * 1024
# Below this a second thread costs more in hand-overs than it gains.
THREADED_BYTES = 128 * 1024
# Threads meet once a batch of spans, whose snapshots take about this much.
BATCH_BYTES = 8 * 1024**2


@dataclass(frozen=True)
class _BackwardSpan:
    """A kick's adjoint is y → direct·y + conjugate·y*."""

    filter: Complex
    dispersion: Complex
    direct: Complex
    conjugate: Complex | None


def kick_adjoint(fields: Complex, kerr_per_w: Any, crossed: bool) -> tuple[Complex, Complex | None]:
    """Linearize v → v exp(-jφ), φ = κ|v|². The crossed polarization sees only the phase."""
    phase = kerr_per_w * np.abs(fields) ** 2
    turn = np.empty_like(fields)
    turn.real, turn.imag = np.cos(phase), np.sin(phase)
    if crossed:
        return turn, None
    return turn * (1 + 1j * phase), -1j * kerr_per_w * fields**2 * turn.conj()


def apply_real_linear(
    rows: Complex, direct: Complex, conjugate: Complex | None, scratch: Complex
) -> None:
    """y → direct·y + conjugate·y*, in place."""
    if conjugate is None:
        rows *= direct
        return
    np.conjugate(rows, out=scratch)
    scratch *= conjugate
    rows *= direct
    rows += scratch


def _backward_span(span: SpanOperators, fields: Complex, crossed: bool) -> _BackwardSpan:
    dtype, kerr_per_w = fields.dtype, span.kerr_per_w[:, None].astype(fields.real.dtype)
    linear = span.filter.astype(dtype), span.dispersion.conj().astype(dtype)
    return _BackwardSpan(*linear, *kick_adjoint(fields, kerr_per_w, crossed))


def _carry_back(block: Complex, spans: list[_BackwardSpan], snapshots: Complex) -> None:
    """Take a block of rows back through `spans` in place, and keep its value at each amplifier."""
    rows, scratch = block, np.empty_like(block)
    for span, snapshot in zip(spans, snapshots, strict=False):
        np.multiply(rows, span.filter, out=snapshot)
        np.multiply(snapshot, span.dispersion[-1], out=rows)
        for kick in reversed(range(len(span.direct))):
            rows = ifft(rows)
            conjugate = None if span.conjugate is None else span.conjugate[kick]
            apply_real_linear(rows, span.direct[kick], conjugate, scratch)
            rows = fft(rows)
            rows *= span.dispersion[kick]
    block[:] = rows


def _gram(rows: Complex) -> Real:
    real = rows.view(rows.real.dtype)
    return real @ real.T


def _weighted_grams(snapshots: Complex, weights: Real) -> Real:
    """Σ_k weights[source, k] · Y_k Y_kᵀ. A batch is short enough to sum in the rows' precision."""
    weights = weights.astype(snapshots.real.dtype)
    total = np.zeros((len(weights), snapshots.shape[1], snapshots.shape[1]), weights.dtype)
    for snapshot, weight in zip(snapshots, weights.T, strict=True):
        total += weight[:, None, None] * _gram(snapshot)
    return total


@cache
def _round_trip_gain(size: int, dtype: np.dtype[Any]) -> float:
    """The energy gain of an FFT and its inverse.

    Rounded twiddle factors bias it by some 1e-8 in single precision, which adds up step by step.
    """
    draws = np.random.default_rng(0).standard_normal((max(4, 8192 // size), 2 * size))
    rows = draws.view(np.complex128).astype(dtype)
    before = np.linalg.norm(rows.astype(np.complex128))
    for _ in range(8):
        rows = fft(ifft(rows))
    return float(np.linalg.norm(rows.astype(np.complex128)) / before) ** (2 / 8)


def band_rows(modes: int, size: int, dtype: type = np.complex128) -> Complex:
    """Rows that measure the real parts, then the imaginary parts, of the central `modes` lines."""
    rows = np.zeros((2, modes, size), dtype=dtype)
    rows[:, np.arange(modes), central_harmonics(modes)] = np.array([[1], [1j]])
    return rows.reshape(2 * modes, size)


def row_blocks(rows: Complex) -> tuple[int, list[slice]]:
    """The number of threads, and equal blocks of rows for them."""
    workers = max(1, min(core_count(), rows.nbytes // THREADED_BYTES))
    count = workers * ceil(rows.nbytes / BLOCK_BYTES / workers)
    height = 4 * ceil(len(rows) / count / 4)  # the FFT works on four rows at a time
    return workers, [slice(start, start + height) for start in range(0, len(rows), height)]


def source_covariances(
    rows: Complex,
    route: Route,
    kicks: Complex,
    input_filter: Real,
    crossed: bool = False,
    progress: Progress = no_progress,
) -> Real:
    """(source, row, row): the covariance of the measurements `rows`, in units of σ².

    The precision of `rows` is that of the pass. They end as the measurements' gradients at the
    link's input.
    """
    shares = amplifier_shares([span.gain for span in route.spans])[:, ::-1]
    covariances = np.zeros((AMPLIFIERS + len(shares), len(rows), len(rows)))
    workers, blocks = row_blocks(rows)
    batch = workers * min(ceil(BATCH_BYTES / rows.nbytes / workers), 16)
    snapshots = np.empty((min(batch, len(route.spans)), *rows.shape), dtype=rows.dtype)
    ends = np.cumsum([len(span.kerr_per_w) for span in route.spans])
    backwards = list(zip(route.spans, np.split(kicks, ends), strict=False))[::-1]
    steps_taken = np.cumsum([0] + [len(span.kerr_per_w) for span, _ in backwards])
    drift = _round_trip_gain(rows.shape[1], rows.dtype) ** steps_taken
    rows *= route.post.conj().astype(rows.dtype)

    with serial_blas(), ThreadPoolExecutor(workers) as pool:
        run = pool.map if workers > 1 else map
        for start in range(0, len(backwards), batch):
            spans = [
                _backward_span(span, fields.astype(rows.dtype), crossed)
                for span, fields in backwards[start : start + batch]
            ]
            jobs = [(rows[block], spans, snapshots[:, block]) for block in blocks]
            for done, _ in enumerate(run(_carry_back, *zip(*jobs, strict=True)), 1):
                progress((start + len(spans) * done / len(jobs)) / len(backwards))
            weights = (shares / drift[:-1])[:, start : start + len(spans)]
            sums = [
                (snapshots[w : len(spans) : workers], weights[:, w::workers])
                for w in range(workers)
            ]
            for part in run(_weighted_grams, *zip(*sums, strict=True)):
                covariances[AMPLIFIERS:] += part
        rows *= route.pre.conj().astype(rows.dtype)
        filtered = rows * input_filter.astype(rows.dtype)
        covariances[BOOSTER], covariances[TRANSMITTER] = run(_gram, (rows, filtered))
        covariances[:AMPLIFIERS] /= drift[-1]
    return covariances
