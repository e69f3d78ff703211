"""The link function: how much three lines mix into a fourth, to first order in γ.

H = ∫γ p(z) exp(jφ(z)) dz, where φ = (ω₁ - ω₃)(ω₂ - ω₃)(B₂ + B₃(ω₁ + ω₂)/2), and B₂ and B₃ are the
dispersion accumulated up to z. It is exact for any map, and in closed form for a run of spans.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from math import exp, pi

import numpy as np

from ..optics.fiber import Span, SpanChain
from ..optics.grid import Complex, Real
from .steps import span_steps

# Below this αL the power is taken as even along a fibre, where the exact form would cancel.
_EVEN_LOSS = 0.02


def _phasor(turns: Real) -> Complex:
    angle = (turns - np.rint(turns)).astype(np.float32) * np.float32(2 * pi)
    phasor = np.empty(angle.shape, np.complex64)
    phasor.real, phasor.imag = np.cos(angle), np.sin(angle)
    return phasor


@dataclass(frozen=True)
class Mixing:
    """Lines f₁ and f₂, and the conjugate of f₃. They make f₁ + f₂ - f₃."""

    first_hz: Real
    second_hz: Real
    conjugate_hz: Real

    @cached_property
    def _turns_per_s2(self) -> Real:
        return 2 * pi * (self.first_hz - self.conjugate_hz) * (self.second_hz - self.conjugate_hz)

    @property
    def product_hz(self) -> Real:
        return self.first_hz + self.second_hz - self.conjugate_hz

    def turns(self, beta2_s2: float, beta3_s3: float = 0.0) -> Real:
        """The mismatch over so much dispersion."""
        if not beta3_s3:
            return self._turns_per_s2 * beta2_s2
        return self._turns_per_s2 * (beta2_s2 + beta3_s3 * pi * (self.first_hz + self.second_hz))

    def start(self, chain: SpanChain) -> Complex:
        if not chain.pre_s2:
            return np.ones(len(self.first_hz), np.complex64)
        return _phasor(self.turns(chain.pre_s2))

    def of_span(self, span: Span, steps: int | None = None) -> tuple[Complex, Complex]:
        """H of one span, whole or as so many kicks a fibre; and exp(jφ) across it."""
        total, before = np.zeros(len(self.first_hz), np.complex64), np.complex64(1)
        if steps is not None:
            kicks = span_steps(span, (steps,) * len(span.segments))
            for stretch, kerr_per_w in enumerate([*kicks.kerr_per_w.tolist(), 0.0]):
                before = before * _phasor(
                    self.turns(kicks.beta2_s2[stretch], kicks.beta3_s3[stretch])
                )
                total += kerr_per_w * before
            return total, np.asarray(before)
        for fibre, power in zip(span.segments, span.input_powers, strict=True):
            length_m, loss = fibre.length_m, fibre.alpha_per_m * fibre.length_m
            turns = self.turns(fibre.beta2_s2_m * length_m, fibre.beta3_s3_m * length_m)
            across = _phasor(turns)
            if kerr_per_w_m := power * fibre.gamma_per_w_m:
                if loss < _EVEN_LOSS:
                    shape = _phasor(turns / 2) * np.sinc(turns).astype(np.float32)
                    total += before * shape * (kerr_per_w_m * fibre.effective_length_m)
                else:  # (1 - exp(-w))/w, with w = αL - jφ
                    angle = turns.astype(np.float32) * np.float32(2 * pi)
                    scale = kerr_per_w_m * length_m / (loss**2 + angle**2)
                    inverse = np.empty_like(total)
                    inverse.real, inverse.imag = loss * scale, angle * scale
                    total += before * (1 - exp(-loss) * across) * inverse
            before = before * across
        if span.compensator_s2:
            before = before * _phasor(self.turns(span.compensator_s2))
        return total, np.asarray(before)


def _series(ratio: Complex, kept: Real | float, count: int) -> tuple[Complex, Complex]:
    """Σ ratioᵏ keptᶜᵒᵘⁿᵗ⁻ᵏ over k below `count`, and ratioᶜᵒᵘⁿᵗ. Doubling needs no division."""
    total, ratio_n, kept_n = np.asarray(kept, np.complex64), ratio, kept
    for digit in f"{count:b}"[1:]:
        total, ratio_n, kept_n = total * (kept_n + ratio_n), ratio_n * ratio_n, kept_n * kept_n
        if digit == "1":
            total, ratio_n, kept_n = (total + ratio_n) * kept, ratio_n * ratio, kept_n * kept
    return total, ratio_n


def link_function(
    chain: SpanChain,
    mixing: Mixing,
    from_nearest_hz: Callable[[Real], Real],
    steps: int | None = None,
) -> Complex:
    """In 1/W. The three lines pass the filters ahead of a span, and their product those behind."""
    total, drive = np.zeros(len(mixing.first_hz), np.complex64), mixing.start(chain)
    for span, count in chain.runs:
        own, ratio = mixing.of_span(span, steps)
        kept: Real | float = 1.0
        if span.filter_hz is not None:
            lines = mixing.first_hz, mixing.second_hz, mixing.conjugate_hz, mixing.product_hz
            *driving, kept = (
                span.filter_response(from_nearest_hz(each)).astype(np.float32) for each in lines
            )
            ratio, total = ratio * np.prod(driving, axis=0), total * kept**count
        series, across = _series(ratio, kept, count)
        total, drive = total + drive * own * series, drive * across
    return total


def span_functions(chain: SpanChain, mixing: Mixing, steps: int | None = None) -> Iterator[Complex]:
    """Each span's part of H, without filters."""
    drive = mixing.start(chain)
    for span, count in chain.runs:
        own, ratio = mixing.of_span(span, steps)
        for _ in range(count):
            yield drive * own
            drive = drive * ratio
