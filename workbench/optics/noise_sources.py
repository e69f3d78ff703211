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


def amplifier_shares(gains: list[float]) -> Real:
    """Each amplifier's share of AMPLIFIERS, and of GAIN_WEIGHTED in a second row if it differs."""
    excess = np.array(gains) - 1
    equal = np.full(len(gains), 1 / max(len(gains), 1))
    if np.allclose(excess, excess[:1], rtol=1e-12, atol=0):
        return equal[None, :]
    return np.array([equal, excess / excess.sum()])


def linear_densities(chain: SpanChain, input_filter_hz: float | None, frequency_hz: Real) -> Real:
    """(source, frequency): the noise density at the output when there is no Kerr effect."""
    spans = chain.spans
    shares = amplifier_shares([span.gain for span in spans])
    densities = np.zeros((SOURCE_COUNT, frequency_hz.size))
    passed = np.ones(frequency_hz.size)
    for index in reversed(range(len(spans))):
        if spans[index].filter_hz is not None:
            passed = passed * gaussian_response(frequency_hz, spans[index].filter_hz) ** 2
        densities[AMPLIFIERS:RECEIVER] += shares[:, index, None] * passed
    densities[TRANSMITTER] = passed * gaussian_response(frequency_hz, input_filter_hz) ** 2
    densities[BOOSTER] = passed
    densities[RECEIVER] = 1
    return densities


def amplifier_densities(
    gains: list[float], booster_gain: float | None, slope: float, floor: float
) -> tuple[float, ...]:
    """The density of each source when an amplifier of gain G adds slope·(G - 1) + floor."""
    densities = [0.0] * SOURCE_COUNT
    weighted = GAIN_WEIGHTED if len(amplifier_shares(gains)) == 2 else AMPLIFIERS
    densities[weighted] += slope * (sum(gains) - len(gains))
    densities[AMPLIFIERS] += floor * len(gains)
    if booster_gain is not None:
        densities[BOOSTER] = slope * (booster_gain - 1) + floor
    return tuple(densities)
