"""The noise's own Kerr effect on a decision, to second order in the noise.

A kick adds -jκ(2v|δv|² + v*δv² + v|δu|²) to the field, where δu is the orthogonal polarization. The
adjoint λ turns that into a change of the margin. Noise outside the receiver's band has many modes
and little parametric gain, so it is propagated linearly here and its sum is taken as Gaussian.
δv inside the band is left out, because the expansion about the error path holds its curvature.
"""

import numpy as np
import scipy.fft

from ...optics.filters import gaussian_response
from ...optics.grid import Complex, Integers, Real
from ...optics.noise_sources import AMPLIFIERS, BOOSTER, TRANSMITTER, amplifier_shares
from ...propagation.steps import span_steps
from ...system.experiment import GriddedExperiment

# The integrals over the noise's frequency, and over beat frequencies up to 3 symbol rates.
_NOISE_POINTS, _BEAT_POINTS = 96, 24


def _beat_lines(gridded: GriddedExperiment) -> tuple[Integers, int]:
    """The harmonics at which the weights are sampled, and their spacing."""
    reach = min(3 * gridded.grid.symbols, gridded.grid.size // 2 - 1)
    stride = 2 * (reach // _BEAT_POINTS // 2) + 1
    return np.arange(-(reach // stride), reach // stride + 1) * stride, stride


def kick_weights(gridded: GriddedExperiment, kicks: Complex, adjoints: Complex) -> Complex:
    """(target, term, kick, beat line): the spectra that multiply κ|δv|² and κδv² in the margin.

    `kicks` is the field before each kick, and `adjoints` the margin's gradient after it.
    """
    lines, _ = _beat_lines(gridded)
    fields = kicks[:, :, 0]
    phase = gridded.program.kerr_per_w.astype(np.float32)[:, None] * np.abs(fields) ** 2
    turn = np.empty_like(fields)  # to before the kick
    turn.real, turn.imag = np.cos(phase), -np.sin(phase)
    rows = adjoints[:, 0, :, 0].conj() * turn
    terms = (rows * fields).imag + np.complex64(0), rows * fields.conj()
    spectra = (scipy.fft.fft(term, norm="forward", overwrite_x=True) for term in terms)
    return np.stack([np.asarray(spectrum)[..., -lines] for spectrum in spectra], axis=1)


def _new_pairs(gridded: GriddedExperiment, pairs_hz: Real) -> list[tuple[Real, Real]]:
    """For each span: the product of two lines' densities that is new at its start, and its filter.

    Densities are relative to the total at the output.
    """
    experiment = gridded.experiment
    densities, spans = (
        np.array(experiment.densities) / sum(experiment.densities),
        experiment.chain.spans,
    )
    shares = amplifier_shares([span.gain for span in spans])
    added = densities[AMPLIFIERS : AMPLIFIERS + len(shares)] @ shares
    inside = np.abs(pairs_hz) <= experiment.noise_bandwidth_hz / 2
    loaded = densities[TRANSMITTER] * gaussian_response(pairs_hz, experiment.input_filter_hz) ** 2
    density, earlier, result = (loaded + densities[BOOSTER]) * inside, 0 * loaded, []
    for span, amplifier in zip(spans, added, strict=True):
        response = gaussian_response(pairs_hz, span.filter_hz)
        result.append((density.prod(axis=1) - earlier.prod(axis=1), response.prod(axis=1)))
        density, earlier = (density + amplifier * inside) * response**2, density * response**2
    return result


def mixing_variance(gridded: GriddedExperiment, weights: Complex) -> Real:
    """The variance in W² that the noise's own Kerr effect adds to each target's margin."""
    experiment, period_s = gridded.experiment, gridded.grid.period_s
    if experiment.noise_bandwidth_hz == np.inf:  # no noise meets a fibre
        return np.zeros(len(weights))
    lines, stride = _beat_lines(gridded)
    step_hz = experiment.noise_bandwidth_hz / _NOISE_POINTS
    noise_hz = (np.arange(_NOISE_POINTS) - (_NOISE_POINTS - 1) / 2) * step_hz
    half_hz = lines[:, None] / period_s / 2
    # (term, line of the pair, beat, noise): lines that differ by the beat, and that add up to it.
    pairs_hz = np.array(
        [[noise_hz + half_hz, noise_hz - half_hz], [half_hz + noise_hz, half_hz - noise_hz]]
    )
    first, second = np.moveaxis(2 * np.pi * pairs_hz, 1, 0)[:, :, :, None]
    sign = np.array([-1, 1])[:, None, None, None]
    per_beta2, per_beta3 = (first**2 + sign * second**2) / 2, (first**3 + sign * second**3) / 6
    order = np.argsort(gridded.receiver_grid.frequencies_hz)
    seen = np.interp(
        pairs_hz, gridded.receiver_grid.frequencies_hz[order], gridded.optical[order] ** 2, 0, 0
    )
    # (2|δv|²)² and (δv²)² outside the band, and |δu|² anywhere.
    strength = np.sqrt(np.maximum(1 - seen, 0).prod(axis=1)) * np.array([4, 1])[:, None, None]
    strength[0] += experiment.polarizations - 1

    kernels = []  # for each span, the dispersion of a pair up to each kick and to the span's end
    for (span, repeats), counts in zip(experiment.chain.runs, experiment.counts, strict=True):
        steps = span_steps(span, counts)
        angle = (
            np.cumsum(steps.beta2_s2)[:, None] * per_beta2
            + np.cumsum(steps.beta3_s3)[:, None] * per_beta3
        )
        kernel = np.exp(-1j * angle).astype(np.complex64)
        # Far-off noise walks off within one step. A point kick would see false resonances.
        swept = steps.covered[:, :1] * per_beta2 + steps.covered[:, 1:] * per_beta3
        kernel[:, :, :-1] *= np.sinc(swept / (2 * np.pi))
        kernels += [kernel] * repeats
    phases_rad = gridded.program.kerr_per_w * experiment.launch.power_w
    # Far-off noise turns by twice the mean nonlinear phase, and so δv² by four times.
    scale = np.array([phases_rad, phases_rad * np.exp(-4j * np.cumsum(phases_rad))])
    weights = (
        weights * scale[:, :, None].astype(np.complex64) / experiment.launch.power_w
    ).transpose(1, 3, 0, 2)

    # Backwards, `ahead` is the weight of a pair for all the kicks after the start of a span.
    ahead = np.zeros((2, len(lines), weights.shape[2], _NOISE_POINTS), np.complex64)
    variance, stop = np.zeros(weights.shape[2]), len(phases_rad)
    for kernel, (pairs, response) in zip(
        kernels[::-1], _new_pairs(gridded, pairs_hz)[::-1], strict=True
    ):
        start = stop - kernel.shape[2] + 1
        ahead *= kernel[:, :, -1:] * response[:, :, None].astype(np.float32)
        ahead += weights[..., start:stop] @ kernel[:, :, :-1]
        variance += (np.abs(ahead) ** 2 @ (strength * pairs)[..., None].astype(np.float32)).sum(
            axis=(0, 1, 3)
        )
        stop = start
    return variance * sum(experiment.densities) ** 2 * stride * step_hz / period_s
