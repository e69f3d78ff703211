"""The trust check: how far a linearized BER may be from that of the full nonlinear link.

The linear model follows the tangent of the arc along which phase noise moves the field, and drops
the noise's own Kerr effect. The first error grows with the gain of the quadrature noise, and the
second with the noise's power in the fibre as well. docs/simulation.md gives the calibration and its
record.
"""

from dataclasses import dataclass

import numpy as np

from ...errors import Caution
from ...optics.grid import Real
from ...optics.noise_sources import RECEIVER
from ...system.description import System
from ...system.noise_band import noise_band
from ...system.osnr import OperatingPoints
from ..base import MODEL_IN_DOUBT
from .decisions import LinearizedModel, mix_of


@dataclass(frozen=True)
class _Record:
    """dB of OSNR for each unit of the three indicators, and the estimate that gives an alarm."""

    weights: tuple[float, float, float]
    alarm_db: float


# The weights are from benchmarks/judge.py. The alarms are below the 0.5 dB that must not be missed,
# because the estimate scatters, most for DQPSK.
_RECORDS = {
    "dpsk": _Record((0.044, 0.619, 0.0), 0.3),
    "dqpsk": _Record((0.0, 0.146, 0.022), 0.2),
    "ook": _Record((0.095, 0.0, 0.016), 0.3),
}
# A format that was never simulated gets the largest of each weight, and next to no credit.
_NO_RECORD = _Record((0.095, 0.619, 0.022), 0.02)


@dataclass(frozen=True)
class Trust:
    """The estimated size of the linearization's error at each point, in dB of OSNR."""

    errors_db: Real
    passed: np.ndarray
    cautions: list[Caution]


def indicators(system: System, densities: Real) -> Real:
    """(point, 3): the quadrature's gain g in dB, Φ√g, and g√(noise power / signal power)."""
    result = np.zeros((len(densities), 3))
    if system.chain.kerr_per_w == 0:
        return result
    model, gains_db = LinearizedModel(system), {}
    for row, point in zip(result, densities, strict=True):
        if not (in_fibre := point[:RECEIVER].sum()):
            continue
        mix = mix_of(point)
        if mix not in gains_db:
            modes = model.statistics(point, system.circuit.offset_s)
            other = modes.printed_beats if system.modulation.differential else modes.rotated_beats
            pair = np.stack([modes.beats, other], axis=-2)
            # The long and the short axis of the noise on the complex beat.
            short, long = np.linalg.eigvalsh(pair @ pair.mT).sum(axis=(0, 1))
            gains_db[mix] = 10 * np.log10(long / short)
        noise_w = system.noise.polarizations * in_fibre * noise_band(system, point).width_hz
        gain_db, noise_ratio = gains_db[mix], np.sqrt(noise_w / system.launch.power_w)
        row[:] = gain_db, system.nonlinear_phase_rad * np.sqrt(gain_db), gain_db * noise_ratio
    return result


def trust_check(points: OperatingPoints) -> Trust:
    record = _RECORDS.get(points.system.launch.modulation, _NO_RECORD)
    errors_db = indicators(points.system, points.densities) @ record.weights
    passed = errors_db <= record.alarm_db
    return Trust(errors_db, passed, [] if passed.all() else [_alarm(points.system, errors_db)])


def _alarm(system: System, errors_db: Real) -> Caution:
    shift = system.phase_shift
    if not system.modulation.differential:
        effect, remedy = "be off by", "Run the method rare-event to check it."
    else:
        effect = "be optimistic by"
        remedy = "Run the method phase-aware for a better answer, or rare-event to check it."
    if shift.delta_rad or shift.phi0_rad is not None:
        remedy = f"Δ makes up for that only where it was fitted. {remedy}"
    text = (
        "The Kerr effect on the noise is too strong here for a linearized model, which may "
        f"{effect} about {errors_db.max():.1f} dB of OSNR. {remedy}"
    )
    return Caution(MODEL_IN_DOUBT, text)
