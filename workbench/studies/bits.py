"""The single decisions behind a BER: each bit's error ratio, and the pdf of the current."""

from collections.abc import Iterable
from math import log
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from ..methods.columns import ber_columns
from ..methods.linearized.decisions import Decisions, LinearizedModel
from ..methods.linearized.method import decisions_at, result_of
from ..methods.linearized.trust import own_error_db, trust_check
from ..model.scenario import Scenario
from ..receivers.mgf import log_density, log_mean_exp
from ..runtime.progress import progress_of
from ..system.osnr import OperatingPoints
from .study import MAX_POINTS, Study, linearized_study


def _trusted_table(
    study: Study,
    model: LinearizedModel,
    point: OperatingPoints,
    decisions: Decisions,
    columns: dict[str, Any],
    **more: float,
) -> pd.DataFrame:
    trust = trust_check(model, point, own_error_db(model, point, decisions.log_ber))
    about = {
        "osnr_db": float(point.osnr_db[0]),
        **more,
        "model_error_db": float(trust.errors_db[0]),
    }
    return study.table(result_of(model, pd.DataFrame(columns), *trust.cautions, **about))


def ber_per_bit(
    scenario: Scenario, osnr_db: float | None = None, *, method: str = "linearized"
) -> pd.DataFrame:
    """One row for each decision of the pattern; DQPSK has two `branch`es a symbol.

    `digit` is the pattern's, and `high` says if the current should be above the threshold.
    """
    study, model = linearized_study(
        scenario, method, osnr_given=osnr_db is not None, shows_currents=True
    )
    point = study.one_point(osnr_db)
    decisions = decisions_at(model, point)
    branch, symbol = np.indices(decisions.signs.shape).reshape(2, -1)
    columns = {
        "symbol": symbol,
        "branch": branch,
        "digit": [int(study.system.launch.pattern[index]) for index in symbol],
        "high": decisions.signs.ravel() > 0,
        "signal_ma": decisions.currents.constant.ravel() * 1e3,
        "mean_ma": decisions.currents.mean.ravel() * 1e3,
        "std_ma": np.sqrt(decisions.currents.variance).ravel() * 1e3,
        "threshold_ma": decisions.threshold_a[0, branch] * 1e3,
        **ber_columns(decisions.log_errors.ravel()),
    }
    return _trusted_table(study, model, point, decisions, columns)


def _currents_ma(current_ma: Iterable[float]) -> np.ndarray:
    try:
        values = np.array(current_ma, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        values = np.zeros(0)
    if values.ndim > 1 or not 0 < values.size <= MAX_POINTS or not np.isfinite(values).all():
        raise InputError(f"current_ma must hold from 1 to {MAX_POINTS:,} finite numbers.")
    return values


def current_pdf(
    scenario: Scenario,
    osnr_db: float | None = None,
    *,
    current_ma: Iterable[float] | None = None,
    method: str = "linearized",
) -> pd.DataFrame:
    """The pdf of the sampled current, per mA, for the bits that should be low and high.

    `pdf_low` and `pdf_high` each integrate to 1; `log10_pdf_low` and `log10_pdf_high` hold where
    they underflow. Without `current_ma`, 121 currents span both.
    """
    study, model = linearized_study(
        scenario, method, osnr_given=osnr_db is not None, shows_currents=True
    )
    point = study.one_point(osnr_db)
    decisions = decisions_at(model, point)
    currents = decisions.currents[0]
    if current_ma is None:
        reach = 6 * np.sqrt(currents.variance)
        values = 1e3 * np.linspace(
            (currents.mean - reach).min(), (currents.mean + reach).max(), 121
        )
    else:
        values = _currents_ma(current_ma)
    log_pdf = np.empty((values.size, *decisions.signs.shape))
    group = max(1, 1024 // decisions.signs.size)
    for start in range(0, values.size, group):
        part = slice(start, start + group)
        log_pdf[part] = log_density(currents, values[part, None, None] * 1e-3) + log(1e-3)
        progress_of("pdf")(min(1, part.stop / values.size))
    columns = {"current_ma": values}
    for name, bits in (("low", decisions.signs < 0), ("high", decisions.signs > 0)):
        mean = log_mean_exp(log_pdf[:, bits]) if bits.any() else np.full(values.size, np.nan)
        columns |= {f"pdf_{name}": np.exp(mean), f"log10_pdf_{name}": mean / log(10)}
    threshold_ma = float(decisions.threshold_a.mean() * 1e3)
    return _trusted_table(study, model, point, decisions, columns, threshold_ma=threshold_ma)
