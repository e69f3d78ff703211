"""The phase-aware BER: the MGF of the link as linearized about each bit's own error paths.

docs/phase-aware.md derives it. The paths do not depend on the noise's level, so one set of them
serves a whole curve.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_expit, softmax

from ..physics import noise_mixing
from ..physics.error_paths import PathFinder, Targets
from ..physics.experiment import Bench, Experiment
from ..physics.grid import Integers, Real
from ..physics.mgf import QuadraticForms, log_mean_exp, log_tail, tilt_to_zero
from ..physics.threads import serial_blas
from .cache import stage
from .decisions import Evaluator, mix_of
from .experiments import LOOSEST_TOLERANCE, experiment_at
from .levels import REFERENCE_BANDWIDTH_HZ
from .paths import over_targets

# The method is good to some 10 % of the BER, so its steps may err by this multiple of the
# tolerance.
_LOOSER = 32
# Paths are found at this OSNR and scaled to any other.
_REFERENCE_OSNR = 30.0


@dataclass(frozen=True)
class _Paths:
    """The margin and slip of Expansions for each target, at the experiment's noise level."""

    side: Integers
    distance: Real
    constant: Real
    eigenvalues: Real
    beats: Real
    slip_constant: Real
    slip_beats: Real
    slip_matrix: Real
    mixing_variance: Real


@dataclass(frozen=True)
class PhaseAware:
    """One point. `mixing_share` is how much of -ln BER the noise's own Kerr effect takes away.

    `path_mismatch_db` is how much nearer than their paths the tangents put the errors, in dB. Near
    0, each tangent touches where its own errors are, as it should.
    """

    experiment: Experiment
    log_ber: float
    mixing_share: float
    path_mismatch_db: float = 0.0


@stage("error paths", _Paths)
def _paths(experiment: Experiment, symbols: int, cutoff: float) -> _Paths:
    bench = Bench(experiment)
    finder = PathFinder(bench, cutoff)

    def work(targets: Targets) -> tuple[np.ndarray, ...]:
        paths = finder.find(targets)
        run = modes, _, kicks = finder.run(targets, paths)
        found, adjoints = finder.expand(targets, paths, run), []
        finder.gradients(targets, modes, kicks, np.ones(len(targets), np.complex128), adjoints)
        margin, slip = found.margin, (found.slip_constant, found.slip_beats, found.slip_matrix)
        weights = noise_mixing.kick_weights(bench, kicks, adjoints)
        distance = np.linalg.norm(paths.reshape(len(paths), -1), axis=1).astype(np.float64)
        return (
            targets.side,
            distance,
            margin.constant,
            margin.eigenvalues,
            margin.beats,
            *slip,
            weights,
        )

    *parts, weights = over_targets(finder, finder.targets(symbols), work)
    with serial_blas():
        parts.append(noise_mixing.mixing_variance(bench, weights))
    return _Paths(*parts)


def _log_own_side(paths: _Paths, margin: QuadraticForms, power: float) -> Real:
    """ln of the share of an expansion's errors that slip to its own side; the rest are the other's.

    Under the tilt that makes errors typical, the slip has a mean m and a variance v. Errors lie in
    two lumps at ±√(m² + v), whose odds follow from the Gaussian with that mean and variance.
    """
    mean, variance = tilt_to_zero(margin)
    matrix, beats = power * paths.slip_matrix, np.sqrt(power) * paths.slip_beats
    drive = beats + (matrix @ mean[..., None])[..., 0]
    squares = np.diagonal(matrix, axis1=1, axis2=2) * variance
    slip_mean = paths.slip_constant + np.sum((beats + drive) * mean + squares, axis=1)
    slip_variance = 4 * np.sum(drive**2 * variance, axis=1)
    slip_variance += 2 * np.einsum("tij,ti,tj->t", matrix**2, variance, variance)
    ratio = paths.side * slip_mean / np.sqrt(slip_variance)
    return log_expit(2 * ratio * np.sqrt(1 + ratio**2))


def _mismatch_db(paths: _Paths) -> Real:
    """Each path's |x|² over that of its tangent's nearest error: -2 ln P in weak noise."""
    weak = 1e-3
    margin = QuadraticForms(
        paths.constant, weak * paths.eigenvalues, np.sqrt(weak) * paths.beats, 0 * paths.constant
    )
    nearest = np.clip(-2 * weak * log_tail(margin, 0, -1), 1e-2, 1e12)
    return 10 * np.log10(np.maximum(paths.distance**2, 1e-2) / nearest)


def phase_aware(linear: Evaluator, densities: Real) -> PhaseAware:
    system, total = linear.system, float(densities.sum())
    tolerance, thermal_a2 = system.request.tolerance, system.decider.thermal_variance_a2
    # Thermal noise competes with the optical noise, so with it the paths do depend on the level.
    level = (
        total
        if thermal_a2
        else system.launch.power_w / (2 * REFERENCE_BANDWIDTH_HZ * _REFERENCE_OSNR)
    )
    at_level = np.array(mix_of(densities)) * level
    experiment = experiment_at(
        linear, densities, min(_LOOSER * tolerance, LOOSEST_TOLERANCE), at_level
    )
    if system.line.kerr_per_w == 0:
        return PhaseAware(
            experiment, float(linear.decide(densities[None], np.zeros(1)).log_ber[0]), 0.0
        )
    paths, power = _paths(experiment, system.period, min(tolerance, 0.02)), total / level

    def log_chances_with(mixing_variance: Real) -> Real:
        variance = experiment.thermal_variance_w2 + power**2 * mixing_variance
        margin = QuadraticForms(
            paths.constant, power * paths.eigenvalues, np.sqrt(power) * paths.beats, variance
        )
        log_chances = log_tail(margin, 0, -1)
        if len(experiment.phases_rad) == 1:  # DPSK has two paths for each bit
            log_chances += _log_own_side(paths, margin, power) + np.log(2)
        return log_chances

    log_chances = log_chances_with(paths.mixing_variance)
    whole = min(float(log_mean_exp(log_chances)), 0.0)
    without = min(float(log_mean_exp(log_chances_with(0 * paths.mixing_variance))), -1e-9)
    mismatch_db = 0.0 if thermal_a2 else float(softmax(log_chances) @ _mismatch_db(paths))
    return PhaseAware(experiment, whole, 1 - whole / without, mismatch_db)
