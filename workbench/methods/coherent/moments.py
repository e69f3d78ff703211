"""From sent and received symbols to the noise, with one gain for each polarization."""

import numpy as np
import scipy

from ...optics.grid import Complex, Real


def moments_of(sent: Complex, received: Complex) -> Complex:
    """(run, polarization, 3): the means of |a|², y a* and |y|²."""
    products = sent * sent.conj(), received * sent.conj(), received * received.conj()
    return np.stack([each.mean(axis=-1) for each in products], axis=-1)


def gains_of(moments: Complex) -> Complex:
    """Fitted to all runs together. A gain for each would hide the slowest phase noise."""
    return moments[..., 1].sum(axis=0) / moments[..., 0].real.sum(axis=0)


def noise_by_run(moments: Complex) -> Real:
    """E|y/h - a|²."""
    sent, cross, received = np.moveaxis(moments, -1, 0)
    gains = gains_of(moments)
    errors = sent - 2 * cross / gains + received / np.abs(gains) ** 2
    return np.maximum(errors.real.mean(axis=1), 0)


def half_interval(by_run: Real, symbols: float = np.inf) -> float:
    """95 %, of the mean over independent runs.

    A few runs may agree by luck, so no less scatter is believed than Gaussian noise would have in
    so many `symbols` a run.
    """
    runs, scatter = len(by_run), max(by_run.std(ddof=1), by_run.mean() / np.sqrt(symbols))
    return float(scipy.special.stdtrit(runs - 1, 0.975) * scatter / np.sqrt(runs))
