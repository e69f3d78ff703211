"""The paper's phase shift Δ."""

import param

from .base import Model


class Calibration(Model):
    """The phase shift Δ between noise and signal in their beat. It is 0 unless it is set."""

    _table = "calibration"

    delta_rad = param.Number(
        default=0.0, allow_None=True, bounds=(-7, 7), label="Δ (rad)", doc="A fixed Δ."
    )
    phase_factor = param.Selector(
        default="printed",
        objects=["printed", "rotation"],
        label="Phase factor",
        doc="printed: Δ has opposite signs in the two arms, as in the paper's formula. "
        "rotation: it turns all the noise alike, as its Appendix C describes.",
    )
