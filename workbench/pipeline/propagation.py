"""The stages that propagate: the resolution, the noise-free field and the noise covariance."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..errors import InputError
from ..physics import rk4ip
from ..physics.accumulation import accumulate, by_matrix
from ..physics.adjoint import band_rows, source_covariances
from ..physics.fiber import Line
from ..physics.filters import gaussian_response
from ..physics.grid import Complex, Grid, Real, central_harmonics
from ..physics.pulses import Launch, launch_spectrum
from ..physics.resolution import (
    Request,
    Resolution,
    choose_resolution,
    finer,
    first_guess,
    probe_of_result,
    run_probe,
)
from ..physics.sources import linear_densities
from ..physics.splitstep import Progress, Trace, build_route, propagate
from ..physics.steps import StepCounts, counts_for_step, rk4ip_step_m, total_steps
from . import memory
from .cache import stage
from .monitor import progress_of


@dataclass(frozen=True)
class Propagation:
    """All that the noise covariance depends on. `solver` is a key of SOLVERS."""

    launch: Launch
    line: Line
    input_filter_hz: float | None
    resolution: Resolution
    solver: str

    @property
    def grid(self) -> Grid:
        return self.launch.grid(self.resolution.samples_per_symbol)

    @property
    def launched(self) -> Complex:
        return launch_spectrum(self.launch, self.grid)


@dataclass(frozen=True)
class Solver:
    """`covariance(propagation, crossed, progress)` is (source, row, row) over the band's lines."""

    covariance: Callable[[Propagation, bool, Progress], Real]
    by_rk4ip: bool = False


@dataclass(frozen=True)
class Errors:
    """Estimated relative errors of the signal's beats and of the noise's variance."""

    signal: float
    noise: float


@dataclass(frozen=True)
class _Choice(Errors):
    samples_per_symbol: int
    counts: StepCounts
    modes: int
    single_precision: bool


@dataclass(frozen=True)
class _Field:
    spectrum: Complex


@dataclass(frozen=True)
class _Covariance:
    excess: Real


@stage("field", Trace, on_disk=False)
def _trace(launch: Launch, line: Line, samples_per_symbol: int, counts: StepCounts) -> Trace:
    grid = launch.grid(samples_per_symbol)
    route = build_route(line, grid, counts)
    return propagate(launch_spectrum(launch, grid), route, progress_of("field"))


def trace(launch: Launch, line: Line, resolution: Resolution) -> Trace:
    """The field all along the link, shared by probes and solvers, and too bulky for the disk."""
    return _trace(launch, line, resolution.samples_per_symbol, resolution.counts)


def _adjoint(propagation: Propagation, crossed: bool, progress: Progress) -> Real:
    grid, resolution = propagation.grid, propagation.resolution
    route = build_route(propagation.line, grid, resolution.counts)
    kicks = trace(propagation.launch, propagation.line, resolution).kicks
    dtype = np.complex64 if resolution.single_precision else np.complex128
    rows = band_rows(resolution.modes, grid.size, dtype)
    input_filter = gaussian_response(grid.frequencies_hz, propagation.input_filter_hz)
    return source_covariances(rows, route, kicks, input_filter, crossed, progress)


def ascending(covariances: Real) -> Real:
    """Re-Im covariances from FFT order to the order of a band."""
    size = covariances.shape[-1] // 2
    order = np.add.outer([0, size], central_harmonics(size) % size).ravel()
    return covariances[:, order[:, None], order]


def _dense(propagation: Propagation, crossed: bool, progress: Progress) -> Real:
    line, grid, counts = propagation.line, propagation.grid, propagation.resolution.counts
    matrices = rk4ip.span_matrices(propagation.launched, line, grid, counts, crossed)
    maps = map(by_matrix, matrices)
    return ascending(accumulate(maps, line, grid, propagation.input_filter_hz, progress))


SOLVERS = {"adjoint": Solver(_adjoint), "rk4ip": Solver(_dense, by_rk4ip=True)}


@stage("resolution", _Choice)
def _choose(request: Request) -> _Choice:
    def admit(resolution: Resolution) -> None:
        size = request.launch.grid(resolution.samples_per_symbol).size
        steps = total_steps(request.line, resolution.counts)
        needed = memory.adjoint_bytes(size, resolution.modes, steps, resolution.single_precision)
        memory.require(needed, f"Propagating {size:,} samples over {steps:,} steps")

    trace_of = partial(trace, request.launch, request.line)
    resolution, errors = choose_resolution(request, trace_of, admit, progress_of("resolution"))
    return _Choice(float(errors[0]), float(errors[1]), **vars(resolution))


