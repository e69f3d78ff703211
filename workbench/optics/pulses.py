"""Pulse shapes and the launched field."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .filters import gaussian_response
from .formats import MODULATIONS, digits_of
from .grid import Complex, Grid, Integers, Real, to_spectrum, to_time

# The field over one symbol, against x = t/T in [0, 1).
PULSES: dict[str, Callable[[Real], Real]] = {
    "nrz": np.ones_like,
    "rz33": lambda x: np.cos(np.pi / 2 * np.cos(np.pi * x)),
    "rz50": lambda x: np.sin(np.pi / 2 * np.sin(np.pi * x) ** 2),
    "rz67": lambda x: np.sin(np.pi / 2 * np.sin(np.pi * x)),
}
# Carrier-suppressed RZ: the 67 % pulse, whose sign alternates from symbol to symbol.
CARRIER_SUPPRESSED = "csrz"
PULSES[CARRIER_SUPPRESSED] = PULSES["rz67"]


@dataclass(frozen=True)
class Launch:
    """What the transmitter sends. `pattern` fills the whole window.

    `zero_field` is the field of an OOK zero over that of a one.
    """

    modulation: str
    pattern: str
    pulse: str
    symbol_rate_hz: float
    power_w: float
    filter_hz: float | None = None
    zero_field: float = 0.0

    @property
    def alternates(self) -> bool:
        """Then the window must have an even number of symbols."""
        return self.pulse == CARRIER_SUPPRESSED

    def amplitudes(self, digits: Integers | None = None) -> Complex:
        """The factor of each pulse, for the pattern or for other (..., symbol) digits."""
        digits = digits_of(self.pattern) if digits is None else digits
        field = MODULATIONS[self.modulation].field_of(digits)
        if self.zero_field:
            field = np.where(digits, field, self.zero_field)
        return field * (-1) ** np.arange(digits.shape[-1]) if self.alternates else field

    def grid(self, samples_per_symbol: int) -> Grid:
        return Grid(len(self.pattern), samples_per_symbol, self.symbol_rate_hz)


@lru_cache(maxsize=16)
def _shape_spectrum(pulse: str, symbols: int, samples_per_symbol: int) -> Real:
    """The Fourier transform of a pulse centred on t = 0, with T = 1.

    Sampling the pulse would alias its tails into the band. Instead the transform is exact, and the
    energy beyond the grid goes to the outermost lines, so that pulses stay exactly orthogonal.
    """
    grid = Grid(symbols, samples_per_symbol, 1.0)
    frequency = grid.frequencies_hz
    # Each shape is a short cosine series of period 2, so its transform is a sum of sincs.
    series = np.fft.fft(PULSES[pulse](0.5 + np.arange(64) / 32)).real / 64
    spectrum = np.zeros(grid.size)
    for amplitude, line in zip(series, np.fft.fftfreq(64, 1 / 32), strict=True):
        if abs(amplitude) > 1e-15:
            spectrum += amplitude * np.sinc(frequency - line)
    energy = np.mean(PULSES[pulse](np.arange(64) / 64) ** 2)

    # Poisson: Σ_k |P(f + k/T)|² is the pulse energy at every f.
    residue = grid.harmonics % symbols
    outermost = np.abs(grid.harmonics) >= (grid.size - symbols) / 2
    missing = np.maximum(energy - np.bincount(residue, spectrum**2), 0)
    missing[missing < 1e-13] = 0  # rounding
    share = (missing / np.bincount(residue, outermost))[residue]
    return np.where(outermost, np.copysign(np.sqrt(spectrum**2 + share), spectrum), spectrum)


def pulse_spectrum(launch: Launch, grid: Grid) -> Real:
    """One centred pulse behind the transmit filter, scaled to 1 at the carrier."""
    shape = _shape_spectrum(launch.pulse, grid.symbols, grid.samples_per_symbol)
    return shape / shape[0] * gaussian_response(grid.frequencies_hz, launch.filter_hz)


def first_pulse_spectrum(launch: Launch, grid: Grid) -> Complex:
    """The pulse of symbol 0, which is centred half a symbol in."""
    delay: Complex = np.exp(-1j * np.pi * grid.harmonics / grid.symbols).astype(np.complex128)
    return delay * pulse_spectrum(launch, grid)


def _unscaled(launch: Launch, grid: Grid, digits: Integers) -> Complex:
    data = to_spectrum(launch.amplitudes(digits))
    return data[..., grid.harmonics % grid.symbols] * first_pulse_spectrum(launch, grid)


def random_data_powers(launch: Launch) -> Real:
    """The mean power in each line of the amplitudes, over independent, equally likely symbols."""
    symbols = len(launch.pattern)
    if MODULATIONS[launch.modulation].differential:
        return np.full(symbols, 1 / symbols)
    zeros, ones = (launch.amplitudes(np.full(symbols, digit)) for digit in (0, 1))
    variance = np.abs(ones - zeros) ** 2 / 4
    return np.abs(to_spectrum((zeros + ones) / 2)) ** 2 + variance / symbols


@lru_cache(maxsize=16)
def unit_power(launch: Launch) -> float:
    """The mean power of the pattern in pulses of a standard height."""
    return float(np.linalg.norm(_unscaled(launch, launch.grid(8), digits_of(launch.pattern))) ** 2)


def launch_spectrum(launch: Launch, grid: Grid, digits: Integers | None = None) -> Complex:
    """The launched field. Symbol k fills kT ≤ t < (k+1)T; the mean power is `power_w`.

    With (..., symbol) `digits`, those are sent in pulses of the same height.
    """
    own = _unscaled(launch, grid, digits_of(launch.pattern))
    spectrum = own if digits is None else _unscaled(launch, grid, digits)
    return spectrum * (np.sqrt(launch.power_w) / np.linalg.norm(own))


def launch_waveform(launch: Launch, grid: Grid) -> Complex:
    """The launched field in time, sampled directly, so that sharp edges do not ring."""
    pulse = PULSES[launch.pulse](np.arange(grid.samples_per_symbol) / grid.samples_per_symbol)
    field = np.outer(launch.amplitudes(), pulse).ravel()
    spectrum = to_spectrum(field) * gaussian_response(grid.frequencies_hz, launch.filter_hz)
    return to_time(spectrum) * np.sqrt(launch.power_w) / np.linalg.norm(spectrum)
