"""The phase-aware BER: the MGF of the link as linearized about each bit's own error paths.

docs/phase-aware.md derives it. The paths do not depend on the noise's level, so one set of them
serves a whole curve.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...optics.grid import Integers, Real
from ...receivers.mgf import QuadraticForms, log_mean_exp, log_tail, shares_of, tilt_to_zero
from ...runtime.cache import stage
from ...system.experiment import Experiment, GriddedExperiment
from ...system.osnr import REFERENCE_BANDWIDTH_HZ
from ..linearized.decisions import LinearizedModel, mix_of
from ..nonlinear_setup import LOOSEST_TOLERANCE, experiment_at
from .batching import over_targets
from .error_paths import PathFinder, Targets
from .lumps import own_lump
from .noise_mixing import NoiseMixing
from .tangents import expand

# The method is good to some 10 % of the BER, so its steps may err by this multiple of the
# tolerance.
_LOOSER = 32
# Paths are found at this OSNR and scaled to any other.
_REFERENCE_OSNR = 30.0


@dataclass(frozen=True)
class _Paths:
    """Each target's tangent and lump, at the experiment's noise level.

    The second axis of `constant`, `eigenvalues` and `beats` holds the two margins.
    """

    side: Integers
    constant: Real
    eigenvalues: Real
    beats: Real
    curl: Real
    slip_constant: Real
    slip_beats: Real
    slip_matrix: Real
    mismatch_db: Real
    mixing_variance: Real


@dataclass(frozen=True)
class PathEstimate:
    """One point. `mixing_share` is how much of -ln BER the noise's own Kerr effect takes away.

    `path_mismatch_db` is how much nearer than their paths the errors are put, in dB. Near 0, the
    paths have settled. `far_share` is how much of -ln BER comes from leaving out the far lumps.
    """

    experiment: Experiment
    log_ber: float
    mixing_share: float = 0.0
    path_mismatch_db: float = 0.0
    far_share: float = 0.0


def _scaled(
    margins: Sequence[Real], power: float, gaussian_variance: Real | float
) -> QuadraticForms:
    """The forms whose c, λ and b are `margins`, with `power` times the noise."""
    constant, eigenvalues, beats = margins
    variance = np.broadcast_to(gaussian_variance, constant.shape)
    return QuadraticForms(constant, power * eigenvalues, np.sqrt(power) * beats, variance)


def _mismatch_db(margins: Sequence[Real], on_path: Real) -> Real:
    """Each path's |x|² over that of the nearest error that counts: -2 ln P in weak noise."""
    weak = 1e-3
    forms = _scaled(margins, weak, 0.0)
    nearest = np.clip(-2 * weak * log_tail(forms, 0, -1).min(axis=1), 1e-2, 1e12)
    return 10 * np.log10(np.maximum(np.vecdot(on_path, on_path), 1e-2) / nearest)


@stage("error paths", _Paths)
def _paths(experiment: Experiment, symbols: int, cutoff: float) -> _Paths:
    gridded = GriddedExperiment(experiment)
    finder = PathFinder(gridded, cutoff)
    mixing = NoiseMixing(gridded) if np.isfinite(experiment.noise_bandwidth_hz) else None

    def work(targets: Targets) -> tuple[np.ndarray, ...]:
        paths = finder.find(targets)
        run = modes, _, kicks = finder.run(targets, paths.optical)
        found, mixed = expand(finder, targets, paths, run), np.zeros(len(targets))
        if mixing is not None:
            ones = np.ones(len(targets), np.complex128)
            adjoints = finder.gradients(targets, modes, kicks, ones, keep_kicks=True).kicks
            mixed = mixing.variance(kicks[:, :, 0], adjoints[:, 0, :, 0])
        lump = own_lump(found.margin, found.on_path)
        margins = [
            np.stack([getattr(found.margin, name), getattr(lump.margin, name)], axis=1)
            for name in ("constant", "eigenvalues", "beats")
        ]
        slip = found.slip_constant, found.slip_beats, found.slip_matrix
        mismatch_db = _mismatch_db(margins, found.on_path)
        return targets.side, *margins, lump.curl, *slip, mismatch_db, mixed

    return _Paths(*over_targets(finder, finder.targets(symbols), work))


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
    return -np.logaddexp(0, -2 * ratio * np.sqrt(1 + ratio**2))


def path_estimates(linear: LinearizedModel, densities: Real) -> list[PathEstimate]:
    return [_estimate(linear, point) for point in densities]


def _estimate(linear: LinearizedModel, densities: Real) -> PathEstimate:
    system, total = linear.system, float(densities.sum())
    tolerance, thermal_a2 = system.request.tolerance, system.circuit.thermal_variance_a2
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
    if system.chain.kerr_per_w == 0:
        log_ber = linear.decide(densities[None], np.zeros(1)).log_ber[0]
        return PathEstimate(experiment, float(log_ber))
    paths, power = _paths(experiment, system.period, min(3 * tolerance, 0.03)), total / level

    two_sided = len(experiment.phases_rad) == 1  # DPSK has two paths for each bit

    def log_chances_with(mixing_variance: Real) -> tuple[Real, Real]:
        """Of each target, without and with its tangent's far lump."""
        parts = paths.constant, paths.eigenvalues, paths.beats
        margins = _scaled(parts, power, mixing_variance[:, None])
        log_tangent, log_lump = log_tail(margins, 0, -1).T + np.log(1 + two_sided)
        if two_sided:
            log_tangent = log_tangent + _log_own_side(paths, margins[:, 0], power)
        return np.minimum(log_tangent, log_lump + np.log1p(power * paths.curl)), log_tangent

    log_chances, with_far = log_chances_with(power**2 * paths.mixing_variance)
    unmixed, _ = log_chances_with(0 * paths.mixing_variance)
    whole, with_far, unmixed = (
        min(float(log_mean_exp(each)), -1e-9) for each in (log_chances, with_far, unmixed)
    )
    mismatch_db = float(shares_of(log_chances) @ paths.mismatch_db)
    return PathEstimate(experiment, whole, 1 - whole / unmixed, mismatch_db, 1 - with_far / whole)
