"""The decision threshold that gives the fewest errors."""

import numpy as np

from ..optics.grid import Real
from .mgf import QuadraticForms, log_density, log_mean_exp, log_tail

_SCAN_POINTS = 7


def best_threshold(forms: QuadraticForms, signs: Real, log_weights: Real | float = 0.0) -> Real:
    """One threshold for each set of symbols along the last axis. `signs` holds both +1 and -1.

    A scan finds the valley. At its floor the two kinds of symbol have equal densities, and the
    log of their ratio is nearly linear, so that false position needs only a few steps.
    """
    mean, spread = forms.mean, np.sqrt(forms.variance)
    highest_low = np.where(signs < 0, mean, -np.inf).max(axis=-1)
    lowest_high = np.where(signs > 0, mean, np.inf).min(axis=-1)
    margin = spread.min(axis=-1)
    scan = np.linspace(
        np.minimum(highest_low, lowest_high) - margin,
        np.maximum(highest_low, lowest_high) + margin,
        _SCAN_POINTS,
    )
    log_ber = [
        log_mean_exp(log_tail(forms, level[..., None], -signs) + log_weights) for level in scan
    ]
    valley = np.argmin(log_ber, axis=0)
    left, floor, right = (
        np.take_along_axis(scan, np.clip(valley + side, 0, _SCAN_POINTS - 1)[None], axis=0)[0]
        for side in (-1, 0, 1)
    )

    def imbalance(level: Real) -> Real:
        density = np.maximum(log_density(forms, level[..., None]), -1e300) + log_weights
        high, low = (np.where(signs * side > 0, density, -np.inf) for side in (1, -1))
        return np.clip(log_mean_exp(high) - log_mean_exp(low), -1e12, 1e12)

    at_left, at_right = imbalance(left), imbalance(right)
    bracketed = (at_left < 0) & (at_right > 0)
    at_left, at_right = np.where(bracketed, at_left, -1), np.where(bracketed, at_right, 1)
    level, moved = floor, np.zeros_like(floor)
    for _ in range(60):
        # Where a density vanishes the ratio says nothing of the distance, so bisect.
        share = np.where(at_right - at_left < 1e12, at_left / (at_left - at_right), 0.5)
        level = np.where(bracketed, left + share * (right - left), floor)
        value = np.where(bracketed, imbalance(level), 0)
        if np.abs(value).max() < 1e-3:
            break
        side = np.where(value < 0, -1, 1)
        stale = np.where(side == moved, 0.5, 1)  # the Illinois rule
        left, right = np.where(side < 0, level, left), np.where(side < 0, right, level)
        at_left = np.where(side < 0, value, stale * at_left)
        at_right = np.where(side < 0, stale * at_right, value + 1e-300)
        moved = side
    return level
