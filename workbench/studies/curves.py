"""The BER against the OSNR, and the OSNR that a BER needs."""

import functools
import numbers
from math import exp, log
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, is_quiet
from ..model.noise import OSNR_RANGE_DB
from ..model.scenario import Scenario
from ..physics.grid import Real
from ..pipeline import levels
from ..pipeline.cautions import phase_aware_cautions
from ..pipeline.conversion import system_of
from ..pipeline.methods import METHODS
from ..pipeline.trust import ALARM_DB
from .columns import ber_columns
from .points import ALL_KINDS, OsnrValues, Study
from .simulation import simulated_curve


def _phase_aware_curve(study: Study, osnr_db: Real, densities: Real) -> pd.DataFrame:
    points = study.phase_aware(densities)
    experiments = [point.experiment for point in points]
    columns = {
        "osnr_db": osnr_db,
        **ber_columns(np.array([point.log_ber for point in points])),
        "mixing_share": [point.mixing_share for point in points],
        "path_mismatch_db": [point.path_mismatch_db for point in points],
        **pd.DataFrame([study.operating_point(experiment) for experiment in experiments]),
    }
    cautions = phase_aware_cautions(study.system, points) + study.band_cautions(densities[0])
    return study.described(pd.DataFrame(columns), cautions, experiments)


def ber_curve(
    scenario: Scenario,
    osnr_db: OsnrValues = None,
    *,
    method: str = "linearized",
    client: Any = None,
) -> pd.DataFrame:
    """The bit-error ratio at each OSNR, averaged over the pattern.

    With no `osnr_db` the scenario's own OSNR is used, or else that of the link's amplifiers.
    Every method gives `osnr_db`, `ber`, `log10_ber` (which holds where `ber` underflows to 0),
    `q_db`, `threshold_ma` and `sampling_offset_ps`. `attrs` says how the curve was made, with its
    warnings.

    Linearized methods add `relative_error` (the estimated numerical error of `ber`), `delta_rad`,
    and the trust check: `model_error_db` and `trusted`. Simulations add `ber_low` and `ber_high`
    (95 %), `upper_bound`, `errors`, `bits` and `noise_bandwidth_ghz`, and run on a Dask `client` if
    given one. Phase-aware adds `noise_bandwidth_ghz`, `mixing_share` and `path_mismatch_db`.
    """
    study = Study(scenario, method, ALL_KINDS)
    values, densities = study.points(osnr_db)
    if METHODS[method].kind == "simulated":
        return simulated_curve(study, values, densities, client)
    if METHODS[method].kind == "phase-aware":
        return _phase_aware_curve(study, values, densities)
    tables = []
    for part in study.groups(len(values)):
        decisions = study.decide(densities[part])
        columns = {
            "osnr_db": values[part],
            **ber_columns(decisions.log_ber),
            "relative_error": study.evaluator.relative_error(decisions),
            "delta_rad": study.delta_rad(densities[part]),
            "threshold_ma": decisions.threshold_a.mean(axis=1) * 1e3,
            "sampling_offset_ps": decisions.offset_s * 1e12,
        }
        tables.append(pd.DataFrame(columns))
    errors_db, cautions = study.trust(densities)
    curve = pd.concat(tables, ignore_index=True)
    return study.described(
        curve.assign(model_error_db=errors_db, trusted=errors_db <= ALARM_DB), cautions
    )


def check_target(target_ber: float) -> float:
    if not (isinstance(target_ber, numbers.Real) and 0 < target_ber < 0.5):
        raise InputError(f"target_ber must be a number above 0 and below 0.5, not {target_ber!r}.")
    return float(target_ber)


def _root(study: Study, target_ber: float) -> float:
    from scipy.optimize import brentq  # slow to import, and needed only here

    reach_db = levels.highest_osnr_db(study.system, study.meter)
    highest = min(OSNR_RANGE_DB[1], reach_db + min(study.system.phase_shift.osnr_offset_db, 0))

    @functools.cache
    def excess(osnr_db: float) -> float:
        """ln(-ln BER) rises almost linearly, by 0.23 for each dB."""
        densities = levels.densities_at(study.system, study.meter, np.array([osnr_db]))
        return log(min(max(-study.log_ber(densities)[0], 1e-300), 1e300) / -log(target_ber))

    here = min(15.0, highest)
    while True:
        step = np.clip(-5.5 * excess(here) - np.sign(excess(here)) * 0.3, -15, 15)
        there = float(np.clip(here + step, OSNR_RANGE_DB[0], highest))
        if excess(here) * excess(there) <= 0:
            return float(brentq(excess, here, there, xtol=2e-5))  # pyright: ignore
        if there == here and excess(here) > 0:
            raise InputError(f"target_ber = {target_ber:g} is met even at {here:g} dB of OSNR.")
        if there == here:
            raise InputError(
                f"target_ber = {target_ber:g} is out of reach: the BER is still "
                f"{target_ber ** exp(excess(here)):.2e} at the highest OSNR, {highest:.1f} dB."
            )
        here = there


def _simulated_root(scenario: Scenario, target_ber: float, method: str) -> float:
    """Simulate where a fast model meets the target, and correct along that model's own curve."""
    differential = system_of(scenario).modulation.differential
    unshifted = scenario.updated({"calibration.delta_rad": 0})
    guide = Study(unshifted, "phase-aware" if differential else "linearized", ALL_KINDS)
    osnr_db = aim_db = _root(guide, target_ber)
    for _ in range(4):
        point = ber_curve(scenario, round(osnr_db, 2), method=method).iloc[0]
        if point["upper_bound"]:
            raise InputError(
                f"{method} saw no errors near a BER of {target_ber:g}: raise "
                "numerics.time_budget_s, or use rare-event."
            )
        correction_db = aim_db - _root(guide, min(point["ber"], 0.49))
        osnr_db = float(point["osnr_db"]) + correction_db
        if abs(correction_db) < 0.5:
            break
    return osnr_db


def required_osnr(scenario: Scenario, target_ber: float, *, method: str = "linearized") -> float:
    """The OSNR in dB that gives `target_ber`. An error says so if none does."""
    study = Study(scenario, method, ALL_KINDS)
    if METHODS[method].kind == "simulated":
        return _simulated_root(scenario, check_target(target_ber), method)
    osnr_db = _root(study, check_target(target_ber))
    if not is_quiet():
        ber_curve(scenario, osnr_db, method=method)  # for its warnings
    return osnr_db
