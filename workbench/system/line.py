"""The line of a scenario, for either kind of detection: its fibres, power levels and noise.

Fields and noise are referred to the launch power: flat gains and losses are taken out of them.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby
from math import log10

from ..errors import InputError
from ..model.link import MAX_SPANS, Fiber, Link, Section
from ..model.noise import NoiseModel
from ..model.scenario import Scenario
from ..model.transmitter import Transmitter
from ..optics.fiber import (
    LIGHT_SPEED_M_S,
    PLANCK_J_S,
    Segment,
    Span,
    SpanChain,
    beta2_from_dispersion,
    beta3_from_slope,
)
from .detection_kind import is_coherent
from .units import NEPERS_PER_DB, S_M_PER_PS_NM, scaled, watts

MAX_SPAN_LOSS_DB = 300
MAX_LEVEL_DB = 300
MAX_NONLINEAR_PHASE_RAD = 100
MANAKOV_FACTOR = 8 / 9


@dataclass(frozen=True)
class Amplification:
    """One span's levels, in dB above the launch power, and its amplifier's gain if it has one."""

    key: str
    section: Section
    fibre_input_db: float
    gain_db: float | None
    amplified_db: float
    output_db: float


@dataclass(frozen=True)
class AmplifiedLine:
    """Densities are in W/Hz in one polarization, at the carrier.

    `loading_shape` says how the booster and the amplifiers would share the noise of a given OSNR.
    `gain` is that of the whole line, without the filters' shapes.
    """

    chain: SpanChain
    launch_power_w: float
    wavelength_m: float
    gain: float
    booster_density: float
    amplifier_densities: tuple[float, ...]
    loading_shape: tuple[float, ...]
    amplifications: tuple[Amplification, ...]


def _segment(fiber: Fiber, wavelength_m: float, kerr_factor: float) -> Segment:
    if fiber.loss_db is not None:
        loss_db_km = fiber.loss_db / max(fiber.length_km, 1e-9)
    elif fiber.loss_db_km is not None:
        loss_db_km = fiber.loss_db_km
    else:
        raise InputError("a fibre needs link.fibers.loss_db_km or loss_db.")
    dispersion, slope = fiber.dispersion_ps_nm_km * 1e-6, scaled(fiber.slope_ps_nm2_km, 1e3)
    return Segment(
        length_m=max(fiber.length_km, 1e-9) * 1e3,  # a lumped loss needs some length to sit on
        alpha_per_m=loss_db_km * NEPERS_PER_DB / 1e3,
        beta2_s2_m=beta2_from_dispersion(dispersion, wavelength_m),
        beta3_s3_m=0.0 if slope is None else beta3_from_slope(dispersion, slope, wavelength_m),
        gamma_per_w_m=fiber.gamma_w_km * 1e-3 * kerr_factor if fiber.length_km else 0.0,
    )


def _span(section: Section, key: str, wavelength_m: float, kerr_factor: float) -> Span:
    if not (section.fibers or section._has_own_levels):
        raise InputError(f"{key}.fibers is empty, but {key}.spans is {section.spans}: add a fibre.")
    fibers = section.fibers or [Fiber(length_km=0)]
    segments = tuple(_segment(fiber, wavelength_m, kerr_factor) for fiber in fibers)
    if (loss_db := _fibre_loss_db(segments)) > MAX_SPAN_LOSS_DB + 1e-6:
        raise InputError(
            f"the length_km and loss_db_km of {key}.fibers give a span {loss_db:,.0f} dB of loss; "
            f"at most {MAX_SPAN_LOSS_DB} dB is allowed."
        )
    compensator_s2 = 0.0
    if section.span_residual_ps_nm is not None:
        wanted = beta2_from_dispersion(section.span_residual_ps_nm * S_M_PER_PS_NM, wavelength_m)
        compensator_s2 = wanted - Span(segments).beta2_s2
    filter_hz = scaled(section.inline_filter_ghz, 1e9)
    return Span(
        segments, compensator_s2, filter_hz, section.inline_filter_order if filter_hz else 1.0
    )


def _fibre_loss_db(segments: tuple[Segment, ...]) -> float:
    return sum(s.alpha_per_m * s.length_m for s in segments) / NEPERS_PER_DB


def _amplifications(
    runs: list[tuple[str, Section, Span]], launch_power_w: float | None
) -> Iterator[Amplification]:
    level_db = 0.0
    for key, section, span in runs:
        loss_db = section.input_loss_db + _fibre_loss_db(span.segments) + section.output_loss_db
        for _ in range(section.spans):
            net_db = section.inline_filter_loss_db  # so that the span as a whole loses nothing
            if not section.amplifier:
                net_db = -loss_db
            elif section.gain_db is not None:
                net_db = section.gain_db - loss_db
            elif section.output_power_dbm is not None:
                if launch_power_w is None:
                    raise InputError(
                        f"with {key}.output_power_dbm, give transmitter.launch_power_dbm or "
                        "launch_power_mw, and not nonlinear_phase_rad."
                    )
                net_db = section.output_power_dbm - 10 * log10(launch_power_w * 1e3) - level_db
            amplified_db = level_db + round(net_db, 10)
            if abs(amplified_db) > MAX_LEVEL_DB:
                raise InputError(
                    f"the gains and losses up to {key} add up to {amplified_db:+,.0f} dB; at most "
                    f"±{MAX_LEVEL_DB} dB is allowed."
                )
            gain_db = loss_db + net_db if section.amplifier else None
            input_db = level_db - section.input_loss_db
            level_db = amplified_db - section.inline_filter_loss_db
            yield Amplification(key, section, input_db, gain_db, amplified_db, level_db)


def _photons(gain_db: float, figure_db: float | None, nsp: float) -> float:
    """An amplifier's noise density over hν. One that attenuates adds at least nothing."""
    gain = 10 ** (gain_db / 10)
    added = nsp * (gain - 1) if figure_db is None else (10 ** (figure_db / 10) * gain - 1) / 2
    return max(added, 0.0)


