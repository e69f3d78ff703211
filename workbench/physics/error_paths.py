"""The most probable noise that makes a given bit wrong, and the link linearized about that noise.

A path x is a draw of the standard normal noise. The adjoint of the full equation gives the gradient
of the bit's margin, and a few Hasofer-Lind steps find the nearest x at which the margin is 0. There
the link is linearized, and the receiver is kept exact, which makes the margin a quadratic form.
"""

from dataclasses import dataclass

import numpy as np

from . import detection
from .batch import pull_back
from .experiment import Bench
from .grid import Complex, Integers, Real, real_matrix, real_vector, resized
from .mgf import QuadraticForms

# The margin's angle is nearly linear in the noise, so the first steps follow it and not the margin.
_ANGLE_STEPS, _MARGIN_STEPS = 2, 1
_DAMPING = 0.75


@dataclass(frozen=True)
class Targets:
    """Decisions, each with the `side` to which its phase slips: +1, -1, or 0 for no noise."""

    branch: Integers
    symbol: Integers
    side: Integers

    def __len__(self) -> int:
        return len(self.side)

    def __getitem__(self, index: slice) -> "Targets":
        return Targets(self.branch[index], self.symbol[index], self.side[index])


@dataclass(frozen=True)
class Expansions:
    """For each target, quadratic forms in independent standard normal ξ, in W.

    The bit is wrong where the `margin` is negative. The `slip` c + 2bᵀξ + ξᵀMξ is the other
    quadrature of the beat, whose sign tells the side. ξ = `directions`·x, polarization by
    polarization: (target, ξ, injection, line) under the product Re⟨direction|x⟩.
    """

    margin: QuadraticForms
    slip_constant: Real
    slip_beats: Real
    slip_matrix: Real
    directions: Complex


