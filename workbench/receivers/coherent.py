"""The coherent receiver's carrier recovery, and the phase noise that it leaves."""

from dataclasses import dataclass
from functools import lru_cache
from math import pi

import numpy as np

from ..optics.grid import Complex, Real


@dataclass(frozen=True)
class CoherentReceiver:
    """With `back_propagates` and no `steps` it does so ideally. With no `window`, the whole
    sequence gives the carrier's phase. `own_noise` is 1/SNR of the transceiver."""

    back_propagates: bool = False
    steps: int | None = None
    window: int | None = None
    laser_linewidth_hz: float = 0.0
    oscillator_linewidth_hz: float = 0.0
    own_noise: float = 0.0

    @property
    def estimate_gain(self) -> float:
        """The factor by which the error of the carrier's estimate raises weak noise."""
        return 1 + 1 / (2 * self.window) if self.window else 1.0


def window_response(frequency: Real, window: int) -> Complex:
    """Of the mean over the symbols either side of one, against f/R.

    The symbol itself is left out: its own noise would pull the phase its way.
    """
    after, before = window - window // 2, window // 2
    span = (window + 1) * np.sinc((window + 1) * frequency) / np.sinc(frequency)
    return np.asarray((span * np.exp(1j * pi * (after - before) * frequency) - 1) / window, complex)


def window_means(values: Complex, window: int, backwards: bool = False) -> Complex:
    """Along the last axis, which is periodic. `backwards` is the adjoint."""
    response = window_response(np.fft.fftfreq(values.shape[-1]), window)
    return np.fft.ifft(np.fft.fft(values) * (response.conj() if backwards else response))


def phase_recovered(received: Complex, sent: Complex, window: int | None) -> Complex:
    if window is None:
        return received
    return received * np.exp(-1j * np.angle(window_means(received * sent.conj(), window)))


def recovery_adjoint(rows: Complex, sent: Complex, window: int | None) -> Complex:
    """Measurements Re⟨row|noise⟩ behind the recovery, as measurements ahead of it."""
    if window is None:
        return rows
    turns = (rows.conj() * 1j * sent).real / window_means(sent * sent.conj(), window).real
    return rows - 1j * sent * window_means(turns + 0j, window, backwards=True).real


def estimate_variance_rad2(noise: float, window: int | None, fourth_moment: float) -> float:
    """Of the phase that a window reads in circular noise of this variance."""
    if window is None:
        return 0.0
    inverse_snr = noise / window * (1 + (fourth_moment - 1) / window)
    return inverse_snr / 2 + inverse_snr**2 / 4


@lru_cache(maxsize=64)
def walk_residuals(window: int, spread_symbols: float, roll_off: float) -> tuple[float, float]:
    """What a random walk of 1 rad² a symbol leaves: as phase noise, and as circular noise.

    An equalizer behind the laser spreads the walk over `spread_symbols`. The part of it that then
    differs across the channel cannot be recovered (equalization-enhanced phase noise).
    """
    edges = np.geomspace(1e-8, 0.5, 8001)
    frequency = np.sqrt(edges[1:] * edges[:-1])
    power = 2 * np.diff(edges) / (2 * np.sin(pi * frequency)) ** 2
    time = frequency * spread_symbols
    taper = np.sinc(roll_off * time + 0.5) + np.sinc(roll_off * time - 0.5)
    common = (np.sinc(time) * pi / 4 * taper) ** 2  # the raised-cosine pulse, squared
    missed = np.abs(1 - window_response(frequency, window)) ** 2
    whole = 1 - roll_off / 2 * np.sin(pi * time) ** 2  # sampling averages the two edges
    return float(power @ (common * missed)), float(power @ (whole - common))


def random_walk_rad(rng: np.random.Generator, size: int, total_rad2: float) -> Real:
    """A laser's phase over one period, tilted so that it ends where it began."""
    steps = rng.standard_normal(size) * np.sqrt(total_rad2 / size)
    return np.cumsum(steps - steps.mean())
