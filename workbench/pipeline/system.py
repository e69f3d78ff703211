"""A scenario in the physics' terms: frozen, in SI units, and fit to be a cache key."""

from dataclasses import dataclass

from ..physics.detection import Detector
from ..physics.fiber import (
    Line,
)
from ..physics.modulation import MODULATIONS, Modulation
from ..physics.pulses import Launch
from ..physics.resolution import Request


@dataclass(frozen=True)
class Noise:
    """Densities by source, in W/Hz in one polarization at the output's carrier.

    At a given OSNR the noise is `fixed` plus some multiple of `loading`. With none, it is `own`.
    """

    own: tuple[float, ...]
    fixed: tuple[float, ...]
    loading: tuple[float, ...]
    polarizations: int
    osnr_db: float | None


@dataclass(frozen=True)
class Decider:
    """The electrical side of the receiver. A threshold of None is to be optimized."""

    phases_rad: tuple[float, ...]
    offset_s: float
    optimize_sampling: bool
    threshold_a: float | None
    thermal_variance_a2: float
    responsivity_a_w: float
    input_power_w: float | None


@dataclass(frozen=True)
class PhaseShift:
    """Δ is `delta_rad`, unless there is a `phi0_rad`."""

    delta_rad: float
    phi0_rad: float | None
    form: str
    bandwidth_hz: float
    printed: bool
    osnr_offset_db: float


@dataclass(frozen=True)
class Analyser:
    """How the OSNR is measured."""

    definition: str
    bandwidth_hz: float
    offset_hz: float


@dataclass(frozen=True)
class System:
    """`period` is the number of symbols in the user's pattern, which the window may repeat."""

    request: Request
    period: int
    wavelength_m: float
    noise: Noise
    detector: Detector
    decider: Decider
    phase_shift: PhaseShift
    analyser: Analyser
    seed: int
    realizations: int

    @property
    def launch(self) -> Launch:
        return self.request.launch

    @property
    def line(self) -> Line:
        return self.request.line

    @property
    def modulation(self) -> Modulation:
        return MODULATIONS[self.launch.modulation]

    @property
    def nonlinear_phase_rad(self) -> float:
        return self.line.kerr_per_w * self.launch.power_w
