"""The facts about a scenario and its use on which the keys' conditions rest."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

from ..optics.formats import MODULATIONS
from .conditions import Use
from .layout import Layout, Reach, span_residual_ps_nm


class Facts:
    """Of the whole scenario. The models import this file, so it cannot name their types."""

    def __init__(self, scenario: Any, use: Use) -> None:
        self.scenario, self.use = scenario, use
        self.link, self.noise = scenario.link, scenario.noise
        transmitter = scenario.transmitter
        self.coherent = transmitter._is_coherent
        self.differential = not self.coherent and MODULATIONS[transmitter.modulation].differential
        self.layout = Layout(self.link)
        self.sections, self.runs = self.layout.sections, self.layout.runs
        self.kerr = bool(self.layout.kerr_sections)
        self.filtered = any(run.inline_filter_ghz for run in self.runs)
        # Noise that enters with the signal does not arrive white.
        self.shapes_noise = self.kerr or self.filtered
        self.osnr_set = use.osnr_given or (self.noise.osnr_db is not None and not use.shows_line)
        self.noisy_transmitter = transmitter.osnr_db is not None
        self.input_filtered = not self.coherent and self.noise.input_filter_ghz is not None
        self.analyser_defines_osnr = self.noise.osnr_definition not in ("usual", "received")

    @cached_property
    def own_noise(self) -> bool:
        """The amplifiers add noise of their own."""
        layout = self.layout
        if self.noise.noise_figure_db or any(each.figure_db for each in layout.amplifiers):
            return bool(layout.amplifiers)
        return layout.has_gain and self.noise_figure_set

    @property
    def noise_figure_set(self) -> bool:
        usual = bool(self.noise.amplifier_nsp) or self.noise.noise_figure_db is not None
        return usual or self.layout.has_own_figures

    @cached_property
    def optical_noise(self) -> bool:
        receiver = self.scenario.receiver
        can_do_without = self.coherent or receiver.thermal_noise_pa_rthz or receiver.shot_noise
        supplied = self.use.osnr_fallback or not can_do_without
        return self.osnr_set or self.own_noise or self.noisy_transmitter or supplied

    @cached_property
    def at_osnr(self) -> bool:
        """Noise is loaded to reach an OSNR."""
        own = self.own_noise or self.noisy_transmitter
        return self.osnr_set or (self.optical_noise and not own)

    def loaded_at(self, place: str) -> bool:
        return self.at_osnr and self.noise.loading == place

    @cached_property
    def noise_at_input(self) -> bool:
        return self.noisy_transmitter or self.loaded_at("transmitter")

    @cached_property
    def shapes_amplifier_noise(self) -> bool:
        return any(stage < self.layout.last_stage for stage in self.layout.stages)

    @cached_property
    def loading_differs(self) -> bool:
        """Loaded noise arrives otherwise than that of the amplifiers."""
        if self.noise.loading == "receiver":
            return self.shapes_amplifier_noise
        return self.shapes_noise or self.input_filtered

    def differs_from_loaded(self, stage: int) -> bool:
        """Noise that enters at this stage of the line arrives otherwise than the loaded noise."""
        layout = self.layout
        if self.noise.loading == "transmitter":
            return stage > 0 or self.input_filtered
        if self.noise.loading == "amplifiers" and layout.stages:
            return layout.stages != {stage}
        return stage < layout.last_stage

    @cached_property
    def input_noise_differs(self) -> bool:
        return self.differs_from_loaded(0)

    @cached_property
    def own_noise_matters(self) -> bool:
        """How much noise the amplifiers add, and not only how they share it."""
        return not self.loaded_at("amplifiers") and self.noise_matters_at(self.layout.stages)

    @cached_property
    def shares_matter(self) -> bool:
        """It matters how the noise of an OSNR is shared among the amplifiers."""
        return self.loaded_at("amplifiers") and len(self.layout.stages) > 1

    def noise_matters_at(self, stages: Iterable[int]) -> bool:
        """It would matter if amplifiers at these stages added more noise, or less."""
        if self.noise_figure_set and not self.at_osnr:
            return True
        has_noise = self.noise_figure_set or self.loaded_at("amplifiers")
        return has_noise and any(map(self.differs_from_loaded, stages))

    @cached_property
    def booster_noise_matters(self) -> bool:
        alone = self.loaded_at("amplifiers") and len(self.layout.amplifiers) == self.link.booster
        return self.noise_matters_at([0]) or (alone and self.shapes_noise)

    @cached_property
    def amplifiers_add_noise(self) -> bool:
        return self.own_noise or self.loaded_at("amplifiers")

    @cached_property
    def kerr_on_noise(self) -> bool:
        return (self.kerr and self.noise_at_input) or (
            self.layout.kerr_after_an_amplifier and self.amplifiers_add_noise
        )

    @cached_property
    def coloured_noise(self) -> bool:
        return (
            (self.noise_at_input and self.shapes_noise)
            or (self.loaded_at("transmitter") and self.input_filtered)
            or (self.amplifiers_add_noise and self.shapes_amplifier_noise)
        )

    @cached_property
    def current_matters(self) -> bool:
        """The size of the current counts, and not only its ratio to the optical noise."""
        receiver = self.scenario.receiver
        shown = self.use.shows_currents or self.use.shows_optics
        against = receiver.thermal_noise_pa_rthz or receiver.shot_noise or receiver.threshold_ma
        return bool(shown or against) and not self.coherent

    @cached_property
    def output_power_matters(self) -> bool:
        unset = self.scenario.receiver.input_power_dbm is None
        return self.use.shows_optics or (self.current_matters and unset)

    def level_matters(self, reach: Reach, after_an_amplifier: bool) -> bool:
        """A change of power that has this reach is felt.

        It alters the amplifiers' shares of the noise unless it reaches all of them alike.
        """
        alike = self.loaded_at("amplifiers") and reach.receiver and not after_an_amplifier
        noise = bool(reach.stages) and not alike and self.noise_matters_at(reach.stages)
        return reach.kerr or noise or (reach.receiver and self.output_power_matters)

    @cached_property
    def power_matters(self) -> bool:
        """A change of all powers alike is felt."""
        everything = Reach(self.kerr, receiver=True).with_amplifiers(self.layout.stages)
        return self.use.shows_line or self.level_matters(everything, False)

    @cached_property
    def launch_power_matters(self) -> bool:
        booster = [0] * (None in self.layout.amplified_sections)
        reach = self.layout.reach_from(0).with_amplifiers(booster)
        return self.use.shows_line or self.level_matters(reach, False)

    @cached_property
    def has_phi0(self) -> bool:
        return self.use.fits_phi0 or self.scenario.calibration.phi0_rad is not None

    @cached_property
    def channels_overlap(self) -> bool:
        transmitter = self.scenario.transmitter
        width_ghz = transmitter.symbol_rate_gbd * (1 + transmitter.roll_off)
        spacing_ghz = transmitter.channel_spacing_ghz or width_ghz
        return transmitter.channels > 1 and spacing_ghz < width_ghz

    @cached_property
    def off_centre(self) -> bool:
        """A channel under test may lie off link.wavelength_nm."""
        transmitter = self.scenario.transmitter
        centre = transmitter.channels // 2 + 1
        return self.use.channel_given or transmitter.channel not in (None, centre)

    @cached_property
    def feels_residual(self) -> bool:
        """An equalizer undoes any dispersion, but spreads the oscillator's phase noise with it."""
        return not self.coherent or bool(self.scenario.receiver.linewidth_khz)

    @cached_property
    def dispersion_arrives(self) -> bool:
        """Dispersion that the spans leave is felt at the receiver."""
        return self.feels_residual and self.link.total_residual_ps_nm is None

    @cached_property
    def wavelength_matters(self) -> bool:
        """A coherent result holds each channel's frequency."""
        shown = self.coherent or self.use.shows_optics
        return shown or self.own_noise_matters or self._dispersive

    @property
    def _dispersive(self) -> bool:
        link = self.link
        fibers = [fiber for run in self.runs for fiber in run.fibers if fiber.length_km]
        if any(fiber.slope_ps_nm2_km is not None for fiber in fibers):
            return True
        spans_ps_nm = [run.spans * span_residual_ps_nm(run) for run in self.runs]
        total_ps_nm = link.total_residual_ps_nm
        if total_ps_nm is None:
            ends_ps_nm = link.pre_dispersion_ps_nm + (link.post_dispersion_ps_nm or 0)
            total_ps_nm = round(ends_ps_nm + sum(spans_ps_nm), 9)
        inside = link.pre_dispersion_ps_nm, *spans_ps_nm, *(f.dispersion_ps_nm_km for f in fibers)
        return bool(total_ps_nm) or (self.kerr and any(inside))
