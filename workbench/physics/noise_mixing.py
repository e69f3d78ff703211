"""The noise's own Kerr effect on a decision, to second order in the noise.

A kick adds -jκ(2v|δv|² + v*δv² + v|δu|²) to the field, where δu is the crossed polarization. The
adjoint λ turns that into a change of the margin. Noise outside the receiver's band has many modes
and little parametric gain, so it is propagated linearly here and its sum is taken as Gaussian.
δv inside the band is left out, because the expansion about the error path holds its curvature.
"""

import numpy as np

from .adjoint import kick_adjoint
from .experiment import Bench
from .filters import gaussian_response
from .fourier import fft
from .grid import Complex, Integers, Real
from .sources import AMPLIFIERS, BOOSTER, TRANSMITTER, amplifier_shares
from .steps import span_steps

# The integrals over the noise's frequency, and over beat frequencies up to 3 symbol rates.
_NOISE_POINTS, _BEAT_POINTS = 96, 24


def _beat_lines(bench: Bench) -> tuple[Integers, int]:
    """The harmonics at which the weights are sampled, and their spacing."""
    reach = min(3 * bench.grid.symbols, bench.grid.size // 2 - 1)
    stride = 2 * (reach // _BEAT_POINTS // 2) + 1
    return np.arange(-(reach // stride), reach // stride + 1) * stride, stride


def _kerr_per_w(bench: Bench) -> Real:
    return np.concatenate([span.kerr_per_w for span in bench.route.spans])


def kick_weights(bench: Bench, kicks: list[Complex], adjoints: list[Complex]) -> Complex:
    """(target, term, kick, beat line): the spectra that multiply κ|δv|² and κδv² in the margin."""
    lines, _ = _beat_lines(bench)
    fields, rows = np.stack(kicks, axis=2)[:, 0], np.stack(adjoints[::-1], axis=1).conj()
    kerr_per_w = _kerr_per_w(bench).astype(np.float32)
    rows *= kick_adjoint(fields, kerr_per_w[:, None], crossed=True)[0].conj()  # to before the kick
    terms = (rows * fields).imag + np.complex64(0), rows * fields.conj()
    return np.stack([fft(term)[..., -lines] for term in terms], axis=1)


def _new_pairs(bench: Bench, pairs_hz: Real) -> list[tuple[Real, Real]]:
    """For each span: the product of two lines' densities that is new at its start, and its filter.

    Densities are relative to the total at the output.
    """
    experiment = bench.experiment
    densities, spans = (
        np.array(experiment.densities) / sum(experiment.densities),
        experiment.line.spans,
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


def mixing_variance(bench: Bench, weights: Complex) -> Real:
    """The variance in W² that the noise's own Kerr effect adds to each target's margin."""
    experiment, period_s = bench.experiment, bench.grid.period_s
    if experiment.noise_bandwidth_hz == np.inf:  # no noise meets a fibre
        return np.zeros(len(weights))
    lines, stride = _beat_lines(bench)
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
    order = np.argsort(bench.receiver_grid.frequencies_hz)
    seen = np.interp(
        pairs_hz, bench.receiver_grid.frequencies_hz[order], bench.optical[order] ** 2, 0, 0
    )
    # (2|δv|²)² and (δv²)² outside the band, and |δu|² anywhere.
    strength = np.sqrt(np.maximum(1 - seen, 0).prod(axis=1)) * np.array([4, 1])[:, None, None]
    strength[0] += experiment.polarizations - 1

    kernels = []  # for each span, the dispersion of a pair up to each kick and to the span's end
    for (span, repeats), counts in zip(experiment.line.runs, experiment.counts, strict=True):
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
    phases_rad = _kerr_per_w(bench) * experiment.launch.power_w
    # Far-off noise turns by twice the mean nonlinear phase, and so δv² by four times.
    scale = np.array([phases_rad, phases_rad * np.exp(-4j * np.cumsum(phases_rad))])
    weights = (
        weights * scale[:, :, None].astype(np.complex64) / experiment.launch.power_w
    ).transpose(1, 3, 0, 2)

    # Backwards, `ahead` is the weight of a pair for all the kicks after the start of a span.
    ahead = np.zeros((2, len(lines), weights.shape[2], _NOISE_POINTS), np.complex64)
    variance, stop = np.zeros(weights.shape[2]), len(phases_rad)
    for kernel, (pairs, response) in zip(
        kernels[::-1], _new_pairs(bench, pairs_hz)[::-1], strict=True
    ):
        start = stop - kernel.shape[2] + 1
        ahead *= kernel[:, :, -1:] * response[:, :, None].astype(np.float32)
        ahead += weights[..., start:stop] @ kernel[:, :, :-1]
        variance += (np.abs(ahead) ** 2 @ (strength * pairs)[..., None].astype(np.float32)).sum(
            axis=(0, 1, 3)
        )
        stop = start
    return variance * sum(experiment.densities) ** 2 * stride * step_hz / period_s
