"""The optical noise."""

import param

from .base import Model
from .conditions import DIRECT, OPTICAL_NOISE, Condition, only_if
from .place import Place

OSNR_RANGE_DB = (-30, 100)
# Each definition of the OSNR, and the label of an axis that uses it.
OSNR_LABELS = {
    "usual": "OSNR (dB in 0.1 nm, unfiltered signal, both polarizations)",
    "linear": "Linear OSNR (dB in 0.1 nm, filtered signal, one polarization)",
    "in_band": "In-band OSNR (dB in 0.1 nm, filtered signal, one polarization)",
    "out_of_band": "Out-of-band OSNR (dB in 0.1 nm, filtered signal, one polarization)",
    "received": "Received OSNR (dB in 0.1 nm, filtered signal, both polarizations)",
}

_WITHOUT_OSNR = (
    "when no OSNR is given or searched for, or beside noise that noise.loading adds elsewhere "
    "on a link with a Kerr effect or filters"
)


_SHARED = Condition(
    "with an amplifier that has no noise_figure_db of its own",
    lambda at: at.facts.layout.usual_amplifiers,
)


def _nsp_matters(at: Place) -> bool:
    """At a given OSNR it still sets the shares against amplifiers with figures of their own."""
    facts, layout = at.facts, at.facts.layout
    if facts.loaded_at("amplifiers") and facts.osnr_set:
        return facts.shares_matter and layout.has_own_figures
    stages = (each.stage for each in layout.usual_amplifiers)
    return not facts.osnr_set or any(map(facts.differs_from_loaded, stages))


def _figure_matters(at: Place) -> bool:
    """A noise figure also sets the shares of amplifiers whose gains differ, or may."""
    gains_db = {each.gain_db for each in at.facts.layout.usual_amplifiers}
    return _nsp_matters(at) or (at.facts.shares_matter and (len(gains_db) > 1 or None in gains_db))


def _input_filter_matters(at: Place) -> bool:
    facts = at.facts
    in_mean_phase = facts.has_phi0 and facts.scenario.calibration.bandwidth_ghz is None
    return facts.at_osnr or (facts.kerr and facts.own_noise and in_mean_phase)


class NoiseModel(Model):
    """Where the noise enters, and how much of it the amplifiers add."""

    _table = "noise"
    _alternatives = (("amplifier_nsp", "noise_figure_db"),)

    loading = only_if(
        param.Selector(
            default="amplifiers",
            objects=["amplifiers", "transmitter", "receiver"],
            label="Noise loading",
            doc="The noise that is scaled to reach a given OSNR.",
        ),
        Condition("when an OSNR is given", lambda at: at.facts.at_osnr),
        Condition(
            "where noise meets a Kerr effect, link.inline_filter_ghz or noise.input_filter_ghz",
            lambda at: at.facts.loading_differs,
        ),
        # Back to back, this only spells out what the default does.
        harmless=lambda at: at.owner.loading == "receiver" and not at.facts.runs,
    )
    osnr_db = param.Number(
        default=None,
        bounds=OSNR_RANGE_DB,
        label="OSNR (dB)",
        doc="The OSNR to use when a call gives none. If absent too, the amplifiers set it.",
    )
    polarizations = only_if(
        param.Integer(
            default=2,
            bounds=(1, 2),
            label="Polarizations",
            doc="Noise polarizations that reach the receiver; 1 means a polarizer in front of it.",
        ),
        DIRECT,
        OPTICAL_NOISE,
    )
    amplifier_nsp = only_if(
        param.Number(
            default=None,
            bounds=(0, 1e4),
            label="Amplifier n_sp",
            doc="Each amplifier adds n_sp(G - 1)hν in each polarization.",
        ),
        Condition(
            "with amplifiers that have gain: spans with loss, or link.booster and its gain",
            lambda at: at.facts.layout.has_gain,
        ),
        _SHARED,
        Condition(_WITHOUT_OSNR, _nsp_matters),
        harmless=lambda at: at.owner.amplifier_nsp == 0,
    )
    noise_figure_db = only_if(
        param.Number(
            default=None,
            bounds=(0, 50),
            label="Noise figure (dB)",
            doc="Each amplifier adds (FG - 1)hν/2 in each polarization.",
        ),
        Condition(
            "with amplifiers: link.spans above 0, or link.booster and its gain",
            lambda at: at.facts.layout.amplifiers,
        ),
        _SHARED,
        Condition(_WITHOUT_OSNR, _figure_matters),
    )
    input_filter_ghz = only_if(
        param.Number(
            default=None,
            bounds=(0.001, 1e6),
            label="Input noise filter (GHz)",
            doc="Full 3 dB width of a Gaussian filter on the noise loaded at the transmitter.",
        ),
        DIRECT,
        Condition(
            'with noise.loading = "transmitter"', lambda at: at.owner.loading == "transmitter"
        ),
        Condition("when an OSNR is given", _input_filter_matters),
    )
    osnr_definition = only_if(
        param.Selector(
            default="usual",
            objects=list(OSNR_LABELS),
            label="OSNR definition",
            doc="What every OSNR of this scenario means: the usual one, the same with the signal "
            "that the in-line filters leave, or one of the paper's three.",
        ),
        OPTICAL_NOISE,
        Condition(
            'with link.inline_filter_ghz, if it is "received"',
            lambda at: at.owner.osnr_definition != "received" or at.facts.filtered,
        ),
    )
    measurement_bandwidth_ghz = only_if(
        param.Number(
            default=12.5,
            bounds=(0.1, 1e4),
            label="Measurement filter (GHz)",
            doc="B_m: the full 3 dB width of the analyser's Gaussian filter.",
        ),
        DIRECT,
        Condition(
            'with noise.osnr_definition = "linear", "in_band" or "out_of_band"',
            lambda at: at.facts.analyser_defines_osnr or at.facts.use.shows_optics,
        ),
        OPTICAL_NOISE,
    )
    measurement_offset_ghz = only_if(
        param.Number(
            default=None,
            bounds=(0, 1e4),
            label="Out-of-band offset (GHz)",
            doc=(
                "Where the out-of-band OSNR reads the noise, either side of the carrier. "
                "2 B_m if absent."
            ),
        ),
        DIRECT,
        Condition(
            'with noise.osnr_definition = "out_of_band"',
            lambda at: at.owner.osnr_definition == "out_of_band" or at.facts.use.shows_optics,
        ),
        Condition(
            "on noise that a Kerr effect or a filter has shaped", lambda at: at.facts.coloured_noise
        ),
    )
