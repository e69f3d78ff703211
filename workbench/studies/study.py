"""What the studies share: a scenario frozen for one question, and the table that answers it."""

from collections.abc import Iterable
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from ..errors import Caution, InputError, warn
from ..methods.base import Method, Result
from ..methods.linearized.decisions import Coverage, LinearizedModel
from ..methods.table import METHODS, gaussian_noise_method, method_name
from ..model.base import checked
from ..model.conditions import Use
from ..model.idle_keys import idle_cautions
from ..model.noise import NoiseModel
from ..model.scenario import Scenario
from ..optics.grid import Real
from ..propagation.steps import total_steps
from ..runtime.threads import computed_once
from ..system.conversion import system_of
from ..system.osnr import OperatingPoints, OsnrScale, osnr_scale
from ..system.pattern_length import pattern_cautions

MAX_POINTS = 10_000

OsnrValues = float | Iterable[float] | None


def osnr_values(osnr_db: Any, most: int = MAX_POINTS) -> Real:
    """One or several OSNRs in dB, checked."""
    if isinstance(osnr_db, np.ndarray):
        osnr_db = osnr_db.tolist()
    single = isinstance(osnr_db, str) or not isinstance(osnr_db, Iterable)
    given = [osnr_db] if single else list(islice(osnr_db, most + 1))
    if not 0 < len(given) <= most:
        raise InputError(f"osnr_db must hold from 1 to {most:,} values.")
    parameter = NoiseModel.param.osnr_db
    return np.array([checked(parameter, np.nan if v is None else v, "osnr_db") for v in given])


def use_of(method: Method, **question: bool) -> Use:
    """`question` are the fields of `Use` that describe the call."""
    readers: dict[str, list[str]] = {}
    for other in METHODS.values():
        for key in other.reads:
            readers.setdefault(key, []).append(other.name)
    return Use(method.name, method.reads, readers, **question)


class Study:
    """A scenario and a method. It is frozen when made, so later edits do not reach it.

    `question` are the fields of `Use` that describe the call, and so decide which keys are idle.
    """

    def __init__(self, scenario: Scenario, method: Method, **question: bool) -> None:
        self.system, self.method = system_of(scenario), method
        if reason := method.refusal(self.system):
            raise InputError(reason)
        self.name, self.assumed = scenario.name, scenario.assumed
        self._idle = idle_cautions(scenario, use_of(method, **question))

    @computed_once
    def scale(self) -> OsnrScale:
        return osnr_scale(self.system)

    def points(self, osnr_db: OsnrValues) -> OperatingPoints:
        """None is the scenario's own OSNR."""
        return self.scale.own() if osnr_db is None else self.scale.at(osnr_values(osnr_db))

    def one_point(self, osnr_db: float | None) -> OperatingPoints:
        if len(points := self.points(osnr_db)) > 1:
            raise InputError("osnr_db must be one number here, not several.")
        return points

    def cautions(self, result: Result) -> list[Caution]:
        return list(dict.fromkeys([*self._idle, *pattern_cautions(self.system), *result.cautions]))

    def table(self, result: Result) -> pd.DataFrame:
        """The result's table, with how it was made in its `attrs`. Its cautions are warned of."""
        cautions, table = self.cautions(result), result.table
        for caution in cautions:
            warn(caution)
        table.attrs = {
            "scenario": self.name,
            "assumed": self.assumed,
            "method": self.method.name,
            "osnr_definition": self.system.analyser.definition,
            "nonlinear_phase_rad": self.system.nonlinear_phase_rad,
            "samples_per_symbol": max(
                (each.samples_per_symbol for each in result.ran_on), default=0
            ),
            "steps": max(
                (total_steps(self.system.chain, e.counts) for e in result.ran_on), default=0
            ),
            "warnings": [caution.text for caution in cautions],
            "warning_kinds": [caution.kind for caution in cautions],
            **result.about,
        }
        return table


def with_optical_noise(points: OperatingPoints) -> OperatingPoints:
    """For questions about the optical noise itself."""
    if points.noiseless:
        raise InputError(
            "this scenario has no optical noise to show: give an OSNR, or noise.amplifier_nsp or "
            "noise.noise_figure_db on a link with loss."
        )
    return points


def linearized_study(
    scenario: Scenario,
    method: str | None = "linearized",
    data: Coverage = "every bit",
    **question: bool,
) -> tuple[Study, LinearizedModel]:
    """For questions about the covariance of the noise, and the currents that it gives."""
    chosen = gaussian_noise_method(method_name(scenario, method))
    study = Study(scenario, chosen, **question)
    return study, chosen.model(study.system, data)