class PathFinder:
    """Finds and expands the paths of one experiment, for receiver modes down to `cutoff`."""

    def __init__(self, bench: Bench, cutoff: float) -> None:
        self.bench, experiment = bench, bench.experiment
        grid = bench.receiver_grid
        modes = detection.receiver_modes(bench.optical, experiment.detector, grid, cutoff)
        self.form = modes.form
        self.basis = detection.shifted_basis(modes, grid, experiment.time_s)
        self.differential = experiment.detector.delay_s > 0
        no_noise = np.zeros((1, len(bench.sources.places), 1, bench.grid.size), np.complex64)
        self.noise_free_beats = bench.beats(bench.outputs(no_noise))[0]

    def targets(self, symbols: int) -> Targets:
        """Both sides of a DPSK bit, the nearer of a DQPSK bit, and one for an OOK pulse."""
        branch, symbol = np.indices((len(self.bench.signs), symbols)).reshape(2, -1)
        targets = Targets(branch, symbol, np.ones_like(branch))
        if not self.differential:  # noise of any phase fills a space, so a space has no one path
            return Targets(branch, symbol, 1 * (self.bench.signs[0, symbol] > 0))
        if len(self.bench.signs) == 1:
            return Targets(branch.repeat(2), symbol.repeat(2), np.tile([1, -1], symbols))
        slip = self._margins(targets, self.noise_free_beats[symbol]).imag
        return Targets(branch, symbol, np.where(slip < 0, -1, 1))

    def _turns(self, targets: Targets) -> Complex:
        phases_rad = np.array(self.bench.experiment.phases_rad)[targets.branch]
        turns: Complex = np.exp(1j * phases_rad).astype(np.complex128)
        return turns * self.bench.signs[targets.branch, targets.symbol]

    def _margins(self, targets: Targets, beats: Complex) -> Complex:
        """The margin, plus j times the slip."""
        thresholds_w = np.array(self.bench.experiment.thresholds_w)[targets.branch]
        signs = self.bench.signs[targets.branch, targets.symbol]
        return self._turns(targets) * beats - signs * thresholds_w

    def _bases(self, targets: Targets) -> Complex:
        """(target, mode, line)."""
        grid = self.bench.receiver_grid
        delays = np.exp(-2j * np.pi * np.outer(targets.symbol, grid.harmonics) / grid.symbols)
        return self.basis.T * delays[:, None, :]

    def _hermitian(self, factors: Complex) -> Complex:
        """(target, mode, mode): the form of Re(factor · beat)."""
        scaled = factors[:, None, None] * self.form
        return (scaled + scaled.conj().mT) / 2

    def run(self, targets: Targets, paths: Complex) -> tuple[Complex, Complex, list[Complex]]:
        """Along each path: the receiver's modes, the complex margin, and the field at each kick."""
        kicks: list[Complex] = []
        outputs = self.bench.outputs(paths[:, :, None], kicks=kicks)
        beats = self.bench.beats(outputs)[np.arange(len(targets)), targets.symbol]
        modes = np.sum(self._bases(targets).conj() * outputs, axis=-1)
        return modes, self._margins(targets, beats), kicks

    def gradients(
        self,
        targets: Targets,
        modes: Complex,
        kicks: list[Complex],
        factors: Complex,
        adjoints: list[Complex] | None = None,
    ) -> Complex:
        """(target, injection, line): the gradient of Re(factor · complex margin) in the noise."""
        weights = 2 * self._hermitian(factors * self._turns(targets)) @ modes[..., None]
        rows = resized(weights.mT @ self._bases(targets), self.bench.grid.size).astype(np.complex64)
        return pull_back(rows, self.bench.route, self.bench.sources, kicks, False, adjoints)[:, 0]

    def find(self, targets: Targets) -> Complex:
        """(target, injection, line). The path of a bit that is wrong without noise is 0."""
        bench = self.bench
        paths = np.zeros((len(targets), len(bench.sources.places), bench.grid.size), np.complex64)
        start = self._margins(targets, self.noise_free_beats[targets.symbol])
        moving = (targets.side != 0) & (start.real > 0)
        thermal, thermal_w = np.zeros(len(targets)), np.sqrt(bench.experiment.thermal_variance_w2)
        # A flat margin would throw a step far out, and noise with 4 symbols' energy is never
        # needed.
        launch = bench.experiment.launch
        longest = np.sqrt(
            8 * launch.power_w / launch.symbol_rate_hz / sum(bench.experiment.densities)
        )
        for step in range((_ANGLE_STEPS + _MARGIN_STEPS) * bool(moving.any())):
            modes, margins, kicks = self.run(targets, paths)
            by_angle = self.differential and step < _ANGLE_STEPS
            values, factors = self._limit(targets, margins + thermal_w * thermal, by_angle)
            gradients = self.gradients(targets, modes, kicks, factors)
            thermal_slopes = thermal_w * factors.real * (not by_angle)
            along = _dot(gradients, paths) + thermal_slopes * thermal
            norms = _dot(gradients, gradients) + thermal_slopes**2
            usable = moving & (norms * 1e8 > values**2)
            lengths = np.where(usable, (along - values) / np.where(usable, norms, 1), 0)
            reach = longest / np.sqrt(np.where(usable, norms, 1))
            lengths = np.clip(lengths, -reach, reach)
            share = 1.0 if step < _ANGLE_STEPS else _DAMPING
            paths += (share * (lengths[:, None, None] * gradients - paths)).astype(np.complex64)
            thermal += share * (lengths * thermal_slopes - thermal)
        return paths

    def _limit(self, targets: Targets, margins: Complex, by_angle: bool) -> tuple[Real, Complex]:
        """A function of order 1 that is 0 where the margin is, and its derivative in the margin."""
        unit_w = self.bench.experiment.launch.power_w
        if by_angle:
            safe = np.where(np.abs(margins) > 1e-9 * unit_w, margins, unit_w)
            return np.angle(safe) - targets.side * np.pi / 2, -1j / safe
        if self.differential:
            return margins.real / unit_w, np.full(len(targets), 1 / unit_w + 0j)
        # OOK: the amplitude is nearly linear in the noise.
        signs = self.bench.signs[targets.branch, targets.symbol]
        threshold = max(self.bench.experiment.thresholds_w[0] / unit_w, 0)
        amplitudes = np.sqrt(np.maximum(signs * margins.real / unit_w + threshold, 1e-6))
        return amplitudes - np.sqrt(threshold), signs / (2 * unit_w * amplitudes) + 0j

    def expand(
        self, targets: Targets, paths: Complex, run: tuple[Complex, Complex, list[Complex]]
    ) -> Expansions:
        bench, (modes, margins, kicks) = self.bench, run
        rows = resized(self._bases(targets), bench.grid.size).astype(np.complex64)
        gradients = pull_back(
            np.concatenate([rows, 1j * rows], axis=1), bench.route, bench.sources, kicks
        )
        # The linear model's modes at zero noise, and the margin there.
        on_path = real_vector(modes)
        at_zero = on_path - _dot(gradients, paths[:, None])
        turns = self._turns(targets)
        forms = [real_matrix(self._hermitian(turn)) for turn in (turns, -1j * turns)]
        constants = [
            part + _quadratic(form, at_zero) - _quadratic(form, on_path)
            for part, form in zip((margins.real, margins.imag), forms, strict=True)
        ]
        parts = [_diagonalized(gradients, forms, at_zero)]
        if bench.experiment.polarizations == 2:  # complex-linear, so half of the rows suffice
            crossed = pull_back(rows, bench.route, bench.sources, kicks, crossed=True)
            crossed = np.concatenate([crossed, 1j * crossed], axis=1)
            parts.append(_diagonalized(crossed, forms, 0 * at_zero))
        eigenvalues, beats, slip_beats, matrices, directions = zip(*parts, strict=True)
        if len(matrices) == 2:
            matrices = [np.block([[matrices[0], 0 * matrices[0]], [0 * matrices[1], matrices[1]]])]
        thermal = np.full(len(targets), bench.experiment.thermal_variance_w2)
        margin = QuadraticForms(constants[0], np.hstack(eigenvalues), np.hstack(beats), thermal)
        return Expansions(
            margin,
            constants[1],
            np.hstack(slip_beats),
            matrices[0],
            np.concatenate(directions, axis=1),
        )


