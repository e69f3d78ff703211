"""Bit-error ratios of amplified optical fibre links, by the moment-generating function.

The names listed here are the public interface. Everything in the subpackages may change.
"""

from .errors import InputError, TooLargeError, WorkbenchWarning
from .model.calibration import Calibration
from .model.link import Fiber, Link, Section
from .model.noise import NoiseModel
from .model.numerics import Numerics
from .model.receiver import Receiver
from .model.scenario import Scenario
from .model.transmitter import Transmitter
from .pipeline.cache import clear_cache
from .pipeline.monitor import watch
from .studies.bits import ber_per_bit, current_pdf
from .studies.curves import ber_curve, required_osnr

__version__ = "0.1.0"

__all__ = [
    "Calibration",
    "Fiber",
    "InputError",
    "Link",
    "NoiseModel",
    "Numerics",
    "Receiver",
    "Scenario",
    "Section",
    "TooLargeError",
    "Transmitter",
    "WorkbenchWarning",
    "ber_curve",
    "ber_per_bit",
    "clear_cache",
    "current_pdf",
    "required_osnr",
    "watch",
]
