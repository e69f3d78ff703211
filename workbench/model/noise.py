"""The optical noise."""

import param

from .base import Model
from .conditions import OPTICAL_NOISE, Condition, only_if
from .facts import Place

OSNR_RANGE_DB = (-30, 100)
# Each definition of the OSNR, and the label of an axis that uses it.
OSNR_LABELS = {
    "usual": "OSNR (dB in 0.1 nm, both polarizations)",
    "linear": "Linear OSNR (dB in 0.1 nm, filtered signal, one polarization)",
    "in_band": "In-band OSNR (dB in 0.1 nm, filtered signal, one polarization)",
    "out_of_band": "Out-of-band OSNR (dB in 0.1 nm, filtered signal, one polarization)",
}

_WITHOUT_OSNR = (
    "when no OSNR is given or searched for, or beside noise that noise.loading adds elsewhere "
    "on a link with a Kerr effect or filters"
)


def _figure_matters(at: Place) -> bool:
    """At a given OSNR it still sets the shares of amplifiers whose gains differ."""
    facts = at.facts
    return facts.amplifier_level_matters or (facts.shares_matter and len(set(facts.gains_db)) > 1)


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
            lambda at: any(at.facts.gains_db),
        ),
        Condition(_WITHOUT_OSNR, lambda at: at.facts.amplifier_level_matters),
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
            lambda at: at.facts.gains_db,
        ),
        Condition(_WITHOUT_OSNR, _figure_matters),
    )
    input_filter_ghz = only_if(
        param.Number(
            default=None,
            bounds=(0.001, 1e6),
            label="Input noise filter (GHz)",
            doc="Full 3 dB width of a Gaussian filter on the noise loaded at the transmitter.",
        ),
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
            doc="What every OSNR of this scenario means: the usual one, "
            "or one of the paper's three.",
        ),
        OPTICAL_NOISE,
    )
    measurement_bandwidth_ghz = only_if(
        param.Number(
            default=12.5,
            bounds=(0.1, 1e4),
            label="Measurement filter (GHz)",
            doc="B_m: the full 3 dB width of the analyser's Gaussian filter.",
        ),
        Condition(
            'with a noise.osnr_definition other than "usual"',
            lambda at: at.owner.osnr_definition != "usual" or at.facts.use.shows_optics,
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
        Condition(
            'with noise.osnr_definition = "out_of_band"',
            lambda at: at.owner.osnr_definition == "out_of_band" or at.facts.use.shows_optics,
        ),
        Condition(
            "on noise that a Kerr effect or a filter has shaped", lambda at: at.facts.coloured_noise
        ),
    )
