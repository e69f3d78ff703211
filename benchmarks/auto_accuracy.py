"""The method auto against the full equation, on links that were drawn after it was fixed.

    python benchmarks/auto_accuracy.py simulate [SEED ...]   # about half an hour for all
    python benchmarks/auto_accuracy.py

The first writes results/auto_untuned.csv, and the second sums it up. If the method changes, move
SEEDS on. Errors are in dB of OSNR, and positive where a method is optimistic.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from random_links import design_link

import workbench as wb

# A seed sets its link's format. OOK's were drawn apart, after a change to OOK alone.
SEEDS = [seed + 1002 * (seed % 3 == 2) for seed in range(21_000, 21_090)]
SEEDS += [22_094, 22_097]  # for two whose eyes are closed
RESULTS = Path(__file__).parent / "results" / "auto_untuned.csv"
# One BER is drawn from each band, with the simulation and the precision that suit it.
BANDS = (
    (3e-2, 4e-3, "monte-carlo", 0.04),
    (4e-3, 1e-5, "rare-event", 0.1),
    (1e-5, 1e-9, "rare-event", 0.2),
)
# Other noise than auto's own, and finer steps.
REFERENCE = {"numerics.seed": 1, "numerics.tolerance": 0.005, "numerics.time_budget_s": 15}
SLOPE_STEP_DB = 0.2


def judged(seed: int) -> list[dict[str, object]]:
    scenario, rng, rows = design_link(seed), np.random.default_rng([5, seed]), []
    probe = wb.ber_curve(scenario, [12, 20], method="phase-aware")
    guide = "phase-aware" if probe.path_mismatch_db.abs().max() < 0.6 else "linearized"
    for high, low, simulation, precision in BANDS:
        target = float(np.exp(rng.uniform(np.log(low), np.log(high))))
        try:
            osnr_db = round(wb.required_osnr(scenario, target, method=guide), 1)
        except wb.InputError:  # the link has a floor above this BER
            continue
        paths = wb.ber_curve(scenario, osnr_db, method="phase-aware")
        auto = wb.ber_curve(scenario, osnr_db, method="auto")
        settings = scenario.updated(REFERENCE | {"numerics.precision": precision})
        true = wb.ber_curve(settings, osnr_db, method=simulation).iloc[0]
        sloped = wb.ber_curve(scenario, [osnr_db, osnr_db + SLOPE_STEP_DB], method=guide).log10_ber
        decades_per_db = (sloped[0] - sloped[1]) / SLOPE_STEP_DB
        row = {
            "seed": seed,
            "modulation": scenario.transmitter.modulation,
            "phase_rad": auto.attrs["nonlinear_phase_rad"],
            "osnr_db": osnr_db,
            "simulated_ber": true.ber,
            "simulated_error_db": np.log10(true.ber_high / true.ber_low) / 2 / decades_per_db,
            "auto_error_db": (true.log10_ber - auto.log10_ber[0]) / decades_per_db,
            "uncertainty_db": auto.uncertainty_db[0],
            "method": auto.method[0],
            "warned": "model" in auto.attrs["warning_kinds"],
            "paths_error_db": (true.log10_ber - paths.log10_ber[0]) / decades_per_db,
        }
        rows.append(row)
    return rows


def simulate(seeds: list[int]) -> None:
    for seed in seeds:
        table = pd.DataFrame(judged(seed))
        header = not RESULTS.exists()
        table.to_csv(RESULTS, mode="a", header=header, index=False, float_format="%.4g")


def summary() -> None:
    table = pd.read_csv(RESULTS)
    error, own = table.auto_error_db.abs(), table.simulated_error_db
    table = table.assign(
        error=error,
        beyond=error - own,
        covered=error <= table.uncertainty_db,
        covered_with_own=error <= np.hypot(table.uncertainty_db, own),
        paths=table.paths_error_db.abs(),
    )
    for name, rows in [*table.groupby("modulation"), ("all", table)]:
        print(
            f"{name}: {rows.seed.nunique()} links, {len(rows)} points. Error: median "
            f"{rows.error.median():.3f}, largest {rows.error.max():.2f}, beyond the simulation's "
            f"own (median {rows.simulated_error_db.median():.2f}) {rows.beyond.max():.2f}. "
            f"Uncertainty: median {rows.uncertainty_db.median():.3f}, covers "
            f"{rows.covered.mean():.1%}, or {rows.covered_with_own.mean():.1%} with the "
            f"simulation's. Warned {rows.warned.sum()}. Phase-aware: median "
            f"{rows.paths.median():.3f}, largest {rows.paths.max():.2f}."
        )
    print(table.method.value_counts().to_dict())
    print(table.nlargest(6, "beyond").iloc[:, :11].to_string(index=False))


if __name__ == "__main__":
    warnings.simplefilter("ignore", wb.WorkbenchWarning)
    simulate(list(map(int, sys.argv[2:])) or SEEDS) if sys.argv[1:2] == ["simulate"] else summary()
