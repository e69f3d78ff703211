"""The line of a scenario, for either kind of detection: its fibres, power levels and noise.

Fields and noise are referred to the launch power: flat gains and losses are taken out of them.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from ..errors import InputError
from ..model.link import MAX_SPANS, Fiber, Link, Section
from ..model.noise import NoiseModel
from ..model.scenario import Scenario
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
from .units import NEPERS_PER_DB, S_M_PER_PS_NM, dbm, scaled, watts

Value = TypeVar("Value")

MAX_SPAN_LOSS_DB = 300
MAX_LEVEL_DB = 300
MAX_NONLINEAR_PHASE_RAD = 100
MANAKOV_FACTOR = 8 / 9
# What a span with no fibre propagates through.
_NO_FIBRE = Segment(1e-6, 0.0, 0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Amplification:
    """One span's levels, in dB above the launch power, and its amplifier's gain if it has one.

    `span` is that of its whole section, and so lacks `input_power` and `noise_share`.
    """

    key: str
    section: Section
    fibre_input_db: float
    gain_db: float | None
    amplified_db: float
    output_db: float
    span: Span


# Spans in a row that have the same levels, and how many they are.
_Stretch = tuple[Amplification, int]


@dataclass(frozen=True)
class AmplifiedLine:
    """Densities are in W/Hz in one polarization, at the carrier.

    `loading_shape` says how the booster and the amplifiers would share the noise of a given OSNR.
    `gain` is that of the whole line, without the filters' shapes. `amplifier_densities` and
    `amplifications` have an entry for each span; a span with no amplifier adds no noise.
    """

    chain: SpanChain
    launch_power_w: float
    wavelength_m: float
    gain: float
    booster_density: float
    amplifier_densities: tuple[float, ...]
    loading_shape: tuple[float, ...]
    amplifications: tuple[Amplification, ...]
    booster_gain_db: float | None = None

    def ps_nm(self, beta2_s2: Any) -> Any:
        """An accumulated β₂, or an array of them, as a dispersion."""
        return beta2_s2 / beta2_from_dispersion(S_M_PER_PS_NM, self.wavelength_m) + 0.0  # not -0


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
    if not (section.fibers or section._needs_no_fibre):
        raise InputError(f"{key}.fibers is empty, but {key}.spans is {section.spans}: add a fibre.")
    segments = tuple(_segment(f, wavelength_m, kerr_factor) for f in section.fibers) or (_NO_FIBRE,)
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


def _loss_db(section: Section, span: Span) -> float:
    """All that lies ahead of the span's amplifier."""
    return section.input_loss_db + _fibre_loss_db(span.segments) + section.output_loss_db


def _amplification(
    key: str, section: Section, span: Span, input_db: float, launch_power_w: float | None
) -> Amplification:
    loss_db, filter_db = _loss_db(section, span), section.inline_filter_loss_db
    if not section.amplifier:
        gain_db = None
    elif section.output_power_dbm is None:
        gain_db = loss_db + filter_db if section.gain_db is None else section.gain_db
    elif launch_power_w is None:
        raise InputError(
            f"with {key}.output_power_dbm, give transmitter.launch_power_dbm or "
            "launch_power_mw, and not nonlinear_phase_rad."
        )
    else:
        gain_db = section.output_power_dbm - dbm(launch_power_w) - input_db + loss_db
    # Rounded, so that a gain which equals the loss leaves the level exactly as it was.
    output_db = round(input_db + (gain_db or 0.0) - loss_db - filter_db, 10)
    if abs(output_db) > MAX_LEVEL_DB:
        raise InputError(
            f"the gains and losses up to {key} add up to {output_db:+,.1f} dB; at most "
            f"±{MAX_LEVEL_DB} dB is allowed."
        )
    fibre_input_db, amplified_db = input_db - section.input_loss_db, output_db + filter_db
    return Amplification(key, section, fibre_input_db, gain_db, amplified_db, output_db, span)


def _stretches(
    runs: list[tuple[str, Section, Span]], launch_power_w: float | None
) -> Iterator[_Stretch]:
    level_db = 0.0
    for key, section, span in runs:
        left = section.spans
        while left:
            found = _amplification(key, section, span, level_db, launch_power_w)
            count = left if found.output_db == level_db else 1
            level_db, left = found.output_db, left - count
            yield found, count


def _booster_gain_db(link: Link, stretches: list[_Stretch]) -> float | None:
    if not link.booster:
        return None
    if link.booster_gain_db is not None or not stretches:
        return link.booster_gain_db
    first, _ = stretches[0]
    return _loss_db(first.section, first.span) + first.section.inline_filter_loss_db


