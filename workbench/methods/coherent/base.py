"""The interface of a method for coherent detection, and the noise budget that it answers with."""

from abc import abstractmethod
from dataclasses import dataclass, field, replace
from math import expm1, pi
from typing import Any

from ...errors import Caution
from ...receivers.coherent import estimate_variance_rad2, walk_residuals
from ...system.coherent import CoherentSystem
from ..base import MODEL_IN_DOUBT, NamedMethod

# Beyond this variance the formulas for small phase errors are 0.1 dB off.
_SMALL_PHASE_RAD2 = 0.1


@dataclass(frozen=True)
class Budget:
    """Variances at the decision, relative to the symbols' power. They add up to 1/SNR.

    Of their sum, `carrier_phase` and `kerr_phase` turn the symbol and are not circular. `columns`
    are the method's own; a BER or a GMI among them stands in place of the one from the SNR.
    """

    ase: float
    crosstalk: float
    nli: float = 0.0
    signal_noise: float = 0.0
    transceiver: float = 0.0
    carrier_phase: float = 0.0
    kerr_phase: float = 0.0
    uncertainty_db: float | None = None
    columns: dict[str, Any] = field(default_factory=dict)
    cautions: tuple[Caution, ...] = ()
    samples_per_symbol: int = 0
    steps: int = 0

    @property
    def total(self) -> float:
        return self.ase + self.crosstalk + self.nli + self.signal_noise + self.transceiver


def linear_budget(system: CoherentSystem) -> Budget:
    linear = system.linear
    ase = float(system.relative_noise @ linear.noise_gains)
    return Budget(ase / linear.gain, linear.crosstalk / linear.gain)


def with_transceiver(budget: Budget, system: CoherentSystem) -> Budget:
    """Add the transceiver's own noise, the lasers', and that of the carrier's estimate."""
    receiver, comb = system.receiver, system.comb
    circular, phase_rad2 = receiver.own_noise, 0.0
    if receiver.window is None:
        return replace(budget, transceiver=circular)
    for linewidth_hz, spread_symbols in (
        (receiver.laser_linewidth_hz, 0.0),
        (receiver.oscillator_linewidth_hz, system.spread_symbols),
    ):
        if step_rad2 := 2 * pi * linewidth_hz / comb.symbol_rate_hz:
            turned, scattered = walk_residuals(receiver.window, spread_symbols, comb.roll_off)
            phase_rad2 += step_rad2 * turned
            circular += expm1(min(step_rad2 * scattered, 50)) * (1 + budget.total)
    noise, constellation = budget.total + circular, system.constellation
    fourth_moment = constellation.cumulants[0] + 2 + constellation.is_real
    phase_rad2 += estimate_variance_rad2(noise, receiver.window, fourth_moment)
    text = (
        f"The carrier's phase is left with {phase_rad2**0.5:.2f} rad rms, too much for a formula. "
        "Change receiver.phase_window_symbols, or use the method monte-carlo."
    )
    doubts = (Caution(MODEL_IN_DOUBT, text),) * (phase_rad2 > _SMALL_PHASE_RAD2)
    # A random turn takes exp(-σ²) of the signal's power and leaves the noise whole.
    turned = expm1(min(phase_rad2, 50))
    return replace(
        budget,
        transceiver=circular + turned * (1 + noise),
        carrier_phase=turned,
        cautions=budget.cautions + doubts,
    )


@dataclass(frozen=True)
class CoherentMethod(NamedMethod):
    """A way to find the SNR of one channel."""

    def refusal(self, system: CoherentSystem) -> str | None:
        """Why the method cannot take this system, if it cannot."""
        return None

    @abstractmethod
    def budget(self, system: CoherentSystem, client: Any = None) -> Budget: ...

    def ber_budget(self, system: CoherentSystem, client: Any = None) -> Budget:
        """The same where the BER is asked for, and so must be as precise as the SNR."""
        return self.budget(system, client)
