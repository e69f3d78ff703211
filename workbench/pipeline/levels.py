"""From an OSNR to the density of each noise source, and back."""

from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..physics.grid import Real
from ..physics.sources import SOURCE_COUNT
from .analyser import covering, noise_bandwidths_hz, signal_powers_w
from .system import System

REFERENCE_BANDWIDTH_HZ = 12.5e9


@dataclass(frozen=True)
class Meter:
    """A definition of the OSNR: `signal_w` over the sum of each source's density × `noise_hz`."""

    signal_w: float
    noise_hz: Real

    def osnr_db(self, densities: Real) -> Real:
        return 10 * np.log10(self.signal_w / (densities @ self.noise_hz))


def meter_of(system: System, definition: str | None = None) -> Meter:
    """The scenario's definition of the OSNR, or another. It never depends on the method."""
    analyser = system.analyser
    definition = definition or analyser.definition
    if definition == "usual":
        return Meter(system.launch.power_w, np.full(SOURCE_COUNT, 2 * REFERENCE_BANDWIDTH_HZ))
    width_hz = analyser.bandwidth_hz
    offset_hz = analyser.offset_hz if definition == "out_of_band" else 0.0
    propagation = covering(system, offset_hz + 1.6 * width_hz)  # there the filter passes 1e-3
    signal_w = float(signal_powers_w(propagation, np.zeros(1), width_hz)[0])
    if definition == "linear":  # OSNR_L
        return Meter(signal_w, np.full(SOURCE_COUNT, REFERENCE_BANDWIDTH_HZ))
    # OSNR_NL_1 and ASE_Delta
    passed_hz = noise_bandwidths_hz(propagation, np.array([-offset_hz, offset_hz]), width_hz)
    return Meter(signal_w, passed_hz.mean(axis=1) * REFERENCE_BANDWIDTH_HZ / width_hz)


def highest_osnr_db(system: System, meter: Meter) -> float:
    """The OSNR with no noise loaded."""
    fixed = np.array(system.noise.fixed)
    return float(meter.osnr_db(fixed)) if fixed.any() else np.inf


def own_densities(system: System) -> Real:
    """(1, source): the noise of the link's own amplifiers."""
    if not any(system.noise.own):
        raise InputError(
            "no OSNR is given, and no amplifier adds noise to set one: give an OSNR (--osnr, or "
            "noise.osnr_db), or noise.amplifier_nsp or noise.noise_figure_db on a link with loss."
        )
    return np.array([system.noise.own])


def densities_at(system: System, meter: Meter, osnr_db: Real) -> Real:
    """(point, source): the noise that gives each OSNR."""
    fixed, loading = np.array(system.noise.fixed), np.array(system.noise.loading)
    if osnr_db.max() > (highest := highest_osnr_db(system, meter)) + 1e-9:
        raise InputError(
            f"an OSNR of {osnr_db.max():g} dB is out of reach: the amplifiers' own noise leaves at "
            f"most {highest:.2f} dB. Lower noise.amplifier_nsp or noise_figure_db, or the OSNR."
        )
    missing_w = meter.signal_w / 10 ** (osnr_db / 10) - fixed @ meter.noise_hz
    return fixed + np.outer(np.maximum(missing_w, 0) / (loading @ meter.noise_hz), loading)
