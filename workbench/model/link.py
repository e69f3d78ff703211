"""Fibres, spans and the link."""

from collections.abc import Callable
from typing import Any, Self

import param

from ..errors import InputError
from .base import Model
from .conditions import Condition, only_if
from .place import Place

MAX_SPANS = 100_000
MAX_DISPERSION_PS_NM = 1e7

_HAS_SPANS = Condition(
    "on the spans of its own table: give {section}.fibers and {section}.spans above 0, or move "
    "it to one of link.sections that has spans",
    lambda at: at.section.spans,
)
_AMPLIFIED = Condition("with {section}.amplifier = true", lambda at: at.owner.amplifier)
_HAS_LENGTH = Condition("in a fibre with a length_km above 0", lambda at: at.owner.length_km)


def _felt(when: str, holds: Callable[[Place], object]) -> Condition:
    """A condition for the receiver to notice a key. A view of the line shows it in any case."""
    return Condition(when, lambda at: at.facts.use.shows_line or holds(at))


_THROUGH_LEVELS = (
    "ahead of a Kerr effect, through amplifier noise that sets the OSNR, or where no amplifier "
    "undoes it and the receiver's current matters"
)
_LOSS_MATTERS = _felt(_THROUGH_LEVELS, lambda at: at.loss_matters)
_GAIN_MATTERS = _felt(_THROUGH_LEVELS, lambda at: at.gain_matters)
_SOME_EFFECT = (
    "through a Kerr effect, dispersion that nothing takes out, or amplifier noise that sets the "
    "OSNR"
)
_NOT_UNDONE = (
    "ahead of a Kerr effect, or where neither link.total_residual_ps_nm nor a coherent receiver "
    "undoes it"
)
_REACHES_DECISION = _felt(
    "with direct detection or receiver.linewidth_khz, since a coherent receiver undoes it",
    lambda at: at.facts.feels_residual,
)
_BOOSTER_NOISE_MATTERS = _felt(
    "where the booster's noise counts: with noise.noise_figure_db and no OSNR, or where it arrives "
    "otherwise than the noise that is loaded, through a Kerr effect or filters",
    lambda at: at.facts.booster_noise_matters,
)


class Fiber(Model):
    """One length of fibre. The defaults are typical of standard single-mode fibre."""

    _table = "link.fibers"
    _alternatives = (("loss_db_km", "loss_db"),)
    _required = ("length_km", "loss_db_km", "dispersion_ps_nm_km", "gamma_w_km")

    length_km = only_if(
        param.Number(
            default=80.0, bounds=(0, 1e5), label="Length (km)", doc="The length of the fibre."
        ),
        _HAS_SPANS,
        _felt(_SOME_EFFECT, lambda at: at.length_matters),
    )
    loss_db_km = only_if(
        param.Number(
            default=0.2,
            allow_None=True,
            bounds=(0, 100),
            label="Loss (dB/km)",
            doc="Loss per length.",
        ),
        _HAS_SPANS,
        _HAS_LENGTH,
        _LOSS_MATTERS,
    )
    loss_db = only_if(
        param.Number(
            default=None,
            bounds=(0, 300),
            label="Total loss (dB)",
            doc="The loss of the whole fibre.",
        ),
        _HAS_SPANS,
        _LOSS_MATTERS,
    )
    dispersion_ps_nm_km = only_if(
        param.Number(
            default=17.0,
            bounds=(-1e4, 1e4),
            label="Dispersion (ps/nm/km)",
            doc="D at the carrier; positive is anomalous.",
        ),
        _HAS_SPANS,
        _HAS_LENGTH,
        _felt(
            "ahead of a Kerr effect, or where neither span_residual_ps_nm, "
            "link.total_residual_ps_nm nor a coherent receiver undoes it",
            lambda at: at.dispersion_matters,
        ),
    )
    slope_ps_nm2_km = only_if(
        param.Number(
            default=None,
            bounds=(-100, 100),
            label="Slope (ps/nm²/km)",
            doc="dD/dλ. Without it β₃ is 0; with it, even at 0, β₃ = (λ/2πc)²(2λD + λ²D').",
        ),
        _HAS_SPANS,
        _HAS_LENGTH,
        _felt(
            "ahead of a Kerr effect, or where no coherent receiver undoes it",
            lambda at: at.slope_matters,
        ),
    )
    gamma_w_km = only_if(
        param.Number(default=1.3, bounds=(0, 1e4), label="γ (1/W/km)", doc="The Kerr coefficient."),
        _HAS_SPANS,
        _HAS_LENGTH,
    )


