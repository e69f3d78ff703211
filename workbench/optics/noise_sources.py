"""The kinds of noise source, whose covariances are kept apart so that their levels stay free.

Each is scaled to unit density at the carrier, at the link's output, without parametric gain.
"""

import numpy as np

from .fiber import SpanChain
from .filters import gaussian_response
from .grid import Real

# AMPLIFIERS: equal noise from each. GAIN_WEIGHTED: noise in proportion to G - 1. Any n_sp or noise
# figure is a mix of the two. RECEIVER noise meets no fibre and comes last.
TRANSMITTER, BOOSTER, AMPLIFIERS, GAIN_WEIGHTED, RECEIVER = range(5)
SOURCE_COUNT = 5


def amplifier_shares(chain: SpanChain) -> Real:
    """Each amplifier's share of AMPLIFIERS, and of GAIN_WEIGHTED in a second row if it differs."""
    spans = chain.spans
    if spans and spans[0].noise_share is not None:
        return np.array([[span.noise_share for span in spans]], float)
    excess = np.array([span.fibre_loss for span in spans]) - 1
    equal = np.full(len(spans), 1 / max(len(spans), 1))
    if np.allclose(excess, excess[:1], rtol=1e-12, atol=0):
        return equal[None, :]
    return np.array([equal, excess / excess.sum()])


def linear_densities(chain: SpanChain, input_filter_hz: float | None, frequency_hz: Real) -> Real:
    """(source, frequency): the noise density at the output when there is no Kerr effect."""
    spans = chain.spans
    shares = amplifier_shares(chain)
    densities = np.zeros((SOURCE_COUNT, frequency_hz.size))
    passed = np.ones(frequency_hz.size)
    for index in reversed(range(len(spans))):
        if spans[index].filter_hz is not None:
            passed = passed * spans[index].filter_response(frequency_hz) ** 2
        densities[AMPLIFIERS:RECEIVER] += shares[:, index, None] * passed
    densities[TRANSMITTER] = passed * gaussian_response(frequency_hz, input_filter_hz) ** 2
    densities[BOOSTER] = passed
    densities[RECEIVER] = 1
    return densities


def source_densities(chain: SpanChain, booster: float, by_span: Real) -> tuple[float, ...]:
    """The density of each source that gives each amplifier's own."""
    shares, densities = amplifier_shares(chain), np.zeros(SOURCE_COUNT)
    densities[BOOSTER], densities[AMPLIFIERS] = booster, by_span.sum()
    if len(shares) == 2:  # the noise is a straight line in G - 1
        low, high = shares[1].argmin(), shares[1].argmax()
        weighted = (by_span[high] - by_span[low]) / (shares[1, high] - shares[1, low])
        equal = by_span.sum() - weighted
        densities[AMPLIFIERS:RECEIVER] = equal * (equal > 1e-9 * weighted), weighted
    return tuple(densities.tolist())
