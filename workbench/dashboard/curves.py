"""Points, curves and required OSNRs, which most changes leave as they are and sessions share."""

import math
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import replace
from threading import Lock
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd

from ..errors import TargetOutOfReachError, collected, warn
from ..methods.table import METHODS
from ..model.idle_keys import IdleKeys
from ..model.scenario import Scenario
from ..studies.curves import ber_curve, required_osnr
from ..system.conversion import system_of
from ..system.description import System
from ..system.osnr import osnr_scale
from .state import Settings

Result = TypeVar("Result")
# The method whose answer is shown until a slower one's is ready.
QUICK_METHOD = "linearized"
_KEPT_RESULTS = 1024
_READ_BY_SOME = {key for method in METHODS.values() for key in method.reads}
_results: OrderedDict[object, Any] = OrderedDict()
_lock = Lock()


def _remembered(key: object, compute: Callable[[], Result]) -> Result:
    """A result that is remembered raises its warnings again.

    Idle keys are no part of the key, so their warnings are left to the page.
    """
    with _lock:
        if (found := _results.get(key)) is not None:
            _results.move_to_end(key)
    if found is None:
        with collected() as raised:
            result = compute()
        cautions = [caution for caution in raised if not isinstance(caution, IdleKeys)]
        if isinstance(result, pd.DataFrame):
            result.attrs["warnings"] = [caution.text for caution in cautions]
            result.attrs["warning_kinds"] = [caution.kind for caution in cautions]
        found = cast(Any, result), cautions
        with _lock:
            _results[key] = found
            while len(_results) > _KEPT_RESULTS:
                _results.popitem(last=False)
    for caution in found[1]:
        warn(caution)
    return found[0]


def _as_read_by(scenario: Scenario, method: str) -> Scenario:
    """With the keys that the method ignores at their defaults."""
    defaults = {}
    for name in _READ_BY_SOME - METHODS[method].reads.keys():
        owner, key, _ = scenario._locate(name)
        if getattr(owner, key) != (default := type(owner).param[key].default):
            defaults[name] = default
    return scenario.updated(defaults) if defaults else scenario


class Answers:
    """One method's results for a scenario. `system` is the scenario's, if that is at hand."""

    def __init__(
        self, scenario: Scenario, settings: Settings, method: str, system: System | None = None
    ) -> None:
        self.method, self._settings = METHODS[method], settings
        self._scenario = _as_read_by(scenario, method)
        if system is None or self._scenario is not scenario:
            system = system_of(self._scenario)
        self._system = system
        anywhere = replace(system, noise=replace(system.noise, osnr_db=None))
        # Equal for scenarios that differ only in where they stand on the method's curve.
        self.key = anywhere, scenario.name, scenario.assumed, method
        self._keys = {
            "point": (self.key, "point", system.noise.osnr_db),
            "curve": (self.key, "curve", settings.osnr_from_db, settings.osnr_to_db),
            "required": (self.key, "required", settings.target_ber),
        }

    def has(self, result: str) -> bool:
        """Whether the "point", the "curve" or the "required" OSNR is remembered."""
        with _lock:
            return self._keys[result] in _results

    def is_quick(self, result: str) -> bool:
        return self.method.quick or self.has(result)

    def axis_db(self) -> np.ndarray:
        """The OSNRs of the curve, as far as the amplifiers' own noise lets them go."""
        last_db = min(self._settings.osnr_to_db, osnr_scale(self._system).highest_usable_db)
        first_db = min(self._settings.osnr_from_db, last_db - 1)
        return np.linspace(first_db, last_db, self.method.plot_points)

    def point(self) -> pd.DataFrame:
        """At the scenario's own OSNR."""
        return _remembered(
            self._keys["point"], lambda: ber_curve(self._scenario, method=self.method.name)
        )

    def curve(self) -> pd.DataFrame:
        return _remembered(
            self._keys["curve"],
            lambda: ber_curve(self._scenario, self.axis_db(), method=self.method.name),
        )

    def required_db(self) -> float:
        """NaN where no OSNR gives the target."""

        def find() -> float:
            target_ber = self._settings.target_ber
            try:
                return required_osnr(self._scenario, target_ber, method=self.method.name)
            except TargetOutOfReachError:
                return math.nan

        return _remembered(self._keys["required"], find)
