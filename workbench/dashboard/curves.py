"""Whole curves and required OSNRs, which most changes leave as they are and sessions share."""

import math
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import replace
from threading import Lock
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from ..errors import TargetOutOfReachError, collected, warn
from ..methods.table import METHODS
from ..model.idle_keys import idle_cautions
from ..model.scenario import Scenario
from ..studies.curves import ber_curve, required_osnr
from ..studies.study import use_of
from ..system.conversion import system_of
from ..system.osnr import osnr_scale
from .state import Settings

Result = TypeVar("Result")
_KEPT_RESULTS = 256
_results: OrderedDict[object, Any] = OrderedDict()
_lock = Lock()


def _remembered(key: object, compute: Callable[[], Result]) -> Result:
    """A result that is remembered raises its warnings again."""
    with _lock:
        if (found := _results.get(key)) is not None:
            _results.move_to_end(key)
    if found is None:
        with collected() as cautions:
            found = compute(), cautions
        with _lock:
            _results[key] = found
            while len(_results) > _KEPT_RESULTS:
                _results.popitem(last=False)
    for caution in found[1]:
        warn(caution)
    return found[0]


def curve_key(scenario: Scenario) -> object:
    """Equal for scenarios that differ only in where they stand on the curve."""
    system = system_of(scenario)
    anywhere = replace(system, noise=replace(system.noise, osnr_db=None))
    return anywhere, scenario.name, scenario.assumed


def _key(scenario: Scenario, method: str) -> object:
    """Idle keys leave the system as it is, but not its warnings."""
    use = use_of(METHODS[method], osnr_given=True)
    return curve_key(scenario), method, tuple(idle_cautions(scenario, use))


def osnr_axis(scenario: Scenario, settings: Settings, method: str) -> np.ndarray:
    """The OSNRs of a curve, as far as the amplifiers' own noise lets them go."""
    last_db = min(settings.osnr_to_db, osnr_scale(system_of(scenario)).highest_usable_db)
    first_db = min(settings.osnr_from_db, last_db - 1)
    return np.linspace(first_db, last_db, METHODS[method].plot_points)


def curve(scenario: Scenario, settings: Settings, method: str) -> pd.DataFrame:
    key = _key(scenario, method), settings.osnr_from_db, settings.osnr_to_db
    return _remembered(
        key, lambda: ber_curve(scenario, osnr_axis(scenario, settings, method), method=method)
    )


def required_db(scenario: Scenario, settings: Settings) -> float:
    """NaN where no OSNR gives the target."""

    def find() -> float:
        try:
            return required_osnr(scenario, settings.target_ber, method=settings.method)
        except TargetOutOfReachError:
            return math.nan

    return _remembered((_key(scenario, settings.method), settings.target_ber), find)
