"""Each claim of the paper, tested. It takes some ten minutes, most of it for steps of 0.3 km.

Curves are compared by the gaps in dB between the OSNRs that they need for 1e-3, 1e-6 and 1e-9.
"""

import warnings
from typing import Any

import numpy as np

import workbench as wb

LEVELS = (1e-3, 1e-6, 1e-9)
FIRST = wb.Scenario.load("paper_20span")
SECOND = {spans: wb.Scenario.load(f"paper_{spans}span") for spans in (5, 10, 25)}


def needed_db(
    scenario: wb.Scenario, changes: dict[str, Any], method: str = "linearized"
) -> np.ndarray:
    return np.array([wb.required_osnr(scenario.updated(changes), b, method=method) for b in LEVELS])


def report(title: str, values_db: np.ndarray) -> None:
    print(f"{title}: {np.round(values_db, 3)}", flush=True)


def methods() -> None:
    dense = needed_db(FIRST, {}, "rk4ip")
    for method in ("linearized", "covariance-ode", "cmm-perturbation", "cmm-perturbation-raw"):
        report(f"{method} less rk4ip", needed_db(FIRST, {}, method) - dense)
    for method in ("cmm-random", "cmm-random-raw"):  # each OSNR is a new ensemble, so invert RK4IP
        bers = wb.ber_curve(FIRST, dense, method=method).ber
        report(
            f"{method} less rk4ip",
            dense - [wb.required_osnr(FIRST, b, method="rk4ip") for b in bers],
        )


def steps() -> None:
    for scenario, steps_km in ((FIRST, (0.3, 1, 3.5, 5)), (SECOND[25], (0.3, 3, 6, 10))):
        finest, *others = (needed_db(scenario, {"numerics.step_km": h}, "rk4ip") for h in steps_km)
        for step_km, curve in zip(steps_km[1:], others, strict=True):
            report(f"{scenario.name}, {step_km} km less 0.3 km", curve - finest)


def second_system() -> None:
    curves = {spans: needed_db(scenario, {}) for spans, scenario in SECOND.items()}
    report("Spread of 5, 10 and 25 spans", np.ptp(list(curves.values()), axis=0))
    for phi0_rad in (0.21, 0.41):
        report(
            f"φ₀ = {phi0_rad} less 0.31",
            needed_db(SECOND[25], {"calibration.phi0_rad": phi0_rad}) - curves[25],
        )
    middle_rad = wb.ber_curve(SECOND[25], curves[25][1]).delta_rad[0]
    report("With ⟨δφ⟩", curves[25])
    report(
        "With Δ held at its value for 1e-6",
        needed_db(SECOND[25], {"calibration.delta_rad": middle_rad}),
    )
    for spans, scenario in SECOND.items():
        in_band = {"noise.osnr_definition": "in_band", "calibration.phi0_rad": 0.57}
        report(
            f"{spans} spans, 0.57 in band less 0.31 out of band",
            needed_db(scenario, in_band) - curves[spans],
        )


def other_reading() -> None:
    """The last claim again, with the OSNR in ⟨δφ⟩ taken in 0.1 nm."""
    narrow = {"calibration.bandwidth_ghz": 12.5}
    in_band = narrow | {"noise.osnr_definition": "in_band", "calibration.phi0_rad": 0.57}
    for spans, scenario in SECOND.items():
        report(
            f"{spans} spans, in 0.1 nm", needed_db(scenario, in_band) - needed_db(scenario, narrow)
        )


def power() -> None:
    profile = wb.link_profile(FIRST)
    in_main_fibre = np.interp(100, profile.distance_km, profile.nonlinear_phase_rad) * 20
    print(
        f"0.7307 mW: {in_main_fibre / np.pi:.5f}π, or "
        f"{profile.nonlinear_phase_rad.iloc[-1] / np.pi:.5f}π with the DCF"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", wb.WorkbenchWarning)
    for claim in (power, second_system, other_reading, methods, steps):
        claim()
