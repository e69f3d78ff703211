"""Whole curves and required OSNRs, which most changes leave as they are and sessions share."""

import math
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import replace
from threading import Lock
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from ..errors import InputError
from ..model.scenario import Scenario
from ..pipeline import levels
from ..pipeline.conversion import system_of
from ..pipeline.methods import METHODS
from ..pipeline.solvers import SOLVERS
from ..studies.curves import ber_curve
from ..studies.required import required_osnr
from .state import Settings

Result = TypeVar("Result")
_KEPT_RESULTS = 256
_results: OrderedDict[object, Any] = OrderedDict()
_lock = Lock()


def _remembered(key: object, compute: Callable[[], Result]) -> Result:
    with _lock:
        if key in _results:
            _results.move_to_end(key)
            return _results[key]
    result = compute()
    with _lock:
        _results[key] = result
        while len(_results) > _KEPT_RESULTS:
            _results.popitem(last=False)
    return result


def curve_key(scenario: Scenario) -> object:
    """Equal for scenarios that differ only in where they stand on the curve."""
    system = system_of(scenario)
    anywhere = replace(system, noise=replace(system.noise, osnr_db=None))
    return anywhere, scenario.name, scenario.assumed


def is_slow(method: str) -> bool:
    solver = SOLVERS[METHODS[method].solver]
    return METHODS[method].kind != "linear" or solver.dense or solver.samples_noise


def osnr_axis(scenario: Scenario, settings: Settings, method: str) -> np.ndarray:
    """The OSNRs of a curve, as far as the amplifiers' own noise lets them go."""
    system = system_of(scenario)
    reach_db = levels.highest_osnr_db(system, levels.meter_of(system))
    last_db = min(settings.osnr_to_db, reach_db + min(system.phase_shift.osnr_offset_db, 0))
    points = 8 if SOLVERS[METHODS[method].solver].samples_noise else 15 if is_slow(method) else 29
    return np.linspace(min(settings.osnr_from_db, last_db - 1), last_db, points)


def curve(scenario: Scenario, settings: Settings, method: str) -> pd.DataFrame:
    key = curve_key(scenario), method, settings.osnr_from_db, settings.osnr_to_db
    return _remembered(
        key, lambda: ber_curve(scenario, osnr_axis(scenario, settings, method), method=method)
    )


def required_db(scenario: Scenario, settings: Settings) -> float:
    """NaN where no OSNR gives the target."""

    def find() -> float:
        try:
            return required_osnr(scenario, settings.target_ber, method=settings.method)
        except InputError as error:
            if not str(error).startswith("target_ber"):
                raise
            return math.nan

    return _remembered((curve_key(scenario), settings.method, settings.target_ber), find)
