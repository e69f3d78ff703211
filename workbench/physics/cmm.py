"""The covariance matrix method, which learns the covariance from runs of the nonlinear solver."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from math import ceil

import numpy as np

from .batch import Injections, cross_span, propagate_noisy, standard_noise
from .grid import Complex, Grid, Real, central_harmonics, real_vector
from .splitstep import Progress, Route, SpanOperators
from .threads import core_count, threaded_map

# The size of a deterministic perturbation, relative to the signal's rms field.
PERTURBATION = 1e-3
_BLOCK_SAMPLES = 32_768


def without_jitter(spectra: Complex, noise_free: Complex, grid: Grid) -> Complex:
    """Each row's deviation from `noise_free`, with its phase and timing jitter separated.

    A turn θ and a delay τ move the field along a curve, which a covariance would take for amplitude
    noise. They are fitted, undone exactly, and put back as the linear term j(θ - ωτ)v.
    """
    directions = np.array([np.ones(grid.size), -grid.harmonics / grid.symbols])
    weighted = directions * np.abs(noise_free) ** 2
    inverse = np.linalg.pinv(weighted @ directions.T)
    overlap = spectra * noise_free.conj()
    phase = np.angle(overlap.sum(axis=1, keepdims=True)) * directions[0]
    for _ in range(2):
        phase += (overlap * np.exp(-1j * phase)).imag @ directions.T @ inverse @ directions
    return spectra * np.exp(-1j * phase) - noise_free + 1j * phase * noise_free


def perturbed_span_matrices(
    launched: Complex, route: Route, grid: Grid, separate: bool, crossed: bool
) -> Iterator[Real]:
    """Each span's Re-Im propagator, a column for each small perturbation of one line."""
    size = PERTURBATION * np.linalg.norm(launched)
    kicks = size * np.concatenate([np.eye(grid.size), 1j * np.eye(grid.size)])
    blocks = np.array_split(kicks, core_count() * ceil(kicks.size / _BLOCK_SAMPLES / core_count()))
    spectrum = launched * route.pre

    def outputs(block: Complex, spectrum: Complex, span: SpanOperators) -> Complex:
        fields = np.zeros((len(block), 1 + crossed, grid.size), np.complex128)
        fields[:, 0] = spectrum
        fields[:, -1] += block
        return cross_span(fields, span)[:, -1]

    with ThreadPoolExecutor(core_count()) as pool:
        for span in route.spans:
            repeated = [spectrum] * len(blocks), [span] * len(blocks)
            perturbed = np.concatenate(list(pool.map(outputs, blocks, *repeated)))
            spectrum = cross_span(spectrum[None, None].copy(), span)[0, 0]
            if crossed:
                deviations = perturbed
            else:
                deviations = (
                    without_jitter(perturbed, spectrum, grid) if separate else perturbed - spectrum
                )
            yield real_vector(deviations).T / size
            spectrum = spectrum * span.filter


def sampled_covariance(
    launched: Complex,
    noise_free: Complex,
    route: Route,
    grid: Grid,
    sources: Injections,
    modes: int,
    realizations: int,
    seed: int,
    separate: bool,
    crossed: bool,
    progress: Progress,
) -> Real:
    """The Re-Im covariance, in W, of the central `modes` lines over random runs of the link."""
    rows = max(8, _BLOCK_SAMPLES // grid.size)
    band = central_harmonics(modes)

    def outputs(block: int) -> Complex:
        shape = min(rows, realizations - block * rows), len(sources.places), 1 + crossed, grid.size
        noise = standard_noise(np.random.default_rng([seed, block]), shape)
        return propagate_noisy(launched, route, sources, noise)[:, -1].astype(np.complex128)

    blocks = ceil(realizations / rows)
    total, squares = np.zeros(2 * modes), np.zeros((2 * modes, 2 * modes))
    # The noise's own power turns every run alike, by an angle that no receiver sees.
    common_turn = np.exp(-1j * np.angle(np.sum(outputs(0) * noise_free.conj())))
    with threaded_map(outputs, range(blocks)) as results:
        for done, spectra in enumerate(results, 1):
            spectra *= common_turn
            if separate and not crossed:
                spectra = without_jitter(spectra, noise_free, grid)
            deviations = real_vector(spectra[:, band])
            total += deviations.sum(axis=0)
            squares += deviations.T @ deviations
            progress(done / blocks)
    return (squares - np.outer(total, total) / realizations) / (realizations - 1)
