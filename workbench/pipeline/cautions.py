"""Reasons why a result may mislead, in plain words."""

from collections.abc import Sequence
from math import ceil, log, pi

from ..physics.patterns import complete_order
from ..physics.resolution import REFERENCE_LOG_BER
from .phase_aware import PhaseAware
from .propagation import Errors
from .system import System

# The limits of the phase-aware method, from the cases in docs/phase-aware.md.
_MAX_PHASE_RAD, _MAX_MIXING_RAD, _MAX_PATH_MISMATCH_DB = 1.4, 0.05, 0.6
_MAX_FAR_SHARE, _WEAK_PHASE_RAD = 0.015, 0.2
# DPSK meets a given BER in stronger noise than DQPSK, so its noise mixes more.
_MAX_BER = {"dpsk": 1e-4, "dqpsk": 1e-3}


def link_memory_symbols(system: System) -> int:
    """How many symbols dispersion mixes, for a spectrum one symbol rate wide."""
    return 1 + ceil(2 * pi * system.line.memory_s2 * system.launch.symbol_rate_hz**2 - 0.05)


def pattern_cautions(system: System) -> list[str]:
    pattern, link_memory = system.launch.pattern[: system.period], link_memory_symbols(system)
    advice = (
        "Use a longer transmitter.pattern or a higher de_bruijn_order, and see if the BER moves."
    )
    cautions = []
    if len(pattern) < link_memory:
        cautions.append(
            f"The pattern ({len(pattern)} symbols) is shorter than the link's memory (about "
            f"{link_memory} symbols): pulses meet their own copies, so this is not the BER of "
            f"random data. {advice}"
        )
    elif link_memory > max(order := complete_order(pattern, system.modulation.alphabet), 1):
        cautions.append(
            f"The pattern holds every word only up to {order} symbols, which is shorter than the "
            f"link's memory (about {link_memory} symbols): the worst words may be missing. {advice}"
        )
    detector = system.detector
    optical_s = 2 / detector.optical.width_hz if detector.optical.width_hz else 0
    receiver_s = detector.delay_s + 1 / detector.electrical.width_hz + optical_s
    if (held := receiver_s * system.launch.symbol_rate_hz) > len(system.launch.pattern) / 2:
        cautions.append(
            f"The receiver's memory (about {held:.0f} symbols) is more than half of the pattern, "
            f"and the noise repeats with the pattern. {advice}"
        )
    return cautions


def accuracy_cautions(system: System, errors: Errors) -> list[str]:
    estimate = max(errors.signal, errors.noise) * REFERENCE_LOG_BER
    request = system.request
    if estimate <= 2 * request.tolerance:
        return []
    advice = (
        "The solver stopped refining at its limit: set numerics.samples_per_symbol and step_km."
    )
    if request.samples_per_symbol or request.step_m:
        advice = "Raise numerics.samples_per_symbol or shorten step_km, or leave both unset."
    return [
        f"The numerical error may reach {estimate:.1%} at a BER of 1e-15, above the tolerance of "
        f"{100 * request.tolerance:g}%. {advice}"
    ]


def phase_shift_cautions(system: System) -> list[str]:
    shift, phase_rad = system.phase_shift, system.nonlinear_phase_rad
    if shift.phi0_rad is None or shift.form != "arctan" or not phase_rad or 0.6 < phase_rad < 1.2:
        return []
    return [
        f"The arctan form of ⟨δφ⟩ was derived for 0.9 rad of nonlinear phase, and this link has "
        f'{phase_rad:.2f} rad. calibration.form = "sqrt" or "inline" follows the power.'
    ]


def phase_aware_cautions(system: System, points: Sequence[PhaseAware]) -> list[str]:
    """Where the phase-aware method was seen to miss by more than 0.3 dB, or was never tried."""
    phase_rad, most_ber = system.nonlinear_phase_rad, _MAX_BER.get(system.launch.modulation, 1e-4)
    if phase_rad > _MAX_PHASE_RAD:
        reason = (
            f"The nonlinear phase of {phase_rad:.2f} rad is beyond the {_MAX_PHASE_RAD} rad that "
            "it was judged to"
        )
    elif any(abs(point.path_mismatch_db) > _MAX_PATH_MISMATCH_DB for point in points):
        reason = "Its error paths did not settle"
    elif any(point.mixing_share * phase_rad > _MAX_MIXING_RAD for point in points):
        reason = (
            "At the lowest OSNR the noise's own Kerr effect is strong, and it is held only to "
            "second order"
        )
    elif any(point.far_share > _MAX_FAR_SHARE and point.log_ber > log(1e-5) for point in points):
        reason = "Above a BER of 1e-5 errors lie far from their paths, and this link bends there"
    elif phase_rad > _WEAK_PHASE_RAD and any(point.log_ber > log(most_ber) for point in points):
        reason = f"Above a BER of {most_ber:g} errors are not rare, as the method takes them to be"
    else:
        return []
    return [
        f"The phase-aware BER may be off by more than 0.3 dB of OSNR here. {reason}. "
        "Run the method rare-event to check it."
    ]
