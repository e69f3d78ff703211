"""Fibres, spans and the link."""

from typing import Any

import param

from .base import Model
from .conditions import Condition, only_if

MAX_SPANS = 100_000
MAX_DISPERSION_PS_NM = 1e7

_HAS_SPANS = Condition(
    "on the spans of its own table: give {section}.fibers and {section}.spans above 0, or move "
    "it to one of link.sections that has spans",
    lambda at: at.section.spans,
)
_HAS_LENGTH = Condition("in a fibre with a length_km above 0", lambda at: at.owner.length_km)
_LOSS_MATTERS = Condition(
    "ahead of a Kerr effect in the span, or through amplifier noise that sets the OSNR, since "
    "the amplifiers make up every loss",
    lambda at: at.loss_matters,
)
_SOME_EFFECT = (
    "through a Kerr effect, dispersion that no compensator takes out, or amplifier noise that "
    "sets the OSNR"
)
_NOT_UNDONE = "ahead of a Kerr effect, or without link.total_residual_ps_nm, which undoes it"
_BOOSTER_NOISE_MATTERS = Condition(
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
        Condition(_SOME_EFFECT, lambda at: at.length_matters),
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
        Condition(
            "ahead of a Kerr effect, or where neither span_residual_ps_nm nor "
            "link.total_residual_ps_nm undoes it",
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
    )
    gamma_w_km = only_if(
        param.Number(default=1.3, bounds=(0, 1e4), label="γ (1/W/km)", doc="The Kerr coefficient."),
        _HAS_SPANS,
        _HAS_LENGTH,
    )


class Section(Model):
    """A run of equal spans: fibres, an amplifier that makes up their loss, then a filter."""

    _table = "link.sections"
    _required = ("fibers",)

    spans = only_if(
        param.Integer(
            default=0,
            bounds=(0, MAX_SPANS),
            label="Spans",
            doc="How many times the span repeats; 0 is back to back. 1 if only fibres are given.",
        ),
        Condition(_SOME_EFFECT, lambda at: at.spans_matter),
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
        Condition(_NOT_UNDONE, lambda at: at.residual_matters),
    )
    inline_filter_ghz = only_if(
        param.Number(
            default=None,
            bounds=(0.001, 1e6),
            label="In-line filter (GHz)",
            doc="Full 3 dB width of a Gaussian filter after each amplifier.",
        ),
        _HAS_SPANS,
    )

    def __init__(self, **values: Any) -> None:
        if values.get("fibers"):
            values.setdefault("spans", 1)
        super().__init__(**values)


class Link(Section):
    """A booster, pre-compensation, the link's own spans, further sections, post-compensation."""

    _table = "link"
    _alternatives = (("post_dispersion_ps_nm", "total_residual_ps_nm"),)
    _required = ()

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
        Condition(
            "through dispersion, or through amplifier noise that sets the OSNR",
            lambda at: (
                at.facts.dispersive or at.facts.own_noise_matters or at.facts.use.shows_optics
            ),
        ),
    )
    pre_dispersion_ps_nm = only_if(
        param.Number(
            default=0.0,
            bounds=(-MAX_DISPERSION_PS_NM, MAX_DISPERSION_PS_NM),
            label="Pre-compensation (ps/nm)",
            doc="Linear, lossless dispersion before the first span.",
        ),
        Condition(_NOT_UNDONE, lambda at: at.facts.kerr or at.owner.total_residual_ps_nm is None),
    )
    post_dispersion_ps_nm = param.Number(
        default=0.0,
        allow_None=True,
        bounds=(-MAX_DISPERSION_PS_NM, MAX_DISPERSION_PS_NM),
        label="Post-compensation (ps/nm)",
        doc="Linear, lossless dispersion after the last span.",
    )
    total_residual_ps_nm = param.Number(
        default=None,
        bounds=(-MAX_DISPERSION_PS_NM, MAX_DISPERSION_PS_NM),
        label="Total residual dispersion (ps/nm)",
        doc="Sets the post-compensation so that the whole link has this dispersion.",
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