def _noise_photons(
    link: Link, noise: NoiseModel, spans: list[Amplification]
) -> tuple[list[float], list[float]]:
    """Of the booster and each span's amplifier: their own noise, and the shape of loaded noise."""
    booster_db = link.booster_gain_db
    if booster_db is None and spans:
        booster_db = spans[0].gain_db
    amplifiers = [("link.booster", booster_db if link.booster else None, None, 0.0)]
    amplifiers += [(s.key, s.gain_db, s.section.noise_figure_db, s.amplified_db) for s in spans]
    present = [each for each in amplifiers if each[1] is not None]
    if noise.noise_figure_db is None and noise.amplifier_nsp is None:
        lacking = [key for key, _, figure_db, _ in present if figure_db is None]
        if 0 < len(lacking) < len(present):
            raise InputError(
                f"the amplifier of {lacking[0]} has no noise figure, though others have: give "
                "noise.noise_figure_db, which holds for all that have none of their own."
            )
    own, by_gain, equal = [], [], []
    for _, gain_db, figure_db, level_db in amplifiers:
        weight = 0.0 if gain_db is None else 10 ** (-level_db / 10)
        figure_db = noise.noise_figure_db if figure_db is None else figure_db
        own.append(weight * _photons(gain_db or 0, figure_db, noise.amplifier_nsp or 0))
        by_gain.append(weight * _photons(gain_db or 0, None, 1))
        equal.append(weight)
    return own, next((shape for shape in (own, by_gain) if any(shape)), equal)


def _own_runs(
    spans: list[Span], amplifications: list[Amplification], weights: list[float]
) -> tuple[tuple[Span, int], ...]:
    total = sum(weights)
    placed = (
        replace(
            span,
            input_power=10 ** (each.fibre_input_db / 10),
            # Rounded, so that a change of all noise figures alike finds the cache.
            noise_share=float(f"{weight / total:.12g}") if total else 1 / len(spans),
        )
        for span, each, weight in zip(spans, amplifications, weights, strict=True)
    )
    return tuple((span, len(list(same))) for span, same in groupby(placed))


