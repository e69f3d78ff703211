"""Bit-error ratios of amplified optical fibre links, by the moment-generating function.

The names listed here are the public interface. Everything in the subpackages may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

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
from .studies.simulation import simulate
from .studies.spectra import osnr_table, quadrature_spectra, spectrum

if TYPE_CHECKING:
    from .files.measurements import parse_measurements, read_measurements
    from .plots.charts import ber_chart
    from .plots.link import link_diagram
    from .plots.paper import paper_figure, save_paper_figures
    from .studies.fit import fit_calibration

__version__ = "0.1.0"

# These load on first use, so that a plain curve does not wait for their libraries.
_LAZY = {
    "ber_chart": ".plots.charts",
    "fit_calibration": ".studies.fit",
    "link_diagram": ".plots.link",
    "paper_figure": ".plots.paper",
    "parse_measurements": ".files.measurements",
    "read_measurements": ".files.measurements",
    "save_paper_figures": ".plots.paper",
}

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
    "ber_chart",
    "ber_curve",
    "ber_per_bit",
    "clear_cache",
    "current_pdf",
    "fit_calibration",
    "link_diagram",
    "osnr_table",
    "paper_figure",
    "parse_measurements",
    "quadrature_spectra",
    "read_measurements",
    "required_osnr",
    "save_paper_figures",
    "simulate",
    "spectrum",
    "watch",
]


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'workbench' has no attribute {name!r}")
    return getattr(import_module(_LAZY[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
