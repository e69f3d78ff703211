"""The full nonlinear link for many fields at once, with noise added on the way.

Fields are (row, polarization, line). Two polarizations obey the Manakov equation.
"""

from dataclasses import dataclass

import numpy as np

from .adjoint import apply_real_linear, kick_adjoint
from .fiber import Line
from .filters import gaussian_response
from .fourier import fft, ifft
from .grid import Complex, Grid, Real
from .sources import AMPLIFIERS, BOOSTER, RECEIVER, TRANSMITTER, amplifier_shares
from .splitstep import Route, SpanOperators


@dataclass(frozen=True)
class Injections:
    """Where noise enters: place 0 is the input, k the amplifier after span k, K + 1 the receiver.

    Standard normal real and imaginary parts are multiplied by (injection, line) `amplitudes`.
    """

    places: tuple[int, ...]
    amplitudes: Complex


def injections(
    line: Line, grid: Grid, input_filter_hz: float | None, densities: Real
) -> Injections:
    shares = amplifier_shares([span.gain for span in line.spans])
    loaded = densities[TRANSMITTER] * gaussian_response(grid.frequencies_hz, input_filter_hz) ** 2
    amplifiers = densities[AMPLIFIERS : AMPLIFIERS + len(shares)] @ shares
    by_place = [loaded + densities[BOOSTER], *amplifiers, densities[RECEIVER]]
    places = tuple(place for place, density in enumerate(by_place) if np.any(density))
    spectra = [np.broadcast_to(by_place[place], grid.size) for place in places]
    variances = np.array(spectra).reshape(-1, grid.size) / (2 * grid.period_s)
    return Injections(places, np.sqrt(variances) + 0j)


def standard_noise(rng: np.random.Generator, shape: tuple[int, ...]) -> Complex:
    """Complex numbers in single precision whose two parts are standard normal."""
    return rng.standard_normal((*shape[:-1], 2 * shape[-1]), np.float32).view(np.complex64)


def cross_span(
    spectra: Complex, span: SpanOperators, kicks: list[Complex] | None = None
) -> Complex:
    """Up to the span's amplifier, in the precision of `spectra`, which it may overwrite.

    `kicks` receives the field in time before each kick.
    """
    dispersion = span.dispersion.astype(spectra.dtype)
    turn = np.empty_like(spectra[:, :1])
    for kick, kerr_per_w in enumerate(span.kerr_per_w.tolist()):
        spectra *= dispersion[kick]
        fields = ifft(spectra, "forward")
        if kicks is not None:
            kicks.append(fields.copy())
        phase = np.abs(fields)
        phase *= phase
        if phase.shape[1] > 1:
            phase = phase[:, :1] + phase[:, 1:]
        phase *= -kerr_per_w
        turn.real, turn.imag = np.cos(phase), np.sin(phase)
        fields *= turn
        spectra = fft(fields, "forward")
    spectra *= dispersion[-1]
    return spectra


def propagate_noisy(
    launched: Complex,
    route: Route,
    sources: Injections,
    noise: Complex,
    kicks: list[Complex] | None = None,
) -> Complex:
    """The output for each row of `noise`, which is (row, injection, polarization, line)."""
    dtype = noise.dtype
    added = dict(zip(sources.places, range(noise.shape[1]), strict=True))

    def inject(spectra: Complex, place: int) -> None:
        if place in added:
            spectra += noise[:, added[place]] * sources.amplitudes[added[place]].astype(dtype)

    spectra = np.zeros((len(noise), *noise.shape[2:]), dtype)
    spectra[:, 0] = launched
    inject(spectra, 0)
    spectra *= route.pre.astype(dtype)
    for place, span in enumerate(route.spans, 1):
        spectra = cross_span(spectra, span, kicks)
        inject(spectra, place)
        spectra *= span.filter.astype(dtype)
    spectra *= route.post.astype(dtype)
    inject(spectra, len(route.spans) + 1)
    return spectra


def pull_back(
    rows: Complex,
    route: Route,
    sources: Injections,
    kicks: list[Complex],
    crossed: bool = False,
    adjoints: list[Complex] | None = None,
) -> Complex:
    """The gradients in the noise of the measurements Re⟨row|output⟩, about runs with these `kicks`.

    `rows` is (run, measurement, line), and the result (run, measurement, injection, line).
    `adjoints` receives the first measurement in time just after each kick, last kick first.
    """
    dtype, fields = rows.dtype, reversed(kicks)
    gradients = np.empty((*rows.shape[:2], len(sources.places), rows.shape[2]), dtype)

    def collect(rows: Complex, place: int) -> None:
        if place in sources.places:
            index = sources.places.index(place)
            np.multiply(
                rows, sources.amplitudes[index].conj().astype(dtype), out=gradients[:, :, index]
            )

    collect(rows, len(route.spans) + 1)
    rows = rows * route.post.conj().astype(dtype)
    scratch = np.empty_like(rows)
    for place, span in reversed(list(enumerate(route.spans, 1))):
        dispersion = span.dispersion.conj().astype(dtype)
        rows *= span.filter.astype(dtype)
        collect(rows, place)
        rows *= dispersion[-1]
        for kick, kerr_per_w in reversed(list(enumerate(span.kerr_per_w.tolist()))):
            direct, conjugate = kick_adjoint(next(fields), kerr_per_w, crossed)
            rows = ifft(rows)
            if adjoints is not None:
                adjoints.append(rows[:, 0].copy())
            apply_real_linear(rows, direct, conjugate, scratch)
            rows = fft(rows)
            rows *= dispersion[kick]
    collect(rows * route.pre.conj().astype(dtype), 0)
    return gradients
