"""The methods that users choose by name."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Method:
    """A `solver` of the covariance, and whether the current is then taken to be Gaussian."""

    label: str
    solver: str = "adjoint"
    gaussian: bool = False
    kind: Literal["linear", "phase-aware", "simulated"] = "linear"


METHODS = {
    "linearized": Method("Linearized"),
    "phase-aware": Method("Phase-aware", kind="phase-aware"),
    "rk4ip": Method("RK4IP, dense", "rk4ip"),
    "white": Method("White noise", "white"),
    "gaussian-q": Method("Gaussian Q factor", gaussian=True),
    "cw-peak": Method("CW at peak power", "cw peak"),
    "cw-average": Method("CW at average power", "cw average"),
    "cmm-random": Method("CMM, random noise", "sampled"),
    "cmm-random-raw": Method("CMM, random noise, raw", "sampled raw"),
    "cmm-perturbation": Method("CMM, perturbations", "perturbed"),
    "cmm-perturbation-raw": Method("CMM, perturbations, raw", "perturbed raw"),
    "covariance-ode": Method("Covariance ODE", "ode"),
    "monte-carlo": Method("Simulation, counted", kind="simulated"),
    "rare-event": Method("Simulation, rare events", kind="simulated"),
}
