"""The ways to find what the Kerr effect adds to the noise covariance."""

from collections.abc import Callable, Iterable
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..physics import cmm, covariance_ode, cw, rk4ip
from ..physics.accumulation import SpanMap, accumulate, by_matrix
from ..physics.adjoint import band_rows, source_covariances
from ..physics.batch import injections
from ..physics.fiber import Line
from ..physics.filters import gaussian_response
from ..physics.grid import Complex, Grid, Real, central_harmonics
from ..physics.modulation import MODULATIONS
from ..physics.pulses import Launch, launch_spectrum, launch_waveform
from ..physics.resolution import Resolution
from ..physics.sources import RECEIVER, linear_densities
from ..physics.splitstep import Progress, Route, Trace, build_route, propagate
from ..physics.steps import StepCounts, scaled_counts
from ..physics.threads import serial_blas
from .cache import stage
from .monitor import progress_of

NO_EXCESS = np.zeros((RECEIVER, 0, 0))


@dataclass(frozen=True)
class Ensemble:
    """The random noise that a solver draws, at its real level."""

    densities: tuple[float, ...]
    realizations: int
    seed: int


@dataclass(frozen=True)
class Propagation:
    """All that the noise covariance depends on. `solver` is a key of SOLVERS."""

    launch: Launch
    line: Line
    input_filter_hz: float | None
    resolution: Resolution
    solver: str
    ensemble: Ensemble | None = None

    @property
    def grid(self) -> Grid:
        return self.launch.grid(self.resolution.samples_per_symbol)

    @property
    def launched(self) -> Complex:
        return launch_spectrum(self.launch, self.grid)

    @property
    def route(self) -> Route:
        return build_route(self.line, self.grid, self.resolution.counts)

    @property
    def input_filter(self) -> Real:
        return gaussian_response(self.grid.frequencies_hz, self.input_filter_hz)

    @property
    def trace(self) -> Trace:
        return trace(self.launch, self.line, self.resolution)

    def linear_densities(self, harmonics: np.ndarray) -> Real:
        return linear_densities(self.line, self.input_filter_hz, harmonics / self.grid.period_s)


@dataclass(frozen=True)
class Solver:
    """`excess(propagation, crossed, progress)` is (source, row, row) over the central lines."""

    excess: Callable[[Propagation, bool, Progress], Real]
    dense: bool = False
    by_rk4ip: bool = False
    samples_noise: bool = False


@stage("field", Trace, on_disk=False)
def _trace(launch: Launch, line: Line, samples_per_symbol: int, counts: StepCounts) -> Trace:
    grid = launch.grid(samples_per_symbol)
    route = build_route(line, grid, counts)
    return propagate(launch_spectrum(launch, grid), route, progress_of("field"))


def trace(launch: Launch, line: Line, resolution: Resolution) -> Trace:
    """The field all along the link, shared by probes and solvers, and too bulky for the disk."""
    return _trace(launch, line, resolution.samples_per_symbol, resolution.counts)


