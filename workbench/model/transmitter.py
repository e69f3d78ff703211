"""The transmitter."""

import param

from ..optics.formats import MODULATIONS
from ..optics.patterns import RANDOM
from ..optics.pulses import PULSES
from .base import Model
from .conditions import Condition, only_if
from .facts import Place

_POWER_MATTERS = Condition(
    "with a Kerr effect, with amplifier noise that sets the OSNR, or against thermal noise or a "
    "fixed threshold while receiver.input_power_dbm is unset",
    lambda at: (
        at.facts.kerr
        or at.facts.use.shows_optics
        or (at.facts.own_noise and at.facts.amplifier_level_matters)
        or (at.facts.current_matters and at.facts.scenario.receiver.input_power_dbm is None)
    ),
)


def _as_measured(at: Place) -> bool:
    """A file must give a power, and back to back it is the one that the analyser reads."""
    return not at.facts.runs and at.facts.noise.osnr_definition != "usual"


class Transmitter(Model):
    """A periodic data pattern, its pulses and its power."""

    _table = "transmitter"
    _alternatives = (
        ("pattern", "de_bruijn_order"),
        ("launch_power_mw", "launch_power_dbm", "nonlinear_phase_rad"),
    )
    _required = ("modulation", "symbol_rate_gbd", "launch_power_mw")

    modulation = param.Selector(
        default="dpsk", objects=list(MODULATIONS), label="Modulation", doc="The modulation format."
    )
    symbol_rate_gbd = param.Number(
        default=20.0, bounds=(0.01, 1000), label="Symbol rate (GBd)", doc="Symbols a nanosecond."
    )
    pulse = param.Selector(
        default="rz50",
        objects=list(PULSES),
        label="Pulse",
        doc="Rectangular NRZ, or RZ with a duty cycle of 33, 50 or 67 %.",
    )
    pattern = param.String(
        default=None,
        label="Pattern",
        doc="random, prbs7, prbs9, prbs11, prbs15, or the digits of one period. OOK: 1 is a pulse. "
        "DPSK: 1 flips the phase. DQPSK: digit d advances it by dπ/2.",
    )
    de_bruijn_order = param.Integer(
        default=None,
        bounds=(1, 40),
        label="De Bruijn order",
        doc="A pattern with every word of this many symbols. With no pattern: 5, or 3 for DQPSK.",
    )
    launch_power_mw = only_if(
        param.Number(
            default=1.0,
            allow_None=True,
            bounds=(1e-9, 1e5),
            label="Launch power (mW)",
            doc="Mean power over the pattern, into the first span.",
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
    filter_ghz = param.Number(
        default=None,
        bounds=(0.001, 1e5),
        label="Transmit filter (GHz)",
        doc="Full 3 dB width of a Gaussian filter on the signal. The power is set after it.",
    )

    @property
    def _is_random(self) -> bool:
        return (self.pattern or "").strip().lower() == RANDOM
