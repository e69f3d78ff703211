"""The sum of every source's noise along the line (the paper's PG_K), for the dense solvers."""

from collections.abc import Callable, Iterable

import numpy as np

from .fiber import Line, dispersion_response
from .filters import gaussian_response
from .grid import Complex, Grid, Real, real_matrix
from .sources import AMPLIFIERS, TRANSMITTER, amplifier_shares
from .splitstep import Progress, no_progress

# Carries (source, 2N, 2N) covariances from the start of a span to its amplifier.
SpanMap = Callable[[Real], Real]


def by_matrix(matrix: Real) -> SpanMap:
    return lambda covariances: matrix @ covariances @ matrix.T


def _filtered(covariances: Real, response: Complex | Real) -> Real:
    if np.all(response == 1):
        return covariances
    return by_matrix(real_matrix(np.diag(response + 0j)))(covariances)


def accumulate(
    span_maps: Iterable[SpanMap],
    line: Line,
    grid: Grid,
    input_filter_hz: float | None,
    progress: Progress = no_progress,
) -> Real:
    """(source, 2N, 2N): the Re-Im covariance at the output in units of σ², in FFT order."""
    frequency_hz, spans = grid.frequencies_hz, line.spans
    shares = amplifier_shares([span.gain for span in spans])
    white = np.eye(2 * grid.size)
    covariances = np.array([white] * AMPLIFIERS + [0 * white] * len(shares))
    covariances[TRANSMITTER] = _filtered(white, gaussian_response(frequency_hz, input_filter_hz))
    for index, (span, span_map) in enumerate(zip(spans, span_maps, strict=True)):
        covariances = span_map(covariances)
        covariances[AMPLIFIERS:] += shares[:, index, None, None] * white
        covariances = _filtered(covariances, gaussian_response(frequency_hz, span.filter_hz))
        progress((index + 1) / len(spans))
    return _filtered(covariances, dispersion_response(frequency_hz, line.post_s2))
