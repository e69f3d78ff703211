"""What brings the model into line with an experiment: offsets, and the paper's phase shift Δ."""

import param

from .base import Model
from .conditions import (
    DIFFERENTIAL,
    IF_METHOD_READS,
    KERR,
    OPTICAL_NOISE,
    POWER_ACTS,
    Condition,
    only_if,
)

_SHIFTS = DIFFERENTIAL, OPTICAL_NOISE, IF_METHOD_READS
# Noise that is alike in all phases stays the same when all of it is turned.
_FELT = Condition(
    'with calibration.phase_factor = "printed", or where noise meets a Kerr effect',
    lambda at: at.owner.phase_factor == "printed" or at.facts.kerr_on_noise,
)
_IN_MEAN_PHASE = (
    *_SHIFTS,
    Condition("with calibration.phi0_rad", lambda at: at.facts.has_phi0),
    KERR,
    _FELT,
    Condition(
        "on noise that enters ahead of the receiver: see noise.loading",
        lambda at: at.facts.amplifiers_add_noise or at.facts.noise_at_input,
    ),
)


class Calibration(Model):
    """The phase shift Δ between noise and signal in their beat, and the instruments' offsets."""

    _table = "calibration"
    _alternatives = (("delta_rad", "phi0_rad"),)
    _written_if_set = ("power_offset_db",)

    delta_rad = only_if(
        param.Number(
            default=0.0, allow_None=True, bounds=(-7, 7), label="Δ (rad)", doc="A fixed Δ."
        ),
        *_SHIFTS,
        _FELT,
        Condition(
            "outside a fit, which puts φ₀ in its place", lambda at: not at.facts.use.fits_phi0
        ),
    )
    phi0_rad = only_if(
        param.Number(
            default=None,
            bounds=(-1000, 1000),
            label="φ₀ (rad)",
            doc="The constant in Δ = φ₀ - ⟨δφ⟩. A link with no Kerr effect has Δ = 0 "
            "whatever it is.",
        ),
        *_SHIFTS,
        KERR,
        _FELT,
    )
    form = only_if(
        param.Selector(
            default="arctan",
            objects=["arctan", "sqrt", "inline"],
            label="Form of ⟨δφ⟩",
            doc="arctan: π/2 - arctan √OSNR. sqrt: √2 Φ/√OSNR. inline: the latter, with each "
            "amplifier's noise weighted by the nonlinear phase still ahead of it.",
        ),
        *_IN_MEAN_PHASE,
    )
    bandwidth_ghz = only_if(
        param.Number(
            default=None,
            bounds=(0.001, 1e6),
            label="Bandwidth in ⟨δφ⟩ (GHz)",
            doc="The noise bandwidth of the OSNR in ⟨δφ⟩. The input filter's if absent, "
            "or else 3 nm.",
        ),
        *_IN_MEAN_PHASE,
        Condition(
            'on noise that passes no link.inline_filter_ghz, if calibration.form is "inline"',
            lambda at: (
                at.owner.form != "inline"
                or at.facts.noise_at_input
                or not all(run.inline_filter_ghz for run in at.facts.runs)
            ),
        ),
    )
    osnr_offset_db = only_if(
        param.Number(
            default=0.0,
            bounds=(-20, 20),
            label="OSNR offset (dB)",
            doc="The back-to-back penalty: the real receiver needs this much more OSNR "
            "than the model.",
        ),
        OPTICAL_NOISE,
    )
    phase_factor = only_if(
        param.Selector(
            default="printed",
            objects=["printed", "rotation"],
            label="Phase factor",
            doc="printed: Δ has opposite signs in the two arms, as in the paper's formula. "
            "rotation: it turns all the noise alike, as its Appendix C describes.",
        ),
        *_SHIFTS,
        Condition(
            "with calibration.delta_rad, or with phi0_rad on a link with a Kerr effect",
            lambda at: at.owner.delta_rad or (at.facts.has_phi0 and at.facts.kerr),
        ),
    )
    power_offset_db = only_if(
        param.Number(
            default=0.0,
            bounds=(-20, 20),
            label="Power offset (dB)",
            doc="The power meter's error: every launch and output power is this much above "
            "its value.",
        ),
        Condition(
            "on a power in dBm or mW, and not with transmitter.nonlinear_phase_rad",
            lambda at: at.facts.scenario.transmitter.nonlinear_phase_rad is None,
        ),
        Condition(POWER_ACTS, lambda at: at.facts.power_matters),
    )
    note = param.String(default=None, label="Note", doc="What was fitted to what.")
