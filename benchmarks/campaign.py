"""Rare-event simulations that the trust check and the phase-aware method are judged against.

    python benchmarks/campaign.py [SET ...]

Each set goes to a CSV that is kept in the repository.
"""

import sys
import warnings
from collections.abc import Iterable
from pathlib import Path

import pandas as pd
from random_links import hard_link, long_link, odd_link, random_link

import workbench as wb

ROOT = Path(__file__).parent.parent
PHASE_FORMATS = ("dpsk", "dpsk", "dqpsk")
REFERENCES = ("dpsk_20span", "dpsk_5span_narrow", "dpsk_5span_loaded", "dpsk_25span_loaded")
LEVELS, ENDS = (1e-3, 1e-6, 1e-9), (1e-3, 1e-9)
# From 3015 on, the DPSK links of the kinds that proved hardest.
HARD_SEEDS = (*range(3000, 3015), 3017, 3018, 3020, 3021, 3023, 3026, 3027, 3028, 3029, 3031)
HARD_SEEDS += (3032, 3034, 3035, 3038, 3040, 3044)
# Those on which the phase-aware method errs by over 0.2 dB near 1e-3. One set tries them
# just below the BER at which it stops warning.
WORST_LINKS = [f"phase {seed}" for seed in (1007, 1014, 2016, 4008, 4011, 4023, 7007)]
WORST_LINKS += [f"hard {seed}" for seed in (3001, 3002, 3005, 3014, 3035, 3038, 5009, 5011, 8000)]
WORST_LINKS += [f"long {seed}" for seed in (9000, 9005, 9006)]
PAPER_OSNR_DB = {
    "paper_20span": (7, 9, 11, 13, 15),
    "paper_5span": (10, 12, 14, 16, 18),
    "paper_10span": (11, 14, 17),
    "paper_25span": (11, 14, 17),
}


def named(kind: str, seeds: Iterable[int]) -> list[str]:
    return [f"{kind} {seed}" for seed in seeds]


MAP = [f"map {d} {phase}" for d in (0, 2, 8, 17) for phase in (0.2, 0.5, 1.0, 1.4)]
# For each set, one or two groups: their links, the BERs to aim for, and the precision.
SETS = {
    "trust_check_fit": [(named("any", range(200, 240)), (1e-4, 1e-9), 0.25)],
    "dispersion_map": [(MAP, LEVELS, 0.2)],
    "paths_tuned_managed": [
        (named("phase", range(1000, 1024)), LEVELS, 0.15),
        (named("phase", range(2000, 2020)), ENDS, 0.2),
    ],
    "paths_tuned_hard": [(named("hard", HARD_SEEDS), ENDS, 0.12)],
    # The phase-aware method has not been adjusted to these. If it changes, draw them anew.
    "paths_untuned_managed": [
        (named("phase", range(4000, 4024)), LEVELS, 0.12),
        (named("phase", range(7000, 7020)), ENDS, 0.12),
    ],
    "paths_untuned_hard": [(named("hard", [*range(5000, 5018), *range(8000, 8012)]), ENDS, 0.12)],
    "paths_untuned_odd_options": [(named("odd", range(6000, 6008)), ENDS, 0.12)],
    "paths_untuned_long": [(named("long", range(9000, 9012)), ENDS, 0.12)],
    "paths_worst_at_1e-4": [(WORST_LINKS, (9e-5,), 0.12)],
    "ook_managed": [(named("ook", range(1100, 1105)), (1e-4, 1e-9), 0.25)],
    "reference_scenarios": [(REFERENCES, LEVELS, 0.15)],
    "paper": [(tuple(PAPER_OSNR_DB), (), 0.25)],
}


def map_link(dispersion: float, phase_rad: float) -> wb.Scenario:
    """Ten fully compensated spans of 80 km, with the first system's transmitter and receiver."""
    link = wb.Link(
        spans=10, fibers=[wb.Fiber(dispersion_ps_nm_km=dispersion)], span_residual_ps_nm=0
    )
    changes = {"transmitter.de_bruijn_order": 4, "transmitter.nonlinear_phase_rad": phase_rad}
    return wb.Scenario.load("dpsk_20span").updated(changes | {"link": link})


def scenario_of(name: str) -> wb.Scenario:
    match name.split():
        case ["any", seed]:
            return random_link(int(seed))
        case ["phase", seed]:
            return random_link(int(seed), PHASE_FORMATS)
        case ["hard", seed]:
            return hard_link(int(seed))
        case ["odd", seed]:
            return odd_link(int(seed))
        case ["long", seed]:
            return long_link(int(seed))
        case ["ook", seed]:
            return random_link(int(seed), ("ook",))
        case ["map", dispersion, phase_rad]:
            return map_link(float(dispersion), float(phase_rad))
    return wb.Scenario.load(name)


def path_of(name: str) -> Path:
    return ROOT / ("data/simulated" if name == "paper" else "benchmarks/results") / f"{name}.csv"


def simulate(link: str, levels: tuple[float, ...], precision: float) -> pd.DataFrame:
    scenario = scenario_of(link).updated(
        {"numerics.precision": precision, "numerics.time_budget_s": 60}
    )
    osnr_db = PAPER_OSNR_DB.get(link) or [
        round(wb.required_osnr(scenario, level, method="phase-aware"), 1) for level in levels
    ]
    curve = wb.ber_curve(scenario, osnr_db, method="rare-event").assign(scenario=link)
    return curve[["scenario", "osnr_db", "ber", "ber_low", "ber_high", "noise_bandwidth_ghz"]]


def main(names: list[str]) -> None:
    warnings.simplefilter("ignore", wb.WorkbenchWarning)
    for name in names:
        links = [(link, *aims) for group, *aims in SETS[name] for link in group]
        tables = []
        for link, levels, precision in links:
            try:
                tables.append(simulate(link, levels, precision))
            except wb.InputError as error:  # a random link's eye may be closed
                print(f"{link}: {error}", flush=True)
                continue
            pd.concat(tables).to_csv(path_of(name), index=False, float_format="%.4g")
        print(f"{name}: {len(tables)} of {len(links)} links", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or list(SETS))
