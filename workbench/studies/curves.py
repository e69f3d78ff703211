"""The BER against the OSNR, and the OSNR that a BER needs."""

import numbers
from math import log
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from ..model.noise import OSNR_RANGE_DB
from ..model.scenario import Scenario
from ..physics.grid import Real
from ..pipeline import levels
from ..pipeline.methods import METHODS
from .columns import ber_columns
from .points import OsnrValues, Study
from .simulation import simulated_curve


def _phase_aware_curve(study: Study, osnr_db: Real, densities: Real) -> pd.DataFrame:
    points = study.phase_aware(densities)
    experiments = [point.experiment for point in points]
    columns = {
        "osnr_db": osnr_db,
        **ber_columns(np.array([point.log_ber for point in points])),
        "mixing_share": [point.mixing_share for point in points],
        **pd.DataFrame([study.operating_point(experiment) for experiment in experiments]),
    }
    return study.described(pd.DataFrame(columns), study.band_cautions(densities[0]), experiments)


def ber_curve(
    scenario: Scenario,
    osnr_db: OsnrValues = None,
    *,
    method: str = "linearized",
    client: Any = None,
) -> pd.DataFrame:
    """The bit-error ratio at each OSNR, averaged over the pattern.

    With no `osnr_db` the scenario's own OSNR is used, or else that of the link's amplifiers.
    The columns are `osnr_db`, `ber`, `log10_ber` (which holds where `ber` underflows to 0), `q_db`,
    `relative_error` (the estimated numerical error of `ber`), `delta_rad`, `threshold_ma` and
    `sampling_offset_ps`. `attrs` says how the curve was made, and holds its warnings.
    """
    study = Study(scenario, method, ("linear", "phase-aware", "simulated"))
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
    return study.described(pd.concat(tables, ignore_index=True))


def required_osnr(scenario: Scenario, target_ber: float, *, method: str = "linearized") -> float:
    """The lowest OSNR in dB that gives `target_ber`. An error says so if none does."""
    if not (isinstance(target_ber, numbers.Real) and 0 < target_ber < 0.5):
        raise InputError(f"target_ber must be a number above 0 and below 0.5, not {target_ber!r}.")
    study = Study(scenario, method, ("linear", "phase-aware"))
    lowest, highest = OSNR_RANGE_DB
    reach_db = levels.highest_osnr_db(study.system, study.meter)
    highest = min(highest, reach_db + min(study.system.phase_shift.osnr_offset_db, 0))

    def excess(osnr_db: Real) -> Real:
        """ln(-ln BER) rises almost linearly with the OSNR in dB."""
        log_ber = study.log_ber(levels.densities_at(study.system, study.meter, osnr_db))
        return np.log(np.clip(-log_ber, 1e-300, 1e300) / -log(target_ber))

    low, at_low = None, 0.0
    for scan in ([lowest, 0, 5, 10, 15, 20, 25], [30, 35, 40, 50, 60, 80, 100]):
        scan = np.unique(np.minimum(scan, highest)).astype(float)
        for high, at_high in zip(scan, excess(scan), strict=True):
            if at_high < 0:
                low, at_low = high, at_high
                continue
            if low is None:
                raise InputError(f"target_ber = {target_ber:g} is met even at {high:g} dB of OSNR.")
            from scipy.optimize import brentq  # slow to import, and needed only here

            root = brentq(lambda value: excess(np.array([value]))[0], low, high, xtol=1e-5)
            study.warn()
            return float(root)  # pyright: ignore
    raise InputError(
        f"target_ber = {target_ber:g} is out of reach: the BER is still "
        f"{target_ber ** np.exp(at_low):.2e} at the highest OSNR, {highest:.1f} dB."
    )