class Section(Model):
    """A run of equal spans: a lumped loss, fibres, a lumped loss, an amplifier, then a filter."""

    _table = "link.sections"
    _alternatives = (("gain_db", "output_power_dbm"),)
    _written_if_set = (
        "input_loss_db",
        "output_loss_db",
        "amplifier",
        "inline_filter_order",
        "inline_filter_loss_db",
    )

    spans = only_if(
        param.Integer(
            default=0,
            bounds=(0, MAX_SPANS),
            label="Spans",
            doc="How many times the span repeats; 0 is back to back. 1 if it has fibres.",
        ),
        _felt(_SOME_EFFECT, lambda at: at.spans_matter),
        harmless=lambda at: at.owner.spans == 1,
    )
    fibers = only_if(
        param.List(item_type=Fiber, label="Fibres", doc="The fibres of a span, in order."),
        _HAS_SPANS,
    )
    span_residual_ps_nm = only_if(
        param.Number(
            default=None,
            bounds=(-MAX_DISPERSION_PS_NM, MAX_DISPERSION_PS_NM),
            label="Residual dispersion a span (ps/nm)",
            doc="An ideal compensator brings each span to this dispersion, whatever its fibres.",
        ),
        _HAS_SPANS,
        _felt(_NOT_UNDONE, lambda at: at.residual_matters),
    )
    inline_filter_ghz = only_if(
        param.Number(
            default=None,
            bounds=(0.001, 1e6),
            label="In-line filter (GHz)",
            doc="Full 3 dB width of a filter or ROADM after each amplifier, around every channel.",
        ),
        _HAS_SPANS,
    )
    inline_filter_order = only_if(
        param.Number(
            default=1.0,
            bounds=(1, 50),
            label="In-line filter order",
            doc="n in exp(-(ln 2 / 2)|2f/B|^2n). 1 is Gaussian, and a ROADM has 3 to 5.",
        ),
        _HAS_SPANS,
        Condition("with {section}.inline_filter_ghz", lambda at: at.owner.inline_filter_ghz),
    )
    inline_filter_loss_db = only_if(
        param.Number(
            default=0.0,
            bounds=(0, 100),
            label="In-line filter loss (dB)",
            doc="A flat loss after each amplifier: that of a filter, a ROADM or an attenuator.",
        ),
        _HAS_SPANS,
        _felt(_THROUGH_LEVELS, lambda at: at.filter_loss_matters),
    )
    input_loss_db = only_if(
        param.Number(
            default=0.0,
            bounds=(0, 100),
            label="Loss before the fibre (dB)",
            doc="Connectors and attenuators.",
        ),
        _HAS_SPANS,
        _felt(_THROUGH_LEVELS, lambda at: at.input_loss_matters),
    )
    output_loss_db = only_if(
        param.Number(
            default=0.0,
            bounds=(0, 100),
            label="Loss after the fibre (dB)",
            doc="Connectors and attenuators ahead of the amplifier.",
        ),
        _HAS_SPANS,
        _felt(_THROUGH_LEVELS, lambda at: at.output_loss_matters),
    )
    amplifier = only_if(
        param.Boolean(
            default=True,
            label="Amplifier",
            doc="Whether each span has one.",
        ),
        _HAS_SPANS,
        _felt(_THROUGH_LEVELS, lambda at: at.amplifier_matters),
    )
    gain_db = only_if(
        param.Number(
            default=None,
            bounds=(-100, 300),
            label="Gain (dB)",
            doc="If absent, it makes up all of the span's losses, that of its filter too.",
        ),
        _HAS_SPANS,
        _AMPLIFIED,
        _GAIN_MATTERS,
    )
    output_power_dbm = only_if(
        param.Number(
            default=None,
            bounds=(-90, 50),
            label="Output power (dBm)",
            doc="Sets the gain so that each channel's signal leaves the amplifier with this power.",
        ),
        _HAS_SPANS,
        _AMPLIFIED,
        _GAIN_MATTERS,
    )
    noise_figure_db = only_if(
        param.Number(
            default=None,
            bounds=(0, 50),
            label="Noise figure (dB)",
            doc="Of these spans' amplifiers, in place of noise.noise_figure_db or amplifier_nsp.",
        ),
        _HAS_SPANS,
        _AMPLIFIED,
        _felt(
            "when no OSNR is given or searched for, or where a Kerr effect or filters make these "
            "amplifiers' noise arrive otherwise than the rest",
            lambda at: at.figure_matters,
        ),
    )

    def __init__(self, **values: Any) -> None:
        super().__init__(**values)
        if "spans" not in values and self._describes_a_span:
            self.spans = 1

    @classmethod
    def _from_table(cls, table: Any, path: str) -> Self:
        section = super()._from_table(table, path)
        if cls is Section and not ("fibers" in table or section._needs_no_fibre):
            raise InputError(
                f"{path}.fibers is missing: give a list of Fiber tables, or else a loss, a gain "
                "or a filter for a section with no fibre."
            )
        return section

    @property
    def _describes_a_span(self) -> bool:
        return bool(self.fibers) or self._needs_no_fibre

    @property
    def _needs_no_fibre(self) -> bool:
        """It has elements of its own, as a ROADM or a lone amplifier has."""
        return self._has_own_levels or self.inline_filter_ghz is not None

    @property
    def _has_own_levels(self) -> bool:
        """Its spans are more than fibres and the line's usual amplifier."""
        own = self.gain_db, self.output_power_dbm, self.noise_figure_db
        losses = self.input_loss_db, self.output_loss_db, self.inline_filter_loss_db
        return any(losses) or not self.amplifier or any(value is not None for value in own)