def _compensated(runs: tuple[tuple[Span, int], ...], link: Link) -> SpanChain:
    s2_per_ps_nm = beta2_from_dispersion(S_M_PER_PS_NM, link.wavelength_nm * 1e-9)
    pre_s2 = link.pre_dispersion_ps_nm * s2_per_ps_nm
    post_s2 = (link.post_dispersion_ps_nm or 0.0) * s2_per_ps_nm
    if link.total_residual_ps_nm is not None:
        spans_s2 = sum(span.beta2_s2 * count for span, count in runs)
        post_s2 = link.total_residual_ps_nm * s2_per_ps_nm - pre_s2 - spans_s2
    return SpanChain(runs, pre_s2, post_s2)


def _power_w(transmitter: Transmitter, given_w: float | None, chain: SpanChain) -> float:
    power_w = given_w
    if transmitter.nonlinear_phase_rad is not None:
        if chain.kerr_per_w == 0:
            raise InputError(
                "transmitter.nonlinear_phase_rad cannot set the power of a link with no Kerr "
                "effect: give launch_power_mw or launch_power_dbm."
            )
        power_w = transmitter.nonlinear_phase_rad / chain.kerr_per_w
    if power_w is None:
        raise InputError(
            "give transmitter.launch_power_mw, launch_power_dbm or nonlinear_phase_rad."
        )
    if (phase_rad := power_w * chain.kerr_per_w) > MAX_NONLINEAR_PHASE_RAD + 1e-9:
        raise InputError(
            f"transmitter.launch_power_mw = {power_w * 1e3:g} gives this link {phase_rad:,.0f} rad "
            f"of nonlinear phase; at most {MAX_NONLINEAR_PHASE_RAD} rad is allowed."
        )
    return power_w


def line_of(scenario: Scenario) -> AmplifiedLine:
    is_coherent(scenario)  # refuses what is no scenario, or one at odds with itself
    link, transmitter = scenario.link, scenario.transmitter
    link._to_table()  # checks lists that were changed in place
    wavelength_m = link.wavelength_nm * 1e-9
    sections = {"link": link} | {f"link.sections[{i}]": s for i, s in enumerate(link.sections)}
    if sum(section.spans for section in sections.values()) > MAX_SPANS:
        raise InputError(f"link.spans and link.sections add up to more than {MAX_SPANS:,} spans.")
    factor = MANAKOV_FACTOR if transmitter.signal_polarizations == 2 else 1.0
    used = [(k, s, _span(s, k, wavelength_m, factor)) for k, s in sections.items() if s.spans]
    given_w = scaled(transmitter.launch_power_mw, 1e-3) or watts(transmitter.launch_power_dbm)
    amplifications = list(_amplifications(used, given_w))
    own, shape = _noise_photons(link, scenario.noise, amplifications)
    runs = tuple((span, section.spans) for _, section, span in used)
    if any(section._has_own_levels for _, section, _ in used):
        runs = _own_runs(SpanChain(runs).spans, amplifications, shape[1:])
    chain, photon_j = _compensated(runs, link), PLANCK_J_S * LIGHT_SPEED_M_S / wavelength_m
    offset_db = scenario.calibration.power_offset_db
    return AmplifiedLine(
        chain=chain,
        launch_power_w=_power_w(transmitter, given_w and given_w * 10 ** (offset_db / 10), chain),
        wavelength_m=wavelength_m,
        gain=10 ** (amplifications[-1].output_db / 10) if amplifications else 1.0,
        booster_density=photon_j * own[0],
        amplifier_densities=tuple(photon_j * each for each in own[1:]),
        loading_shape=tuple(photon_j * each for each in shape),
        amplifications=tuple(amplifications),
    )