def _require_dense(request: Request, samples_per_symbol: int, steps: int) -> None:
    size = request.launch.grid(samples_per_symbol).size
    needed = memory.dense_bytes(size) + memory.field_bytes(size, steps)
    memory.require(needed, f"A dense solver on {size:,} samples")


def plan(request: Request, solver: str) -> tuple[Propagation, Errors]:
    """How a solver should run to meet a request, and how accurate that is."""
    dense = SOLVERS[solver].by_rk4ip and request.line.kerr_per_w > 0
    if dense:
        _require_dense(request, first_guess(request).samples_per_symbol, 0)
    choice = _choose(replace(request, step_m=None) if dense else request)
    resolution = Resolution(
        choice.samples_per_symbol, choice.counts, choice.modes, choice.single_precision
    )
    launch, line = request.launch, request.line
    if not dense:
        solver = solver if resolution.modes else "adjoint"
        return Propagation(launch, line, request.input_filter_hz, resolution, solver), choice
    step_m = rk4ip_step_m(line, launch.power_w, launch.symbol_rate_hz)
    counts = counts_for_step(line, request.step_m or step_m * (request.tolerance / 0.01) ** 0.25)
    _require_dense(request, choice.samples_per_symbol, total_steps(line, counts))
    own = Resolution(choice.samples_per_symbol, counts, launch.grid(choice.samples_per_symbol).size)
    propagation = Propagation(launch, line, request.input_filter_hz, own, solver)
    return propagation, _errors_against(request, propagation, finer(request, resolution, 1.5, 3))


@stage("resolution", Errors)
def _errors_against(request: Request, propagation: Propagation, better: Resolution) -> Errors:
    """A dense solver's errors, from a probe by the other method at a finer resolution."""
    results = output_field(propagation), excess_covariance(propagation, False)
    own = probe_of_result(request, *results, propagation.grid)
    best = run_probe(request, better, trace(request.launch, request.line, better))
    return Errors(*map(float, own.errors(best)))


def _finite(values: Real | Complex) -> None:
    if not np.isfinite(values).all():
        raise InputError(
            "the propagation overflowed: lower the launch power, or shorten numerics.step_km."
        )


@stage("field", _Field)
def _field(launch: Launch, line: Line, samples: int, counts: StepCounts, by_rk4ip: bool) -> _Field:
    if not by_rk4ip:
        return _Field(_trace(launch, line, samples, counts).output)
    grid = launch.grid(samples)
    with np.errstate(over="ignore", invalid="ignore"):
        spectrum = rk4ip.propagate(launch_spectrum(launch, grid), line, grid, counts)
    _finite(spectrum)
    return _Field(spectrum)


def output_field(propagation: Propagation) -> Complex:
    """The noise-free field at the end of the link."""
    resolution, by_rk4ip = propagation.resolution, SOLVERS[propagation.solver].by_rk4ip
    numerics = resolution.samples_per_symbol, resolution.counts, by_rk4ip
    return _field(propagation.launch, propagation.line, *numerics).spectrum


@stage("covariance", _Covariance)
def _covariance(propagation: Propagation, crossed: bool) -> _Covariance:
    with np.errstate(over="ignore", invalid="ignore"):
        excess = SOLVERS[propagation.solver].covariance(
            propagation, crossed, progress_of("covariance")
        )
    _finite(excess)
    frequency_hz = central_harmonics(excess.shape[-1] // 2) / propagation.grid.period_s
    densities = linear_densities(propagation.line, propagation.input_filter_hz, frequency_hz)
    diagonal = np.arange(excess.shape[-1])
    excess[:, diagonal, diagonal] -= np.tile(densities[: len(excess)], 2)
    return _Covariance(excess)


def excess_covariance(propagation: Propagation, crossed: bool) -> Real:
    """(source, row, row): what the Kerr effect adds to each source's Re-Im covariance, over σ².

    Rows are the central lines, ascending. There are none where it adds nothing.
    """
    # Cross-phase modulation is unitary, so in the crossed polarization white noise stays white.
    white = not propagation.line.has_filters and propagation.input_filter_hz is None
    if propagation.resolution.modes == 0 or (crossed and white):
        return np.zeros((4, 0, 0))
    return _covariance(propagation, crossed).excess
