"""The stages that propagate: the resolution, the noise-free field and the noise covariance."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..errors import InputError
from ..physics import rk4ip
from ..physics.fiber import Line
from ..physics.grid import Complex, Real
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
from ..physics.steps import StepCounts, counts_for_step, rk4ip_step_m, total_steps
from . import memory
from .cache import stage
from .monitor import progress_of
from .solvers import NO_EXCESS, SOLVERS, Propagation, trace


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
    launch, line = request.launch, request.line
    solver = solver if line.kerr_per_w else "adjoint"
    by_rk4ip = SOLVERS[solver].by_rk4ip
    if SOLVERS[solver].dense:
        _require_dense(request, first_guess(request).samples_per_symbol, 0)
    choice = _choose(replace(request, step_m=None) if by_rk4ip else request)
    resolution = Resolution(
        choice.samples_per_symbol, choice.counts, choice.modes, choice.single_precision
    )
    if not by_rk4ip:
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
        return _Field(trace(launch, line, Resolution(samples, counts, 0)).output)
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
    solver = SOLVERS[propagation.solver]
    with np.errstate(over="ignore", invalid="ignore"):
        excess = solver.excess(propagation, crossed, progress_of("covariance"))
    _finite(excess)
    return _Covariance(excess)


def excess_covariance(propagation: Propagation, crossed: bool) -> Real:
    """(source, row, row): what the Kerr effect adds to each source's Re-Im covariance, over σ².

    Rows are the central lines, ascending. There are none where it adds nothing.
    """
    # Cross-phase modulation is unitary, so in the crossed polarization white noise stays white.
    white = not propagation.line.has_filters and propagation.input_filter_hz is None
    if propagation.resolution.modes == 0 or (crossed and white):
        return NO_EXCESS
    return _covariance(propagation, crossed).excess
