"""The transmitter."""

from typing import Any

import param

from ..optics.constellations import FORMATS, ROOT_RAISED_COSINE
from ..optics.formats import MODULATIONS
from ..optics.patterns import RANDOM
from ..optics.pulses import PULSES
from .base import Model, choice_meant
from .conditions import COHERENT, DIRECT, POWER_ACTS, Condition, only_if
from .place import Place

MAX_CHANNELS = 200

_POWER_MATTERS = Condition(POWER_ACTS, lambda at: at.facts.launch_power_matters)
_COMB = Condition("with transmitter.channels above 1", lambda at: at.owner.channels > 1)


def _neighbours_matter(at: Place) -> bool:
    """A coherent receiver sees nothing of a neighbour that neither overlaps nor interferes."""
    facts = at.facts
    return not facts.coherent or facts.kerr or facts.channels_overlap or facts.use.shows_optics


def _comb_matters(at: Place) -> bool:
    """It also sets the frequency of a channel off the centre."""
    return _neighbours_matter(at) or at.facts.off_centre


def _power_shows(at: Place) -> bool:
    """Against anything but a coherent transceiver's own SNR."""
    facts = at.facts
    return not facts.coherent or facts.optical_noise or facts.kerr or facts.use.shows_optics


def _roll_off_matters(at: Place) -> bool:
    """Undisturbed, every root-raised cosine gives the same samples."""
    facts = at.facts
    lasers = at.owner.linewidth_khz or facts.scenario.receiver.linewidth_khz
    return facts.shapes_noise or facts.channels_overlap or lasers or facts.use.shows_optics


_COMB_MATTERS = Condition(
    "with a Kerr effect, channels that overlap, or a channel off the centre", _comb_matters
)


def _as_measured(at: Place) -> bool:
    """A file must give a power, and back to back it is the one that the analyser reads."""
    return not at.facts.runs and at.facts.analyser_defines_osnr