def _photons(gain_db: float, figure_db: float | None, nsp: float) -> float:
    """An amplifier's noise density over hν. One that attenuates adds at least nothing."""
    gain = 10 ** (gain_db / 10)
    added = nsp * (gain - 1) if figure_db is None else (10 ** (figure_db / 10) * gain - 1) / 2
    return max(added, 0.0)


def _noise_photons(
    booster_db: float | None, noise: NoiseModel, stretches: list[_Stretch]
) -> tuple[list[float], list[float]]:
    """Of the booster and an amplifier of each stretch: its own noise, and its part of any other."""
    amplifiers = [("link.booster", booster_db, None, 0.0)] + [
        (each.key, each.gain_db, each.section.noise_figure_db, each.amplified_db)
        for each, _ in stretches
    ]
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


def _own_runs(stretches: list[_Stretch], weights: list[float]) -> tuple[tuple[Span, int], ...]:
    """Each span with its power, and its amplifier's share of the noise."""
    if not any(weights):  # no noise is shared, but the shares must still add up to 1
        weights = [1.0] * len(stretches)
    total = sum(weight * count for weight, (_, count) in zip(weights, stretches, strict=True))
    runs: list[tuple[Span, int]] = []
    for (each, count), weight in zip(stretches, weights, strict=True):
        # Rounded, so that a change of all noise figures alike finds the cache.
        share, power = float(f"{weight / total:.12g}"), 10 ** (each.fibre_input_db / 10)
        span = replace(each.span, input_power=power, noise_share=share)
        earlier = runs.pop()[1] if runs and runs[-1][0] == span else 0
        runs.append((span, earlier + count))
    return tuple(runs)


def _for_each_span(values: Iterable[Value], stretches: list[_Stretch]) -> tuple[Value, ...]:
    spread: list[Value] = []
    for value, (_, count) in zip(values, stretches, strict=True):
        spread += [value] * count
    return tuple(spread)


def _compensated(runs: tuple[tuple[Span, int], ...], link: Link) -> SpanChain:
    s2_per_ps_nm = beta2_from_dispersion(S_M_PER_PS_NM, link.wavelength_nm * 1e-9)
    pre_s2 = link.pre_dispersion_ps_nm * s2_per_ps_nm
    post_s2 = (link.post_dispersion_ps_nm or 0.0) * s2_per_ps_nm
    if link.total_residual_ps_nm is not None:
        spans_s2 = sum(span.beta2_s2 * count for span, count in runs)
        post_s2 = link.total_residual_ps_nm * s2_per_ps_nm - pre_s2 - spans_s2
    return SpanChain(runs, pre_s2, post_s2)


def _power_w(wanted_rad: float | None, given_w: float | None, chain: SpanChain) -> float:
    power_w = given_w
    if wanted_rad is not None:
        if chain.kerr_per_w == 0:
            raise InputError(
                "transmitter.nonlinear_phase_rad cannot set the power of a link with no Kerr "
                "effect: give launch_power_mw or launch_power_dbm."
            )
        power_w = wanted_rad / chain.kerr_per_w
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


def line_of(scenario: Scenario, launch_power_dbm: float | None = None) -> AmplifiedLine:
    """A power that is given replaces the scenario's."""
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
    wanted_rad = transmitter.nonlinear_phase_rad
    if launch_power_dbm is not None:
        given_w, wanted_rad = watts(launch_power_dbm), None
    stretches = list(_stretches(used, given_w))
    booster_db = _booster_gain_db(link, stretches)
    photons = _noise_photons(booster_db, scenario.noise, stretches)
    photon_j = PLANCK_J_S * LIGHT_SPEED_M_S / wavelength_m
    own, shape = ([photon_j * each for each in part] for part in photons)
    runs = tuple((span, section.spans) for _, section, span in used)
    if any(section._has_own_levels for _, section, _ in used):
        runs = _own_runs(stretches, shape[1:])
    chain = _compensated(runs, link)
    # The meter reads output powers wrongly too, so its offset leaves every level as it is.
    true_w = scaled(given_w, 10 ** (scenario.calibration.power_offset_db / 10))
    return AmplifiedLine(
        chain=chain,
        launch_power_w=_power_w(wanted_rad, true_w, chain),
        wavelength_m=wavelength_m,
        gain=10 ** (stretches[-1][0].output_db / 10) if stretches else 1.0,
        booster_density=own[0],
        amplifier_densities=_for_each_span(own[1:], stretches),
        loading_shape=(shape[0], *_for_each_span(shape[1:], stretches)),
        amplifications=_for_each_span((each for each, _ in stretches), stretches),
        booster_gain_db=booster_db,
    )