def _dot(first: Complex, second: Complex) -> Real:
    """Re⟨first|second⟩ over the last two axes."""
    return np.vecdot(first, second).real.sum(axis=-1, dtype=np.float64)


def _quadratic(form: Real, vector: Real) -> Real:
    return np.einsum("ti,tij,tj->t", vector, form, vector)


def _diagonalized(
    gradients: Complex, forms: list[Real], offset: Real
) -> tuple[Real, Real, Real, Real, Complex]:
    """For modes = offset + gradients·x: the margin's λ and b, the slip's b and M, and ξ."""
    flat = gradients.reshape(*gradients.shape[:2], -1).view(np.float32)
    power, axes = np.linalg.eigh((flat @ flat.mT).astype(np.float64))
    lengths = np.sqrt(np.where(power > 1e-5 * power[:, -1:], power, 0))  # above the rounding
    root = axes * lengths[:, None, :]
    eigenvalues, vectors = np.linalg.eigh(root.mT @ forms[0] @ root)
    root = root @ vectors
    whitening = (axes / np.where(lengths > 0, lengths, np.inf)[:, None, :] @ vectors).mT
    directions = (whitening.astype(np.float32) @ flat).view(np.complex64).reshape(gradients.shape)
    beats, slip_beats = ((offset[:, None] @ form @ root)[:, 0] for form in forms)
    return eigenvalues, beats, slip_beats, root.mT @ forms[1] @ root, directions
