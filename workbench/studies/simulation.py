"""The BER of the full nonlinear link, by counting or by rare-event sampling."""

from dataclasses import dataclass, replace
from math import exp, inf
from typing import Any

import numpy as np
import pandas as pd

from ..model.scenario import Scenario
from ..physics.grid import Real
from ..physics.modulation import MODULATIONS
from ..pipeline.experiments import simulated
from ..simulation import runner
from ..simulation.counting import Counter
from ..simulation.tally import CONSTELLATION_POINTS, Tally
from ..simulation.threshold import with_best_threshold
from .columns import ber_columns
from .points import Study

_FEW_ERRORS = 30


@dataclass(frozen=True)
class Simulation:
    """A count at one OSNR. All of it is simulated.

    `histogram` has `current_ma`, with `count_low`, `count_high`, `pdf_low` and `pdf_high` for the
    bits that should be low and high. `constellation` has, for the first runs, each `symbol` and its
    `digit`, the optically filtered `field` at its centre in √mW, turned so that the mean nonlinear
    phase is 0, that field with the data's phase taken out (`unmodulated`), and the complex `beat`
    in mW whose real part is the current.
    """

    osnr_db: float
    ber: float
    ber_low: float
    ber_high: float
    upper_bound: bool
    errors: int
    bits: int
    noise_bandwidth_ghz: float
    histogram: pd.DataFrame
    constellation: pd.DataFrame
    warnings: list[str]


@dataclass(frozen=True)
class _Point:
    job: runner.Job
    tally: Tally
    row: dict[str, Any]
    cautions: list[str]


def _run_point(study: Study, osnr_db: float, densities: Real, client: Any) -> _Point:
    system, densities = study.system, study.penalized(densities[None])[0]
    setup = simulated(study.evaluator, densities)
    job = runner.Job(setup, study.method, system.seed)
    optimized_ook = system.decider.threshold_a is None and not system.modulation.differential
    if optimized_ook and system.line.kerr_per_w:
        job = replace(job, setup=with_best_threshold(setup, job.block_rows))
    experiment = job.setup.experiment
    tally, estimate = runner.run(job, study.precision, study.time_budget_s, client)
    bits_per_run = len(system.launch.pattern) * len(experiment.phases_rad)
    row = {
        "osnr_db": osnr_db,
        **{key: float(value) for key, value in ber_columns(np.array(estimate.log_ber)).items()},
        "ber_low": exp(estimate.log_low),
        "ber_high": exp(estimate.log_high),
        "upper_bound": estimate.upper_bound,
        "errors": tally.errors,
        "bits": tally.runs * (bits_per_run if study.method == "monte-carlo" else 1),
        "relative_error": setup.step_error,
        **study.operating_point(experiment),
    }
    cautions = []
    if estimate.precision > study.precision:
        reached = "saw no errors, so its BER is an upper bound"
        if estimate.precision < inf:
            reached = f"reached ±{estimate.precision:.0%}, not ±{study.precision:.0%}"
        advice = "Run it again to go on, or raise numerics.time_budget_s"
        if study.method == "monte-carlo":
            advice += "; the method rare-event reaches lower BERs"
        elif estimate.effective_errors < _FEW_ERRORS:
            advice = f"Its interval rests on too few errors to be trusted. {advice}"
        cautions.append(
            f"At {osnr_db:g} dB the simulation ran out of time and {reached}. {advice}."
        )
    if setup.step_error > 2 * max(study.precision, 0.05):
        cautions.append(
            f"At {osnr_db:g} dB the simulation's steps may move the BER by {setup.step_error:.0%}, "
            "which its interval does not include. Set a shorter numerics.step_km."
        )
    return _Point(job, tally, row, cautions + study.band_cautions(densities))


def _described(study: Study, points: list[_Point]) -> pd.DataFrame:
    experiments = [point.job.setup.experiment for point in points]
    cautions = [caution for point in points for caution in point.cautions]
    table = pd.DataFrame([point.row for point in points])
    return study.described(table, cautions, experiments, seed=study.system.seed)


def simulated_curve(study: Study, osnr_db: Real, densities: Real, client: Any) -> pd.DataFrame:
    pairs = zip(osnr_db.tolist(), densities, strict=True)
    return _described(study, [_run_point(study, *pair, client) for pair in pairs])


def _histogram(point: _Point, amperes_per_watt: float) -> pd.DataFrame:
    edges_ma = Counter(point.job.setup).edges_w * amperes_per_watt * 1e3
    columns = {"current_ma": (edges_ma[1:] + edges_ma[:-1]) / 2}
    for name, counts in zip(("low", "high"), point.tally.histogram, strict=True):
        density = counts / max(counts.sum(), 1) / np.diff(edges_ma)
        density[[0, -1]] = np.nan  # these bins hold everything beyond
        columns |= {f"count_{name}": counts.astype(int), f"pdf_{name}": density}
    return pd.DataFrame(columns)


def _constellation(point: _Point) -> pd.DataFrame:
    launch = point.job.setup.experiment.launch
    runs = point.tally.constellation[: max(1, CONSTELLATION_POINTS // len(launch.pattern))]
    symbols = MODULATIONS[launch.modulation].symbols(launch.pattern)
    fields = runs[:, 0] * np.sqrt(1e3) * np.exp(-1j * np.angle(np.sum(runs[:, 0] * symbols.conj())))
    symbol = np.tile(np.arange(len(symbols)), len(runs))
    columns = {
        "symbol": symbol,
        "digit": [int(launch.pattern[index]) for index in symbol],
        "field": fields.ravel(),
        "unmodulated": (fields * np.exp(-1j * np.angle(symbols))).ravel(),
        "beat": runs[:, 1].ravel() * 1e3,
    }
    return pd.DataFrame(columns)


def simulate(scenario: Scenario, osnr_db: float | None = None, *, client: Any = None) -> Simulation:
    """Count errors at one OSNR, and keep the current's histogram and the constellation.

    It stops at the scenario's `numerics.precision` or `time_budget_s`, and follows its `seed`.
    With a Dask `client` the runs go to its cluster.
    """
    study = Study(scenario, "monte-carlo", ("simulated",))
    osnr, (densities,) = study.one_point(osnr_db)
    point = _run_point(study, osnr, densities, client)
    keys = (
        "osnr_db",
        "ber",
        "ber_low",
        "ber_high",
        "upper_bound",
        "errors",
        "bits",
        "noise_bandwidth_ghz",
    )
    return Simulation(
        *(point.row[key] for key in keys),
        histogram=_histogram(point, study.evaluator.amperes_per_watt),
        constellation=_constellation(point),
        warnings=_described(study, [point]).attrs["warnings"],
    )
