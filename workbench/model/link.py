"""Fibres, spans and the link."""

from typing import Any

import param

from .base import Model

MAX_SPANS = 100_000
MAX_DISPERSION_PS_NM = 1e7


class Fiber(Model):
    """One length of fibre. The defaults are typical of standard single-mode fibre."""

    _table = "link.fibers"
    _alternatives = (("loss_db_km", "loss_db"),)
    _required = ("length_km", "loss_db_km", "dispersion_ps_nm_km", "gamma_w_km")

    length_km = param.Number(
        default=80.0, bounds=(0, 1e5), label="Length (km)", doc="The length of the fibre."
    )
    loss_db_km = param.Number(
        default=0.2, allow_None=True, bounds=(0, 100), label="Loss (dB/km)", doc="Loss per length."
    )
    loss_db = param.Number(
        default=None, bounds=(0, 300), label="Total loss (dB)", doc="The loss of the whole fibre."
    )
    dispersion_ps_nm_km = param.Number(
        default=17.0,
        bounds=(-1e4, 1e4),
        label="Dispersion (ps/nm/km)",
        doc="D at the carrier; positive is anomalous.",
    )
    slope_ps_nm2_km = param.Number(
        default=None,
        bounds=(-100, 100),
        label="Slope (ps/nm²/km)",
        doc="dD/dλ. Without it β₃ is 0; with it, even at 0, β₃ = (λ/2πc)²(2λD + λ²D').",
    )
    gamma_w_km = param.Number(
        default=1.3, bounds=(0, 1e4), label="γ (1/W/km)", doc="The Kerr coefficient."
    )


class Section(Model):
    """A run of equal spans: fibres, an amplifier that makes up their loss, then a filter."""

    _table = "link.sections"
    _required = ("fibers",)

    spans = param.Integer(
        default=0,
        bounds=(0, MAX_SPANS),
        label="Spans",
        doc="How many times the span repeats; 0 is back to back. 1 if only fibres are given.",
    )
    fibers = param.List(item_type=Fiber, label="Fibres", doc="The fibres of a span, in order.")
    span_residual_ps_nm = param.Number(
        default=None,
        bounds=(-MAX_DISPERSION_PS_NM, MAX_DISPERSION_PS_NM),
        label="Residual dispersion a span (ps/nm)",
        doc="An ideal compensator brings each span to this dispersion, whatever its fibres.",
    )
    inline_filter_ghz = param.Number(
        default=None,
        bounds=(0.001, 1e6),
        label="In-line filter (GHz)",
        doc="Full 3 dB width of a Gaussian filter after each amplifier.",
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
    wavelength_nm = param.Number(
        default=1550.0, bounds=(400, 4000), label="Wavelength (nm)", doc="The carrier's wavelength."
    )
    pre_dispersion_ps_nm = param.Number(
        default=0.0,
        bounds=(-MAX_DISPERSION_PS_NM, MAX_DISPERSION_PS_NM),
        label="Pre-compensation (ps/nm)",
        doc="Linear, lossless dispersion before the first span.",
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
    booster = param.Boolean(
        default=False, label="Booster", doc="An amplifier before the first span: K + 1 in all."
    )
    booster_gain_db = param.Number(
        default=None,
        bounds=(0, 100),
        label="Booster gain (dB)",
        doc="Sets the booster's noise, not the launch power. The first span's loss if absent.",
    )
