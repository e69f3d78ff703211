"""The BER and the information of a constellation in Gaussian noise.

Noise is a variance relative to the symbols' mean power, over both quadratures.
"""

from functools import lru_cache
from math import ceil, sqrt

import numpy as np
import scipy

from ..optics.constellations import Constellation
from ..optics.grid import Integers, Real

_NORMAL_NODES = np.linspace(-7, 7, 71)
_NORMAL_WEIGHTS = np.exp(-(_NORMAL_NODES**2) / 2) / np.exp(-(_NORMAL_NODES**2) / 2).sum()
_TURN_STEP, _MOST_DEVIATIONS = 0.6, 30


@lru_cache(maxsize=16)
def _crossings(constellation: Constellation) -> tuple[Real, Real, Real]:
    """The thresholds; by (amplitude, threshold) the side they lie on, and the errors they add."""
    amplitudes, labels = constellation.amplitudes, constellation.labels
    thresholds = (amplitudes[1:] + amplitudes[:-1]) / 2
    sides = np.sign(thresholds - amplitudes[:, None])
    wrong_bits = (labels[:, None] != labels[None]).sum(axis=2)
    return thresholds, sides, np.diff(wrong_bits, axis=1) * sides


def _log_errors(
    constellation: Constellation, levels: Integers, means: Real, log_weights: Real, noise: Real
) -> Real:
    """ln Σ weight × wrong bits, for (row, case) `means` of amplitudes sent as `levels`."""
    thresholds, sides, added = _crossings(constellation)
    margins = (thresholds - means[..., None]) * sides[levels] / np.sqrt(noise / 2)[:, None, None]
    logs = scipy.special.log_ndtr(-margins) + log_weights[..., None]
    largest = logs.max(axis=(1, 2))
    total = (np.exp(logs - largest[:, None, None]) * added[levels]).sum(axis=(1, 2))
    return largest + np.log(total / constellation.labels.shape[1])


def _log_ber_turned(
    constellation: Constellation, noise: float, phase_rad2: float, depth: float
) -> float:
    """The quadratures err alike, so the real one stands for both. `depth` is -ln BER unturned."""
    symbols, chances = constellation.points
    half = symbols.real > 0
    levels = np.searchsorted(constellation.amplitudes, symbols.real[half] - 1e-9)
    # A turn that is rarer than an error without any adds nothing.
    deviations = min(sqrt(2 * (depth + 12)), _MOST_DEVIATIONS)
    reach_rad = min(np.pi, deviations * sqrt(phase_rad2))
    turns_rad = reach_rad * np.linspace(-1, 1, 2 * ceil(deviations / _TURN_STEP) + 1)
    log_weights = -(turns_rad**2) / (2 * phase_rad2)
    log_weights -= np.log(np.exp(log_weights).sum())
    means = np.real(np.outer(np.exp(1j * turns_rad + phase_rad2 / 2), symbols[half]))
    log_weights = np.add.outer(log_weights, np.log(2 * chances[half] + 1e-300))
    cases = np.tile(levels, len(turns_rad)), means.reshape(1, -1), log_weights.reshape(1, -1)
    return float(_log_errors(constellation, *cases, np.array([noise]))[0])


def log_ber(constellation: Constellation, noise: Real, phase_noise: Real | float = 0.0) -> Real:
    """ln BER, deciding for the nearest point. Of the `noise`, `phase_noise` is a Gaussian turn."""
    if not constellation.levels:
        return np.full(len(noise), np.nan)
    chances = np.log(constellation.probabilities + 1e-300)[None]
    levels, means = np.arange(constellation.levels), constellation.amplitudes[None]
    phase_noise = np.minimum(phase_noise, 0.98 * noise)
    phase_noise = phase_noise * (phase_noise > 1e-6 * noise)
    circular = noise - phase_noise
    found = _log_errors(constellation, levels, means, chances, circular)
    for row in np.flatnonzero(phase_noise):
        phase_rad2 = np.log1p(phase_noise[row])
        found[row] = _log_ber_turned(constellation, circular[row], phase_rad2, -found[row])
    return found


def lost_bits(constellation: Constellation, levels: Integers, received: Real, noise: Real) -> Real:
    """Σ -log₂ P(bit | y) over one quadrature's bits, to a decoder that assumes this noise."""
    first = (-1, *[1] * received.ndim)  # amplitudes and bits lead, so that inner loops are long
    logs = np.log(constellation.probabilities + 1e-300).reshape(first)
    logs = logs - (received - constellation.amplitudes.reshape(first)) ** 2 / noise
    likelihoods, lost = np.exp(logs - logs.max(axis=0)), np.zeros(received.shape)
    for bits in constellation.labels.T:
        ones, zeros = (likelihoods[bits == bit].sum(axis=0) for bit in (1, 0))
        lost -= np.log2(np.where(bits[levels], ones, zeros) / (ones + zeros) + 1e-300)
    return lost


def gmi_bits(constellation: Constellation, noise: Real) -> Real:
    """The rate of a bit-wise decoder, for each symbol and polarization."""
    if not constellation.levels:
        return np.log2(1 + 1 / noise)
    levels = np.arange(constellation.levels // 2, constellation.levels)[:, None]
    weights = 2 * constellation.probabilities[levels] * _NORMAL_WEIGHTS
    losses = []
    for part in np.array_split(noise[:, None, None], 1 + len(noise) // 200):
        received = constellation.amplitudes[levels] + np.sqrt(part / 2) * _NORMAL_NODES
        losses.append((lost_bits(constellation, levels, received, part) * weights).sum(axis=(1, 2)))
    lost = constellation.quadratures * np.concatenate(losses)
    return np.maximum(constellation.entropy_bits - lost, 0)