class Link(Section):
    """A booster, pre-compensation, the link's own spans, further sections, post-compensation."""

    _table = "link"
    _alternatives = (*Section._alternatives, ("post_dispersion_ps_nm", "total_residual_ps_nm"))

    sections = param.List(
        item_type=Section, label="Sections", doc="Runs of other spans that follow the link's own."
    )
    wavelength_nm = only_if(
        param.Number(
            default=1550.0,
            bounds=(400, 4000),
            label="Wavelength (nm)",
            doc="The carrier's wavelength.",
        ),
        _felt(
            "through dispersion, or through amplifier noise that sets the OSNR",
            lambda at: at.facts.wavelength_matters,
        ),
    )
    pre_dispersion_ps_nm = only_if(
        param.Number(
            default=0.0,
            bounds=(-MAX_DISPERSION_PS_NM, MAX_DISPERSION_PS_NM),
            label="Pre-compensation (ps/nm)",
            doc="Linear, lossless dispersion before the first span.",
        ),
        _felt(_NOT_UNDONE, lambda at: at.facts.kerr or at.facts.dispersion_arrives),
    )
    post_dispersion_ps_nm = only_if(
        param.Number(
            default=0.0,
            allow_None=True,
            bounds=(-MAX_DISPERSION_PS_NM, MAX_DISPERSION_PS_NM),
            label="Post-compensation (ps/nm)",
            doc="Linear, lossless dispersion after the last span.",
        ),
        _REACHES_DECISION,
    )
    total_residual_ps_nm = only_if(
        param.Number(
            default=None,
            bounds=(-MAX_DISPERSION_PS_NM, MAX_DISPERSION_PS_NM),
            label="Total residual dispersion (ps/nm)",
            doc="Sets the post-compensation so that the whole link has this dispersion.",
        ),
        _REACHES_DECISION,
    )
    booster = only_if(
        param.Boolean(
            default=False, label="Booster", doc="An amplifier before the first span: K + 1 in all."
        ),
        Condition(
            "with link.booster_gain_db, or a span whose loss gives the gain",
            lambda at: at.facts.runs or at.owner.booster_gain_db is not None,
        ),
        _BOOSTER_NOISE_MATTERS,
    )
    booster_gain_db = only_if(
        param.Number(
            default=None,
            bounds=(0, 100),
            label="Booster gain (dB)",
            doc="Sets the booster's noise, not the launch power. The first span's loss if absent.",
        ),
        Condition("with link.booster = true", lambda at: at.owner.booster),
        _BOOSTER_NOISE_MATTERS,
    )

    # Beside sections, a span's keys with no fibres are more often misplaced than meant as a span.
    @property
    def _describes_a_span(self) -> bool:
        return bool(self.fibers)

    @property
    def _needs_no_fibre(self) -> bool:
        return self._has_own_levels
