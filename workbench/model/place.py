"""Where a key stands, and whether a change of a section or a fibre there is felt."""

from dataclasses import dataclass
from typing import Any

from .facts import Facts
from .layout import has_kerr, makes_up_loss, sets_power, span_loss_db, span_residual_ps_nm


@dataclass(frozen=True)
class Place:
    """In the model `owner`, and for the link's keys in a section and a fibre."""

    facts: Facts
    owner: Any
    section_index: int = 0
    fiber_index: int = 0

    @property
    def section(self) -> Any:
        return self.facts.sections[self.section_index]

    @property
    def _kerr_in_rest_of_span(self) -> bool:
        return has_kerr(self.section.fibers[self.fiber_index :])

    @property
    def _kerr_in_later_spans(self) -> bool:
        return self.facts.layout.kerr_after_first_span_of(self.section_index)

    @property
    def residual_matters(self) -> bool:
        """The dispersion that a span of this section leaves is felt."""
        return self.facts.dispersion_arrives or self._kerr_in_later_spans

    @property
    def slope_matters(self) -> bool:
        """No compensator takes out β₃. A coherent receiver feels just the β₂ that it adds."""
        facts = self.facts
        arrives = not facts.coherent or (facts.feels_residual and facts.off_centre)
        return arrives or self._kerr_in_rest_of_span or self._kerr_in_later_spans

    @property
    def dispersion_matters(self) -> bool:
        """Of this fibre. With a slope it also gives β₃."""
        left_in = self.section.span_residual_ps_nm is None and self.residual_matters
        by_slope = self.owner.slope_ps_nm2_km is not None and self.slope_matters
        return self._kerr_in_rest_of_span or left_in or by_slope

    @property
    def _noise_matters(self) -> bool:
        """How much noise this section's amplifiers add, or would add."""
        return self.facts.noise_matters_at(self.facts.layout.stages_of[self.section_index])

    @property
    def figure_matters(self) -> bool:
        """A change in the noise of all this section's amplifiers alike is felt."""
        facts = self.facts
        alone = facts.layout.amplified_sections == {self.section_index}
        if facts.loaded_at("amplifiers") and alone and not sets_power(self.section):
            return False
        return not facts.osnr_set or self._noise_matters

    def _level_matters(self, ahead_of_amplifier: bool) -> bool:
        """A change of power in each of these spans, which its amplifier leaves in, is felt."""
        layout, index, repeats = self.facts.layout, self.section_index, self.section.spans > 1
        reaches = [layout.reach_from(index + 1)] + [layout.reach_from(index)] * repeats
        if ahead_of_amplifier and self.section.amplifier:
            reaches[0] = reaches[0].with_amplifiers(layout.stages_of[index])
        first = layout.first_amplified
        after_one = first < index or repeats or (first == index and not ahead_of_amplifier)
        return any(self.facts.level_matters(reach, after_one) for reach in reaches)

    @property
    def _booster_follows(self) -> bool:
        """Its gain is this span's loss."""
        link = self.facts.link
        return link.booster and link.booster_gain_db is None and self.section in self.facts.runs[:1]

    @property
    def _booster_feels_it(self) -> bool:
        return self._booster_follows and self.facts.booster_noise_matters

    @property
    def output_loss_matters(self) -> bool:
        """Of any loss that no Kerr effect follows in its span."""
        if self._booster_feels_it:
            section, facts = self.section, self.facts
            own = section.gain_db, section.output_power_dbm, section.noise_figure_db
            alike = own == (None, None, None) and not section.inline_filter_loss_db
            alone = facts.layout.amplified_sections == {None, self.section_index}
            return not (facts.loaded_at("amplifiers") and alike and alone and len(facts.runs) == 1)
        if makes_up_loss(self.section):
            return (self.facts.noise_figure_set or self.facts.at_osnr) and self.figure_matters
        return self._level_matters(ahead_of_amplifier=True)

    @property
    def loss_matters(self) -> bool:
        """Of this fibre."""
        return self._kerr_in_rest_of_span or self.output_loss_matters

    @property
    def input_loss_matters(self) -> bool:
        facts = self.facts
        by_phase = facts.scenario.transmitter.nonlinear_phase_rad is not None
        if by_phase and facts.layout.kerr_sections == [self.section_index]:
            # The launch power rises to keep the nonlinear phase.
            return self.output_loss_matters or facts.output_power_matters
        return self.loss_matters

    @property
    def filter_loss_matters(self) -> bool:
        if makes_up_loss(self.section) and not sets_power(self.section):
            return self._booster_feels_it or self.output_loss_matters
        return self._booster_feels_it or self._level_matters(ahead_of_amplifier=False)

    @property
    def gain_matters(self) -> bool:
        return self._noise_matters or self._level_matters(ahead_of_amplifier=False)

    @property
    def amplifier_matters(self) -> bool:
        section = self.section
        given = section.gain_db is not None or section.output_power_dbm is not None
        has_gain = given or span_loss_db(section) > 0
        return self._noise_matters or (has_gain and self._level_matters(ahead_of_amplifier=False))

    @property
    def length_matters(self) -> bool:
        fiber = self.owner
        return bool(
            fiber.gamma_w_km
            or (fiber.slope_ps_nm2_km and self.slope_matters)
            or (fiber.loss_db_km and self.loss_matters)
            or (fiber.dispersion_ps_nm_km and self.dispersion_matters)
        )

    @property
    def spans_matter(self) -> bool:
        section = self.section
        sloped = any(fiber.slope_ps_nm2_km is not None for fiber in section.fibers)
        return bool(
            not (section.fibers or section._needs_no_fibre)
            or has_kerr(section.fibers)
            or section.inline_filter_ghz
            or (sloped and self.slope_matters)
            or (span_residual_ps_nm(section) and self.residual_matters)
            or self._amplifier_count_matters
            or (not makes_up_loss(section) and self._level_matters(ahead_of_amplifier=False))
        )

    @property
    def _amplifier_count_matters(self) -> bool:
        facts = self.facts
        if not self.section.spans:  # it has no stage yet
            return facts.own_noise_matters or facts.shares_matter
        return self.section.amplifier and self._noise_matters