class Transmitter(Model):
    """The data, their pulses and their power, in one channel or a comb of them."""

    _table = "transmitter"
    _alternatives = (
        ("pattern", "de_bruijn_order"),
        ("launch_power_mw", "launch_power_dbm", "nonlinear_phase_rad"),
    )
    _required = ("modulation", "symbol_rate_gbd", "launch_power_mw")
    _written_if_set = ("signal_polarizations", "roll_off", "channels", "linewidth_khz")

    modulation = param.Selector(
        default="dpsk",
        objects=[*MODULATIONS, *FORMATS],
        label="Modulation",
        doc="The modulation format.",
    )
    symbol_rate_gbd = only_if(
        param.Number(
            default=20.0,
            bounds=(0.01, 1000),
            label="Symbol rate (GBd)",
            doc="Symbols a nanosecond.",
        ),
        Condition(
            "with optical noise, a Kerr effect, filters, a linewidth or channels that overlap",
            lambda at: _power_shows(at) or _roll_off_matters(at),
        ),
    )
    pulse = param.Selector(
        default="rz50",
        objects=[*PULSES, ROOT_RAISED_COSINE],
        label="Pulse",
        doc="Rectangular NRZ, or RZ with a duty cycle of 33, 50 or 67 %. Coherent formats have "
        "rrc, the root-raised cosine.",
    )
    pattern = only_if(
        param.String(
            default=None,
            label="Pattern",
            doc="random, prbs7, prbs9, prbs11, prbs15, or the digits of one period. "
            "OOK: 1 is a pulse. DPSK: 1 flips the phase. DQPSK: digit d advances it by dπ/2.",
        ),
        DIRECT,
        harmless=lambda at: at.owner._is_random,
    )
    de_bruijn_order = only_if(
        param.Integer(
            default=None,
            bounds=(1, 40),
            label="De Bruijn order",
            doc="A pattern with every word of this many symbols. "
            "With no pattern: 5, or 3 for DQPSK.",
        ),
        DIRECT,
    )
    launch_power_mw = only_if(
        param.Number(
            default=1.0,
            allow_None=True,
            bounds=(1e-9, 1e5),
            label="Launch power (mW)",
            doc="Mean power of each channel, over both polarizations, into the first span.",
        ),
        _POWER_MATTERS,
        harmless=_as_measured,
    )
    launch_power_dbm = only_if(
        param.Number(
            default=None,
            bounds=(-90, 50),
            label="Launch power (dBm)",
            doc="The launch power in dBm.",
        ),
        _POWER_MATTERS,
        harmless=lambda at: at.owner.launch_power_dbm == 0 or _as_measured(at),
    )
    nonlinear_phase_rad = param.Number(
        default=None,
        bounds=(1e-9, 100),
        label="Nonlinear phase (rad)",
        doc="Sets the launch power so that ∫γP dz over every fibre has this value.",
    )
    filter_ghz = only_if(
        param.Number(
            default=None,
            bounds=(0.001, 1e5),
            label="Transmit filter (GHz)",
            doc="Full 3 dB width of a Gaussian filter on the signal. The power is set after it.",
        ),
        DIRECT,
    )
    signal_polarizations = only_if(
        param.Integer(
            default=1,
            bounds=(1, 2),
            label="Signal polarizations",
            doc="With 2 the field obeys the Manakov equation, with 8/9 of γ.",
        ),
        Condition("with optical noise or a Kerr effect", _power_shows),
    )
    roll_off = only_if(
        param.Number(
            default=0.1,
            bounds=(0, 1),
            label="Roll-off",
            doc="Of the root-raised cosine.",
        ),
        COHERENT,
        Condition(
            "with a Kerr effect, in-line filters, a linewidth or channels that overlap",
            _roll_off_matters,
        ),
    )
    entropy_bits = only_if(
        param.Number(
            default=None,
            bounds=(2, 8),
            label="Entropy (bits)",
            doc="Shapes a QAM by Maxwell-Boltzmann, to this entropy for each symbol and "
            "polarization.",
        ),
        COHERENT,
    )
    channels = only_if(
        param.Integer(
            default=1,
            bounds=(1, MAX_CHANNELS),
            label="Channels",
            doc="Equal channels with independent data. The centre one is at link.wavelength_nm.",
        ),
        _COMB_MATTERS,
    )
    channel_spacing_ghz = only_if(
        param.Number(
            default=None,
            bounds=(0.01, 10000.0),
            label="Channel spacing (GHz)",
            doc="If absent: 50 GHz, or the next multiple of 12.5 GHz that holds the channel.",
        ),
        Condition(
            "with transmitter.channels above 1, or as the width of a coherent channel's noise on "
            "a link with a Kerr effect",
            lambda at: at.owner.channels > 1 or (at.facts.coherent and at.facts.kerr),
        ),
        _COMB_MATTERS,
        harmless=lambda at: at.facts.coherent and at.owner.channel_spacing_ghz == 50,
    )
    channel = only_if(
        param.Integer(
            default=None,
            bounds=(1, MAX_CHANNELS),
            label="Channel under test",
            doc="From 1 at the lowest frequency. If absent the centre one: 3 of 4 or of 5.",
        ),
        _COMB,
        harmless=lambda at: at.owner.channel == at.owner.channels // 2 + 1,
    )
    linewidth_khz = only_if(
        param.Number(
            default=0.0,
            bounds=(0, 1000000.0),
            label="Laser linewidth (kHz)",
            doc="Of the transmitter's laser.",
        ),
        COHERENT,
    )
    osnr_db = only_if(
        param.Number(
            default=None,
            bounds=(-30, 200),
            label="Transmitter OSNR (dB)",
            doc="White noise that leaves the transmitter: in 0.1 nm, over both polarizations.",
        ),
        Condition(
            "when no OSNR is given or searched for, or where its noise arrives otherwise than the "
            "noise that is loaded, through a Kerr effect or filters",
            lambda at: not at.facts.osnr_set or at.facts.input_noise_differs,
        ),
    )
    extinction_ratio_db = only_if(
        param.Number(
            default=None,
            bounds=(0.1, 100),
            label="Extinction ratio (dB)",
            doc="Of OOK: a one's power over a zero's. Infinite if absent.",
        ),
        Condition('with transmitter.modulation = "ook"', lambda at: at.owner.modulation == "ook"),
    )

    def __init__(self, **values: Any) -> None:
        if choice_meant(values.get("modulation"), FORMATS) in list(FORMATS):
            values.setdefault("pulse", ROOT_RAISED_COSINE)
        super().__init__(**values)

    @property
    def _is_coherent(self) -> bool:
        return self.modulation in FORMATS

    @property
    def _is_random(self) -> bool:
        return (self.pattern or "").strip().lower() == RANDOM
