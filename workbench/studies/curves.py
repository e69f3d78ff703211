"""The BER against the OSNR."""

from typing import Any

import numpy as np
import pandas as pd

from ..model.scenario import Scenario
from ..physics.grid import Real
from ..pipeline.cautions import phase_aware_cautions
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
    trusted = errors_db <= ALARM_DB[study.system.launch.modulation]
    return study.described(curve.assign(model_error_db=errors_db, trusted=trusted), cautions)
