"""The continuous-wave approximation: parametric gain as if the signal were a steady carrier.

A carrier couples only the lines at +ω and -ω, so two numbers for each line hold the covariance:
the density E|a(ω)|² and the pairing E[a(ω) a(-ω)], in a frame that turns with the carrier.
"""

import numpy as np

from .grid import Complex, Grid, Real, central_harmonics, real_matrix
from .sources import AMPLIFIERS, TRANSMITTER, amplifier_shares
from .splitstep import Route


def cw_spectra(
    power_w: float, route: Route, grid: Grid, input_filter: Real
) -> tuple[Real, Complex]:
    """(source, line): the density and the pairing at the output."""
    mirror = -grid.harmonics
    shares = amplifier_shares([span.gain for span in route.spans])
    density = np.zeros((AMPLIFIERS + len(shares), grid.size))
    density[:AMPLIFIERS] = 1
    density[TRANSMITTER] = input_filter**2
    pairing = np.zeros(density.shape, np.complex128)
    for index, span in enumerate(route.spans):
        both = span.dispersion * span.dispersion[:, mirror]
        for kick, phase in enumerate(span.kerr_per_w * power_w):
            # a(ω) → α a(ω) + β a*(-ω). The density is even in ω, because every filter is.
            alpha, beta = 1 - 1j * phase, -1j * phase
            pairing *= both[kick]
            density, pairing = (
                (1 + 2 * phase**2) * density + 2 * (alpha * np.conj(beta) * pairing).real,
                alpha**2 * pairing + beta**2 * pairing.conj() + 2 * alpha * beta * density,
            )
        density = (density + np.pad(shares[:, index], (AMPLIFIERS, 0))[:, None]) * span.filter**2
        pairing *= both[-1] * span.filter**2
    return density, pairing * route.post * route.post[mirror]


def modulated_covariance(
    density: Real, pairing: Complex, phase_rad: Real, grid: Grid, modes: int
) -> Real:
    """The Re-Im covariance of the central lines, with the noise turned by `phase_rad`(t)."""
    turn = np.fft.fft(np.exp(1j * phase_rad), norm="forward")
    mixing = turn[np.subtract.outer(central_harmonics(modes), grid.harmonics) % grid.size]
    direct = (mixing * density[:, None, :]) @ mixing.conj().T
    conjugate = (mixing * pairing[:, None, :]) @ mixing[:, -grid.harmonics].T
    return real_matrix(direct, conjugate)
