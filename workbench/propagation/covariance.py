"""The covariance of the noise, by sending the receiver's modes backwards through the adjoint.

A row y stands for the measurement Re⟨y|δv⟩ at the output. Carried back to an amplifier it says how
that amplifier's white noise enters the measurement, so the amplifier adds Y Yᵀ to the covariance.
Each step is the exact adjoint of the split step's derivative, and so exactly symplectic.
"""

import numpy as np

from ..optics.fiber import SpanChain
from ..optics.grid import Complex, Real, central_harmonics
from ..optics.noise_sources import AMPLIFIERS, BOOSTER, TRANSMITTER, amplifier_shares
from ..runtime.progress import Progress, no_progress, part_of
from ..runtime.threads import core_count, threaded_map
from .noise import Injections
from .passes import adjoint
from .program import Program

# The rows are kept at as many amplifiers as fit in this, and summed in their own precision.
_PIECE_BYTES, _MOST_PLACES = 16 * 1024**2, 32
_THREADED_PRODUCTS = 2e7


def band_rows(modes: int, size: int, dtype: type = np.complex128) -> Complex:
    """Rows that measure the real parts, then the imaginary parts, of the central `modes` lines."""
    rows = np.zeros((2, modes, size), dtype=dtype)
    rows[:, np.arange(modes), central_harmonics(modes)] = np.array([[1], [1j]])
    return rows.reshape(2 * modes, size)


def _gram(rows: Complex) -> Real:
    """(run, row, row): Σ Y Yᵀ over all the other axes."""
    real = rows.reshape(*rows.shape[:2], -1).view(rows.real.dtype)
    if real.size * real.shape[1] < _THREADED_PRODUCTS:
        return real @ real.mT
    with threaded_map(lambda y: y @ y.mT, np.array_split(real, core_count(), axis=2)) as parts:
        return np.sum(list(parts), axis=0)


def source_covariances(
    rows: Complex,
    chain: SpanChain,
    program: Program,
    kicks: Complex,
    input_filter: Real,
    orthogonal: bool = False,
    progress: Progress = no_progress,
) -> Real:
    """(source, row, row): the covariance of the measurements `rows`, in units of σ².

    `kicks` is the noise-free field before each kick. The precision of `rows` is that of the pass.
    Both may have a first axis of runs, which then follows the source in the result.
    """
    if rows.ndim == 2:
        others = input_filter, orthogonal, progress
        return source_covariances(rows[None], chain, program, kicks[None], *others)[:, 0]
    runs, count, size = rows.shape
    shares = amplifier_shares(chain)
    covariances = np.zeros((AMPLIFIERS + len(shares), runs, count, count))
    each = int(np.clip(_PIECE_BYTES // rows.nbytes, 1, _MOST_PLACES))
    pieces, stop, ones = program.pieces(each), kicks.shape[1], np.ones(size)
    for index, piece in reversed(list(enumerate(pieces))):
        spans = np.arange(max(index * each - 1, 0), min((index + 1) * each - 1, shares.shape[1]))
        amplifiers = Injections(
            tuple((spans + 1).tolist()), np.outer(np.sqrt(shares[0, spans]), ones) + 0j
        )
        start, watcher = stop - piece.steps, part_of(progress, len(pieces) - 1 - index, len(pieces))
        trace = kicks[:, start:stop, None].astype(rows.dtype)
        found = adjoint(piece, rows[:, :, None], trace, amplifiers, orthogonal, progress=watcher)
        rows, stop, gradients = found.input[:, :, 0], start, found.noise[:, :, :, 0]
        for source, weights in enumerate(shares[:, spans] if spans.size else (), AMPLIFIERS):
            if source > AMPLIFIERS:
                gradients *= np.sqrt(weights / shares[0, spans])[:, None].astype(rows.real.dtype)
            covariances[source] += _gram(gradients)
    covariances[BOOSTER] = _gram(rows)
    covariances[TRANSMITTER] = _gram(rows * input_filter.astype(rows.real.dtype))
    return covariances
