"""The split-step solver of the full equation."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .fiber import Line, dispersion_response
from .filters import gaussian_response
from .fourier import fft, ifft
from .grid import Complex, Grid, Real
from .steps import StepCounts, span_steps

# Called with the fraction of the work that is done. It may raise to stop the work.
Progress = Callable[[float], None]


def no_progress(_fraction: float) -> None:
    """The progress callback of a caller who is not watching."""


@dataclass(frozen=True)
class SpanOperators:
    """A span on a grid: dispersion[0], kick 0, dispersion[1], ..., amplifier, filter."""

    kerr_per_w: Real
    dispersion: Complex
    filter: Real
    gain: float


@dataclass(frozen=True)
class Route:
    """A line on a grid. Equal spans share their operators."""

    pre: Complex
    spans: list[SpanOperators]
    post: Complex


def build_route(line: Line, grid: Grid, counts: StepCounts) -> Route:
    frequency_hz = grid.frequencies_hz
    spans: list[SpanOperators] = []
    for (span, repeats), span_counts in zip(line.runs, counts, strict=True):
        steps = span_steps(span, span_counts)
        dispersion = dispersion_response(frequency_hz, steps.beta2_s2, steps.beta3_s3)
        inline = gaussian_response(frequency_hz, span.filter_hz)
        spans += [SpanOperators(steps.kerr_per_w, dispersion, inline, span.gain)] * repeats
    pre = dispersion_response(frequency_hz, line.pre_s2)
    return Route(pre, spans, dispersion_response(frequency_hz, line.post_s2))


@dataclass(frozen=True)
class Trace:
    """The field's lines at the end of a route, and (kick, time) its value before each kick."""

    output: Complex
    kicks: Complex


def propagate(spectrum: Complex, route: Route, progress: Progress = no_progress) -> Trace:
    spectrum = spectrum * route.pre
    steps = sum(len(span.kerr_per_w) for span in route.spans)
    kicks, step = np.empty((steps, spectrum.size), dtype=np.complex128), 0
    for index, span in enumerate(route.spans):
        for kerr_per_w, dispersion in zip(span.kerr_per_w.tolist(), span.dispersion, strict=False):
            spectrum *= dispersion
            kicks[step] = field = ifft(spectrum, "forward")
            field *= np.exp(-1j * kerr_per_w * (field * field.conj()).real)
            spectrum, step = fft(field, "forward"), step + 1
        spectrum *= span.dispersion[-1] * span.filter
        progress((index + 1) / len(route.spans))
    return Trace(spectrum * route.post, kicks)
