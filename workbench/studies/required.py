"""The OSNR that a BER needs."""

import functools
import numbers
from math import exp, log
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, is_quiet, quiet, warn
from ..model.noise import OSNR_RANGE_DB
from ..model.scenario import Scenario
from ..pipeline import levels
from ..pipeline.conversion import system_of
from ..pipeline.methods import METHODS
from ..pipeline.phase_aware import refusal
from .curves import ber_curve
from .points import ALL_KINDS, Study

# A simulation is repeated until it is this near the target; a fast model bridges the rest.
_BRIDGED_DB, _MAX_SIMULATIONS = 0.5, 4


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


def _simulated_point(
    scenario: Scenario, target_ber: float, method: str, client: Any
) -> pd.DataFrame:
    """Simulate where a fast model meets the target, and correct along that model's own curve."""
    fast = "linearized" if refusal(system_of(scenario)) else "phase-aware"
    unshifted = scenario.updated({"calibration.delta_rad": 0})
    guide = Study(unshifted, fast, ALL_KINDS)
    aim_db = _root(guide, target_ber)

    def needed_db(osnr_db: float, ber: float) -> float:
        return osnr_db + aim_db - _root(guide, float(np.clip(ber, 1e-300, 0.49)))

    next_db, simulations = aim_db, 0
    while True:
        with quiet():  # only the last simulation's warnings bear on the answer
            curve = ber_curve(scenario, round(next_db, 2), method=method, client=client)
        point, simulations = curve.iloc[0], simulations + 1
        if point["upper_bound"]:
            raise InputError(
                f"{method} saw no errors near a BER of {target_ber:g}: raise "
                "numerics.time_budget_s, or use rare-event."
            )
        next_db = needed_db(point["osnr_db"], point["ber"])
        gap_db = abs(next_db - point["osnr_db"])
        if gap_db < _BRIDGED_DB or simulations == _MAX_SIMULATIONS:
            break
    ends = {
        f"required_osnr_{end}_db": needed_db(point["osnr_db"], point[f"ber_{end}"])
        for end in ("low", "high")
    }
    table = pd.DataFrame([{"required_osnr_db": next_db, **ends}])
    cautions = curve.attrs["warnings"] + [
        f"The required OSNR has not settled: after {simulations} simulations it is still "
        f"{gap_db:.1f} dB from the last one. Simulate a curve around it."
    ] * bool(gap_db >= _BRIDGED_DB)
    for caution in cautions:
        warn(caution)
    table.attrs = curve.attrs | {"warnings": cautions}
    return table


def required_point(
    scenario: Scenario, target_ber: float, method: str, client: Any = None
) -> pd.DataFrame:
    """One row: `required_osnr_db`, and what the method says and warns of that point."""
    study, target_ber = Study(scenario, method, ALL_KINDS), check_target(target_ber)
    if METHODS[method].kind == "simulated":
        return _simulated_point(scenario, target_ber, method, client)
    curve = ber_curve(scenario, _root(study, target_ber), method=method)
    return curve.drop(columns=["ber", "log10_ber", "q_db"]).rename(
        columns={"osnr_db": "required_osnr_db"}
    )


def required_osnr(
    scenario: Scenario, target_ber: float, *, method: str = "linearized", client: Any = None
) -> float:
    """The OSNR in dB that gives `target_ber`. An error says so if none does.

    Simulations run on a Dask `client` if given one.
    """
    study = Study(scenario, method, ALL_KINDS)
    if is_quiet() and METHODS[method].kind != "simulated":  # nobody reads the point's warnings
        return _root(study, check_target(target_ber))
    return float(required_point(scenario, target_ber, method, client)["required_osnr_db"].iloc[0])
