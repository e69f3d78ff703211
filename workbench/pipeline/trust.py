"""The trust check: how far a linearized BER may be from that of the full nonlinear link.

The linear model follows the tangent of the arc along which phase noise moves the field, and drops
the noise's own Kerr effect. The first error grows with the gain of the quadrature noise, and the
second with the noise's power in the fibre as well. docs/simulation.md gives the calibration and its
record.
"""

import numpy as np

from ..physics.grid import Real
from ..physics.sources import RECEIVER
from .decisions import Evaluator, mix_of
from .experiments import noise_band
from .methods import METHODS
from .system import System

# dB of OSNR for each unit of the three indicators, from benchmarks/judge.py.
COEFFICIENTS = {
    "dpsk": (0.044, 0.619, 0.0),
    "dqpsk": (0.0, 0.146, 0.022),
    "ook": (0.095, 0.0, 0.016),
}
# Below the 0.5 dB that must not be missed, because the estimate scatters, most for DQPSK.
ALARM_DB = {"dpsk": 0.3, "dqpsk": 0.2, "ook": 0.3}


def indicators(system: System, densities: Real) -> Real:
    """(point, 3): the quadrature's gain g in dB, Φ√g, and g√(noise power / signal power)."""
    result = np.zeros((len(densities), 3))
    if system.line.kerr_per_w == 0:
        return result
    evaluator, gains_db = Evaluator(system, METHODS["linearized"]), {}
    for row, point in zip(result, densities, strict=True):
        if not (in_fibre := point[:RECEIVER].sum()):
            continue
        mix = mix_of(point)
        if mix not in gains_db:
            modes = evaluator.statistics(point, system.decider.offset_s)
            other = modes.printed_beats if system.modulation.differential else modes.rotated_beats
            pair = np.stack([modes.beats, other], axis=-2)
            # The long and the short axis of the noise on the complex beat.
            short, long = np.linalg.eigvalsh(pair @ pair.mT).sum(axis=(0, 1))
            gains_db[mix] = 10 * np.log10(long / short)
        noise_w = system.noise.polarizations * in_fibre * noise_band(system, point).width_hz
        gain_db, noise_ratio = gains_db[mix], np.sqrt(noise_w / system.launch.power_w)
        row[:] = gain_db, system.nonlinear_phase_rad * np.sqrt(gain_db), gain_db * noise_ratio
    return result


def model_error_db(system: System, densities: Real) -> Real:
    """The estimated size of the linearization's error, in dB of OSNR."""
    return indicators(system, densities) @ COEFFICIENTS[system.launch.modulation]


def trust_cautions(system: System, errors_db: Real) -> list[str]:
    if errors_db.max() <= ALARM_DB[system.launch.modulation]:
        return []
    shift = system.phase_shift
    if not system.modulation.differential:
        effect, remedy = "be off by", "Run the method rare-event to check it."
    else:
        effect = "be optimistic by"
        remedy = "Run the method phase-aware for a better answer, or rare-event to check it."
    if shift.delta_rad or shift.phi0_rad is not None:
        remedy = f"Δ makes up for that only where it was fitted. {remedy}"
    return [
        "The Kerr effect on the noise is too strong here for a linearized model, which may "
        f"{effect} about {errors_db.max():.1f} dB of OSNR. {remedy}"
    ]
