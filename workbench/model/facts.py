"""The facts about a scenario and its use on which the keys' conditions rest."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ..optics.formats import MODULATIONS
from .conditions import Use


def _has_kerr(fibers: list[Any]) -> bool:
    return any(fiber.gamma_w_km and fiber.length_km for fiber in fibers)


def _loss_db(section: Any) -> float:
    return sum(f.loss_db or (f.loss_db_km or 0) * f.length_km for f in section.fibers)


class Facts:
    """Of the whole scenario. The models import this file, so it cannot name their types."""

    def __init__(self, scenario: Any, use: Use) -> None:
        self.scenario, self.use = scenario, use
        self.link, self.noise = scenario.link, scenario.noise
        transmitter = scenario.transmitter
        self.coherent = transmitter._is_coherent
        self.differential = not self.coherent and MODULATIONS[transmitter.modulation].differential
        self.sections = [self.link, *self.link.sections]
        self.runs = [section for section in self.sections if section.spans]
        self._kerr_in = [bool(each.spans) and _has_kerr(each.fibers) for each in self.sections]
        self.kerr = any(self._kerr_in)
        self.filtered = any(run.inline_filter_ghz for run in self.runs)
        self.osnr_set = use.osnr_given or self.noise.osnr_db is not None

    def kerr_after_first_span_of(self, index: int) -> bool:
        repeats = self.sections[index].spans > 1
        return (repeats and self._kerr_in[index]) or any(self._kerr_in[index + 1 :])

    @cached_property
    def gains_db(self) -> list[float]:
        """Of each kind of amplifier."""
        gains_db, booster_db = [_loss_db(run) for run in self.runs], self.link.booster_gain_db
        return gains_db + [booster_db] * (self.link.booster and booster_db is not None)

    @cached_property
    def own_noise(self) -> bool:
        """The amplifiers add noise of their own."""
        if self.noise.noise_figure_db:
            return bool(self.gains_db)
        return any(self.gains_db) and self.noise_figure_set

    @property
    def noise_figure_set(self) -> bool:
        return bool(self.noise.amplifier_nsp) or self.noise.noise_figure_db is not None

    @cached_property
    def optical_noise(self) -> bool:
        thermal_alone = self.scenario.receiver.thermal_noise_pa_rthz and not self.use.osnr_fallback
        return self.osnr_set or self.own_noise or not thermal_alone

    @cached_property
    def at_osnr(self) -> bool:
        """Noise is loaded to reach an OSNR."""
        return self.osnr_set or (self.optical_noise and not self.own_noise)

    def loaded_at(self, place: str) -> bool:
        return self.at_osnr and self.noise.loading == place

    @cached_property
    def shapes_noise(self) -> bool:
        """Noise that enters with the signal does not arrive white."""
        return self.kerr or self.filtered

    @cached_property
    def _kerr_after_an_amplifier(self) -> bool:
        if not self.kerr or self.link.booster:
            return self.kerr
        first = next(index for index, section in enumerate(self.sections) if section.spans)
        return self.kerr_after_first_span_of(first)

    @cached_property
    def shapes_amplifier_noise(self) -> bool:
        return self.filtered or self._kerr_after_an_amplifier

    @cached_property
    def loading_differs(self) -> bool:
        """Loaded noise arrives otherwise than that of the amplifiers."""
        if self.noise.loading == "receiver":
            return self.shapes_amplifier_noise
        return self.shapes_noise or self.noise.input_filter_ghz is not None

    @cached_property
    def amplifier_level_matters(self) -> bool:
        """It would matter how much noise the amplifiers add."""
        return not self.osnr_set or (self.noise.loading != "amplifiers" and self.loading_differs)

    @cached_property
    def own_noise_matters(self) -> bool:
        return self.noise_figure_set and self.amplifier_level_matters

    @cached_property
    def shares_matter(self) -> bool:
        """It matters how the noise of an OSNR is shared among the amplifiers."""
        return self.loaded_at("amplifiers") and self.shapes_amplifier_noise

    @cached_property
    def booster_noise_matters(self) -> bool:
        if not self.osnr_set and self.noise_figure_set:
            return True
        if self.noise.loading == "transmitter":  # both enter at the same place
            return self.noise_figure_set and self.noise.input_filter_ghz is not None
        return self.shapes_noise and (self.noise_figure_set or self.loaded_at("amplifiers"))

    @cached_property
    def amplifiers_add_noise(self) -> bool:
        return self.own_noise or self.loaded_at("amplifiers")

    @cached_property
    def kerr_on_noise(self) -> bool:
        return (self.kerr and self.loaded_at("transmitter")) or (
            self._kerr_after_an_amplifier and self.amplifiers_add_noise
        )

    @cached_property
    def coloured_noise(self) -> bool:
        return (self.loaded_at("transmitter") and self.loading_differs) or (
            self.amplifiers_add_noise and self.shapes_amplifier_noise
        )

    @cached_property
    def current_matters(self) -> bool:
        """The size of the current counts, and not only its ratio to the optical noise."""
        receiver = self.scenario.receiver
        shown = self.use.shows_currents or self.use.shows_optics
        return bool(shown or receiver.thermal_noise_pa_rthz or receiver.threshold_ma)

    @cached_property
    def has_phi0(self) -> bool:
        return self.use.fits_phi0 or self.scenario.calibration.phi0_rad is not None

    @cached_property
    def dispersive(self) -> bool:
        """Some dispersion is felt, and with it the wavelength."""
        link = self.link
        fibers = [fiber for run in self.runs for fiber in run.fibers if fiber.length_km]
        if any(fiber.slope_ps_nm2_km is not None for fiber in fibers):
            return True
        spans_ps_nm = [run.spans * _residual_ps_nm(run) for run in self.runs]
        total_ps_nm = link.total_residual_ps_nm
        if total_ps_nm is None:
            ends_ps_nm = link.pre_dispersion_ps_nm + (link.post_dispersion_ps_nm or 0)
            total_ps_nm = round(ends_ps_nm + sum(spans_ps_nm), 9)
        inside = link.pre_dispersion_ps_nm, *spans_ps_nm, *(f.dispersion_ps_nm_km for f in fibers)
        return bool(total_ps_nm) or (self.kerr and any(inside))


def _residual_ps_nm(section: Any) -> float:
    if section.span_residual_ps_nm is not None:
        return section.span_residual_ps_nm
    return round(sum(fiber.dispersion_ps_nm_km * fiber.length_km for fiber in section.fibers), 9)


@dataclass(frozen=True)
class Place:
    """Where a key stands: in the model `owner`, and for the link's keys in a section and fibre."""

    facts: Facts
    owner: Any
    section_index: int = 0
    fiber_index: int = 0

    @property
    def section(self) -> Any:
        return self.facts.sections[self.section_index]

    @property
    def kerr_in_rest_of_span(self) -> bool:
        return _has_kerr(self.section.fibers[self.fiber_index :])

    @property
    def residual_matters(self) -> bool:
        """The dispersion that a span of this section leaves is felt."""
        facts = self.facts
        return facts.link.total_residual_ps_nm is None or facts.kerr_after_first_span_of(
            self.section_index
        )

    @property
    def dispersion_matters(self) -> bool:
        """Of this fibre. No compensator takes out the β₃ that comes with a slope."""
        left_in = self.section.span_residual_ps_nm is None and self.residual_matters
        return self.kerr_in_rest_of_span or left_in or self.owner.slope_ps_nm2_km is not None

    @property
    def loss_matters(self) -> bool:
        facts = self.facts
        shares = facts.shares_matter and len(facts.gains_db) > 1
        return self.kerr_in_rest_of_span or facts.own_noise_matters or shares

    @property
    def length_matters(self) -> bool:
        fiber = self.owner
        return bool(
            fiber.gamma_w_km
            or fiber.slope_ps_nm2_km
            or (fiber.loss_db_km and self.loss_matters)
            or (fiber.dispersion_ps_nm_km and self.dispersion_matters)
        )

    @property
    def spans_matter(self) -> bool:
        facts, section = self.facts, self.section
        return bool(
            not section.fibers
            or _has_kerr(section.fibers)
            or section.inline_filter_ghz
            or any(fiber.slope_ps_nm2_km is not None for fiber in section.fibers)
            or (_residual_ps_nm(section) and self.residual_matters)
            or facts.own_noise_matters
            or facts.shares_matter
        )
