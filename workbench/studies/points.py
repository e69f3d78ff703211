"""What the studies share: the methods by name, the operating points, and the cautions."""

import reprlib
import warnings
from collections.abc import Iterable
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, WorkbenchWarning
from ..model.base import checked, suggestion
from ..model.noise import NoiseModel
from ..model.scenario import Scenario
from ..physics.grid import Real
from ..physics.steps import total_steps
from ..pipeline import levels
from ..pipeline.cautions import accuracy_cautions, pattern_cautions
from ..pipeline.decisions import Decisions, Evaluator
from ..pipeline.system import system_of

MAX_POINTS = 10_000
METHODS = {"linearized": "adjoint", "rk4ip": "rk4ip"}

OsnrValues = float | Iterable[float] | None


def osnr_values(osnr_db: Any) -> Real:
    """One or several OSNRs in dB, checked."""
    if isinstance(osnr_db, np.ndarray):
        osnr_db = osnr_db.tolist()
    single = isinstance(osnr_db, str) or not isinstance(osnr_db, Iterable)
    given = [osnr_db] if single else list(islice(osnr_db, MAX_POINTS + 1))
    if not 0 < len(given) <= MAX_POINTS:
        raise InputError(f"osnr_db must hold from 1 to {MAX_POINTS:,} values.")
    parameter = NoiseModel.param.osnr_db
    return np.array([checked(parameter, np.nan if v is None else v, "osnr_db") for v in given])


class Study:
    """A scenario and a method. It is frozen when made, so later edits do not reach it."""

    def __init__(self, scenario: Scenario, method: str) -> None:
        if not isinstance(method, str) or method not in METHODS:
            hint = suggestion(str(method), METHODS)
            raise InputError(f"method {reprlib.repr(method)} is not known. {hint}")
        self.method = method
        self.system = system_of(scenario)
        self.name, self.assumed = scenario.name, scenario.assumed
        self.meter = levels.usual_meter(self.system)
        self._evaluator: Evaluator | None = None

    @property
    def evaluator(self) -> Evaluator:
        if self._evaluator is None:
            self._evaluator = Evaluator(self.system, METHODS[self.method])
        return self._evaluator

    def points(self, osnr_db: OsnrValues) -> tuple[Real, Real]:
        """OSNRs and the source densities that give them. None is the scenario's own OSNR."""
        osnr_db = self.system.noise.osnr_db if osnr_db is None else osnr_db
        if osnr_db is None:
            densities = levels.own_densities(self.system)
            return self.meter.osnr_db(densities), densities
        values = osnr_values(osnr_db)
        return values, levels.densities_at(self.system, self.meter, values)

    def one_point(self, osnr_db: float | None) -> tuple[float, Real]:
        values, densities = self.points(osnr_db)
        if len(values) > 1:
            raise InputError("osnr_db must be one number here, not several.")
        return float(values[0]), densities

    def delta_rad(self, densities: Real) -> Real:
        return np.full(len(densities), self.system.phase_shift.delta_rad)

    def decide(self, densities: Real) -> Decisions:
        return self.evaluator.decide(densities, self.delta_rad(densities))

    def warn(self) -> list[str]:
        cautions = pattern_cautions(self.system)
        cautions += accuracy_cautions(self.system, self.evaluator.errors)
        for caution in cautions:
            warnings.warn(caution, WorkbenchWarning, stacklevel=4)
        return cautions

    def described(self, table: pd.DataFrame, **more: object) -> pd.DataFrame:
        """The table, with how it was made in its `attrs`."""
        resolution = self.evaluator.propagation.resolution
        table.attrs.update(
            scenario=self.name,
            assumed=self.assumed,
            method=self.method,
            nonlinear_phase_rad=self.system.nonlinear_phase_rad,
            samples_per_symbol=resolution.samples_per_symbol,
            steps=total_steps(self.system.line, resolution.counts),
            warnings=self.warn(),
            **more,
        )
        return table
