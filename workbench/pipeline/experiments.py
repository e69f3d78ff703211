"""From a system at one noise level to an experiment on the full equation, with a grid and steps."""

from dataclasses import dataclass, replace
from math import ceil, floor, inf, log2

import numpy as np

from ..physics.batch import standard_noise
from ..physics.experiment import Bench, Experiment
from ..physics.grid import Real, fast_size
from ..physics.resolution import REFERENCE_LOG_BER
from ..physics.sources import BOOSTER, RECEIVER, TRANSMITTER
from ..physics.steps import StepCounts, scaled_counts, total_steps
from ..physics.threads import core_count, threaded_map
from . import memory
from .cache import stage
from .decisions import Evaluator
from .monitor import progress_of
from .propagation import plan
from .statistics import signal_beats_w
from .system import System

# Where no filter bounds the noise, it is this many symbol rates wide.
UNBOUNDED_NOISE_RATES = 8
# This many 3 dB widths of a Gaussian filter hold 99.5 % of the noise that it passes.
_WIDTHS_HELD = 2.385
# A simulation's own error is some 10 %, so its steps may err by this multiple of the tolerance.
_LOOSER = 4
LOOSEST_TOLERANCE = 0.32
_PILOT_BITS = 1024
_MAX_REFINEMENTS = 5


@dataclass(frozen=True)
class NoiseBand:
    """The width of the noise in the fibres, and whether the link's filters set it."""

    width_hz: float
    bounded: bool


def noise_band(system: System, densities: Real) -> NoiseBand:
    request, rate_hz = system.request, system.launch.symbol_rate_hz
    optical = request.optical
    seen_hz = 0.0 if optical.shape == "matched" else 2 * optical.extent_hz(0.03)
    if system.line.kerr_per_w == 0 or not densities[:RECEIVER].any():
        return NoiseBand(inf, True)
    widths_hz = [request.input_filter_hz] * bool(densities[TRANSMITTER])
    if densities[BOOSTER:RECEIVER].any():
        widths_hz += [span.filter_hz for span, _ in system.line.runs]
    if None in widths_hz and all(span.filter_hz for span, _ in system.line.runs):
        widths_hz = [span.filter_hz for span, _ in system.line.runs] + [
            request.input_filter_hz or 0
        ]
    needed_hz = max(seen_hz, _WIDTHS_HELD * max(width or 0 for width in widths_hz))
    bounded = None not in widths_hz
    if request.samples_per_symbol:
        grid_hz = request.samples_per_symbol * rate_hz
        return NoiseBand(grid_hz, bounded and grid_hz >= needed_hz)
    least_hz = UNBOUNDED_NOISE_RATES * rate_hz
    return NoiseBand(fast_size(max(needed_hz, least_hz) / rate_hz) * rate_hz, bounded)


def _opening(system: System, tolerance: float, offset_s: float) -> float:
    """The worst bit's distance from the middle of the eye, over the mean, to a power of 2.

    The nearer a bit is, the more a loose tolerance moves its BER.
    """
    propagation = plan(replace(system.request, tolerance=tolerance), "adjoint")[0]
    time_s = 0.5 / system.launch.symbol_rate_hz + offset_s
    beats = signal_beats_w(propagation, system.detector, time_s)
    currents = (np.exp(1j * np.array(system.decider.phases_rad))[:, None] * beats).real
    middle = 0 if system.modulation.differential else currents.mean()
    margins = system.modulation.expected_signs(system.launch.pattern) * (currents - middle)
    return 2.0 ** round(log2(np.clip(margins.min() / np.abs(margins).mean(), 1 / 8, 1)))


def experiment_at(
    linear: Evaluator, densities: Real, tolerance: float, run_densities: Real
) -> Experiment:
    """An experiment on a grid that holds the signal and the receiver, if not all of the noise.

    A threshold or sampling time that is to be optimized takes its linearized optimum at
    `densities`.
    """
    system, amperes_per_watt = linear.system, linear.amperes_per_watt
    request, decider, rate_hz = system.request, system.decider, system.launch.symbol_rate_hz
    offset_s, thresholds_a = (
        decider.offset_s,
        [decider.threshold_a or 0.0] * len(decider.phases_rad),
    )
    if decider.optimize_sampling or decider.threshold_a is None:
        decisions = linear.decide(densities[None], np.zeros(1))
        offset_s, thresholds_a = float(decisions.offset_s[0]), decisions.threshold_a[0].tolist()
    tolerance = max(
        tolerance * _opening(system, tolerance, offset_s) ** 2, min(tolerance, request.tolerance)
    )
    resolution = plan(replace(request, tolerance=tolerance), "adjoint")[0].resolution
    samples = max(resolution.samples_per_symbol, UNBOUNDED_NOISE_RATES)
    if request.optical.shape != "matched":
        samples = max(samples, fast_size(2 * request.optical.extent_hz(0.01) / rate_hz))
    return Experiment(
        launch=system.launch,
        line=system.line,
        samples_per_symbol=request.samples_per_symbol or samples,
        counts=resolution.counts,
        input_filter_hz=request.input_filter_hz,
        noise_bandwidth_hz=noise_band(system, densities).width_hz,
        densities=tuple(run_densities.tolist()),
        polarizations=system.noise.polarizations,
        detector=system.detector,
        time_s=0.5 / rate_hz + offset_s,
        phases_rad=system.decider.phases_rad,
        thresholds_w=tuple(float(f"{level / amperes_per_watt:.5e}") for level in thresholds_a),
        thermal_variance_w2=system.decider.thermal_variance_a2 / amperes_per_watt**2,
    )


