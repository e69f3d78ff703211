"""The light that sets a decision's shot noise.

By Campbell's theorem the variance is q∫h_e²(t_s - t) I(t) dt, where I is the sum of the currents of
both photodiodes. That is 2qB times the mean of I under the weight h_e², for a noise bandwidth B.
Behind an interferometer the two share (|y(t)|² + |y(t - τ)|²)/2, whatever its phase.
"""

from functools import cache

import numpy as np

from ..optics.filters import ELECTRICAL_FILTERS
from ..optics.grid import Complex, Grid, Real, resized, to_spectrum, to_time
from .detection import Detector, sample_symbols

ELECTRON_CHARGE_C = 1.602_176_634e-19
# The electrical filter is tabulated at this many points, and so many to each of its widths.
_POINTS, _POINTS_PER_WIDTH = 65_536, 128


@cache
def _squared_impulse(shape: str) -> tuple[Real, Complex]:
    """Ascending f/B, and there the transform of h_e², scaled to 1 at DC."""
    ratios = np.fft.fftfreq(_POINTS, _POINTS_PER_WIDTH / _POINTS)
    lines = to_spectrum(to_time(ELECTRICAL_FILTERS[shape](ratios)) ** 2)
    return np.fft.fftshift(ratios), np.fft.fftshift(lines / lines[0])


def light_w(filtered: Complex, detector: Detector, grid: Grid, first_time_s: float) -> Real:
    """(..., symbol): the weighted power on the photodiodes, from the filtered field's lines."""
    wide = Grid(grid.symbols, 2 * grid.samples_per_symbol, grid.symbol_rate_hz)
    power = to_spectrum(np.abs(to_time(resized(filtered, wide.size))) ** 2 + 0j)
    ratios = wide.frequencies_hz / detector.electrical.width_hz
    weight = np.interp(ratios, *_squared_impulse(detector.electrical.shape), 0, 0)
    both_arms = (1 + np.exp(-2j * np.pi * wide.frequencies_hz * detector.delay_s)) / 2
    return np.maximum(sample_symbols(power * (weight * both_arms), grid, first_time_s).real, 0)