def _less_linear(propagation: Propagation, covariances: Real) -> Real:
    densities = propagation.linear_densities(central_harmonics(covariances.shape[-1] // 2))
    diagonal = np.arange(covariances.shape[-1])
    covariances[:, diagonal, diagonal] -= np.tile(densities[: len(covariances)], 2)
    return covariances


def _adjoint(propagation: Propagation, crossed: bool, progress: Progress) -> Real:
    resolution = propagation.resolution
    dtype = np.complex64 if resolution.single_precision else np.complex128
    rows = band_rows(resolution.modes, propagation.grid.size, dtype)
    link = propagation.route, propagation.trace.kicks, propagation.input_filter
    return _less_linear(propagation, source_covariances(rows, *link, crossed, progress))


def _accumulated(propagation: Propagation, maps: Iterable[SpanMap], progress: Progress) -> Real:
    line, grid = propagation.line, propagation.grid
    covariances = accumulate(maps, line, grid, propagation.input_filter_hz, progress)
    ascending = np.add.outer([0, grid.size], central_harmonics(grid.size) % grid.size).ravel()
    return _less_linear(propagation, covariances[:, ascending[:, None], ascending])


def _rk4ip(propagation: Propagation, crossed: bool, progress: Progress) -> Real:
    link = propagation.line, propagation.grid, propagation.resolution.counts
    matrices = rk4ip.span_matrices(propagation.launched, *link, crossed)
    # Small products gain little from BLAS's threads, which stall when the cores are shared.
    with serial_blas() if propagation.grid.size < 256 else nullcontext():
        return _accumulated(propagation, map(by_matrix, matrices), progress)


def _ode(propagation: Propagation, crossed: bool, progress: Progress) -> Real:
    link = propagation.line, propagation.grid, propagation.resolution.counts
    maps = covariance_ode.span_maps(propagation.launched, *link, crossed)
    return _accumulated(propagation, maps, progress)


def _perturbed(separate: bool, propagation: Propagation, crossed: bool, progress: Progress) -> Real:
    link = propagation.launched, propagation.route, propagation.grid
    matrices = cmm.perturbed_span_matrices(*link, separate, crossed)
    return _accumulated(propagation, map(by_matrix, matrices), progress)


def _sampled(separate: bool, propagation: Propagation, crossed: bool, progress: Progress) -> Real:
    """The runs hold the real mix of sources, so each source is given the mix's excess."""
    ensemble, grid, modes = propagation.ensemble, propagation.grid, propagation.resolution.modes
    assert ensemble is not None
    densities = np.array([*ensemble.densities[:RECEIVER], 0])
    sources = injections(propagation.line, grid, propagation.input_filter_hz, densities)
    link = propagation.launched, propagation.trace.output, propagation.route, grid, sources, modes
    runs = ensemble.realizations, ensemble.seed, separate, crossed
    covariance = 2 * grid.period_s * cmm.sampled_covariance(*link, *runs, progress)
    linear = densities @ propagation.linear_densities(central_harmonics(modes))
    return np.array([(covariance - np.diag(np.tile(linear, 2))) / densities.sum()] * RECEIVER)


def _cw(peak: bool, propagation: Propagation, crossed: bool, _progress: Progress) -> Real:
    """The carrier's noise takes each symbol's phase, plus the mean nonlinear phase."""
    if crossed:
        return NO_EXCESS
    launch, grid, route = propagation.launch, propagation.grid, propagation.route
    power_w = launch.power_w
    if peak:
        power_w = float(np.abs(launch_waveform(launch, launch.grid(32))).max() ** 2)
    # Steps cost nothing here, and finer ones keep the far lines free of false resonances.
    fine = build_route(propagation.line, grid, scaled_counts(propagation.resolution.counts, 4))
    density, pairing = cw.cw_spectra(power_w, fine, grid, propagation.input_filter)
    density -= propagation.linear_densities(grid.harmonics)[: len(density)]
    linear = propagation.launched * route.pre * route.post
    for span in route.spans:
        linear *= span.dispersion.prod(axis=0) * span.filter
    data_rad = np.angle(MODULATIONS[launch.modulation].symbols(launch.pattern))
    phase_rad = data_rad.repeat(grid.samples_per_symbol) + np.angle(
        np.vdot(linear, propagation.trace.output)
    )
    return cw.modulated_covariance(density, pairing, phase_rad, grid, propagation.resolution.modes)


SOLVERS = {
    "adjoint": Solver(_adjoint),
    "rk4ip": Solver(_rk4ip, dense=True, by_rk4ip=True),
    "ode": Solver(_ode, dense=True, by_rk4ip=True),
    "white": Solver(lambda *_: NO_EXCESS),
    "cw peak": Solver(partial(_cw, True)),
    "cw average": Solver(partial(_cw, False)),
    "perturbed": Solver(partial(_perturbed, True), dense=True),
    "perturbed raw": Solver(partial(_perturbed, False), dense=True),
    "sampled": Solver(partial(_sampled, True), samples_noise=True),
    "sampled raw": Solver(partial(_sampled, False), samples_noise=True),
}