@dataclass(frozen=True)
class Simulated:
    """The experiment to run, the same on the signal's own grid, and the steps' error in ln BER."""

    experiment: Experiment
    narrow: Experiment
    step_error: float
    current_range_w: tuple[float, float]


@dataclass(frozen=True)
class _Steps:
    counts: StepCounts
    spurious_variance: float


def require_memory(experiment: Experiment, rows: int) -> None:
    size = experiment.launch.grid(experiment.samples_per_symbol).size
    places = 2 + sum(count for _, count in experiment.line.runs)
    operators = 2 * sum(map(sum, experiment.counts))
    needed = (
        8.0
        * size
        * (core_count() * rows * experiment.polarizations * (2 * places + 40) + 4 * operators)
    )
    steps = total_steps(experiment.line, experiment.counts)
    memory.require(needed, f"Simulating {size:,} samples over {steps:,} steps")


@stage("resolution", _Steps)
def _noisy_steps(experiment: Experiment, allowed: float) -> _Steps:
    """Refine the steps on the same noise until they add less than `allowed` to its variance.

    Coarse steps let far-off noise mix with the signal, which the linearized probes cannot see.
    """
    rows = ceil(_PILOT_BITS / len(experiment.launch.pattern) / 4)
    require_memory(experiment, rows)

    def currents(counts: StepCounts) -> Real:
        bench = Bench(replace(experiment, counts=counts))

        def block(index: int) -> Real:
            noise = standard_noise(np.random.default_rng(index), (rows, *bench.noise_shape))
            return bench.currents(bench.beats(bench.outputs(noise)))

        with threaded_map(block, range(4)) as blocks:
            return np.concatenate(list(blocks))

    counts, coarse = experiment.counts, currents(experiment.counts)
    refinements = 0
    while True:
        fine = currents(scaled_counts(counts, 1.5))
        # The two add such noise independently, in the ratio 1.5 to 1.
        spurious = 0.6 * float(np.var(fine - coarse, axis=0).mean() / np.var(fine, axis=0).mean())
        if spurious <= allowed or refinements == _MAX_REFINEMENTS:
            return _Steps(counts, spurious)
        counts, coarse, refinements = scaled_counts(counts, 1.5), fine, refinements + 1
        progress_of("resolution")(refinements / _MAX_REFINEMENTS)


def simulated(linear: Evaluator, densities: Real) -> Simulated:
    """The experiment to simulate."""
    system = linear.system
    request = system.request
    decisions = linear.decide(densities[None], np.zeros(1))
    depth = round(float(np.clip(-decisions.log_ber[0], 3, 100)), 1)
    allowed = _LOOSER * request.tolerance / depth
    # Powers of two, so that neighbouring OSNRs share a resolution.
    doublings = floor(log2(allowed * REFERENCE_LOG_BER / request.tolerance))
    tolerance = min(request.tolerance * 2**doublings, LOOSEST_TOLERANCE)
    narrow, scale = experiment_at(linear, densities, tolerance, densities), linear.amperes_per_watt
    currents, error = decisions.currents, tolerance * depth / REFERENCE_LOG_BER
    reach = 7 * np.sqrt(currents.variance)
    # Rounded, because a cache key must not hang on the last digits of an eigenvalue.
    low, high = (
        float(f"{end / scale:.2e}")
        for end in ((currents.mean - reach).min(), (currents.mean + reach).max())
    )
    current_range_w = low - 0.01 * abs(low), high + 0.01 * abs(high)
    if narrow.noise_bandwidth_hz == inf:
        return Simulated(narrow, narrow, error * (system.line.kerr_per_w > 0), current_range_w)
    held = round(narrow.noise_bandwidth_hz / system.launch.symbol_rate_hz)
    wide = replace(narrow, samples_per_symbol=max(narrow.samples_per_symbol, held))
    steps = _noisy_steps(wide, inf if request.step_m else allowed)
    error = round(float(np.hypot(depth * steps.spurious_variance, error)), 4)
    return Simulated(replace(wide, counts=steps.counts), narrow, error, current_range_w)
