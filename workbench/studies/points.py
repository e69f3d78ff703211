"""What the studies share: the methods by name, the operating points, and the cautions."""

import reprlib
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, warn
from ..model.base import checked, suggestion
from ..model.noise import NoiseModel
from ..model.scenario import Scenario
from ..physics.experiment import Experiment
from ..physics.grid import Real
from ..physics.steps import total_steps
from ..pipeline import levels
from ..pipeline.cautions import accuracy_cautions, pattern_cautions, phase_shift_cautions
from ..pipeline.conversion import system_of
from ..pipeline.decisions import Decisions, Evaluator
from ..pipeline.experiments import noise_band
from ..pipeline.methods import METHODS
from ..pipeline.phase_aware import PhaseAware, phase_aware, refusal
from ..pipeline.phase_shift import phase_shift_rad
from ..pipeline.trust import model_error_db, trust_cautions

MAX_POINTS = 10_000
ALL_KINDS = ("linear", "phase-aware", "simulated")
_BITS_AT_ONCE = 8192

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


def check_method(method: str, kinds: tuple[str, ...]) -> None:
    if not isinstance(method, str) or method not in METHODS:
        hint = suggestion(str(method), METHODS)
        raise InputError(f"method {reprlib.repr(method)} is not known. {hint}")
    if METHODS[method].kind not in kinds:
        able = ", ".join(name for name, entry in METHODS.items() if entry.kind in kinds)
        raise InputError(f"method {method!r} cannot answer this. Allowed here: {able}.")


class Study:
    """A scenario and a method. It is frozen when made, so later edits do not reach it."""

    def __init__(
        self, scenario: Scenario, method: str = "linearized", kinds: tuple[str, ...] = ("linear",)
    ) -> None:
        check_method(method, kinds)
        self.method = method
        self.system = system_of(scenario)
        if METHODS[method].kind == "phase-aware" and (reason := refusal(self.system)):
            raise InputError(reason)
        self.precision, self.time_budget_s = (
            scenario.numerics.precision,
            scenario.numerics.time_budget_s,
        )
        self.name, self.assumed = scenario.name, scenario.assumed

    @cached_property
    def meter(self) -> levels.Meter:
        return levels.meter_of(self.system)

    @cached_property
    def evaluator(self) -> Evaluator:
        return Evaluator(self.system, METHODS[self.method])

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

    def penalized(self, densities: Real) -> Real:
        """The noise that the model needs to match a receiver with a back-to-back penalty."""
        if not (offset_db := self.system.phase_shift.osnr_offset_db):
            return densities
        osnr_db = self.meter.osnr_db(densities) - offset_db
        return levels.densities_at(self.system, self.meter, osnr_db)

    def delta_rad(self, densities: Real) -> Real:
        return phase_shift_rad(self.system, densities)

    def decide(self, densities: Real) -> Decisions:
        return self.evaluator.decide(self.penalized(densities), self.delta_rad(densities))

    def groups(self, points: int) -> list[slice]:
        """Points are worked in groups, which bounds the memory of a long curve."""
        size = max(1, _BITS_AT_ONCE // len(self.system.launch.pattern))
        return [slice(start, start + size) for start in range(0, points, size)]

    def phase_aware(self, densities: Real) -> list[PhaseAware]:
        return [phase_aware(self.evaluator, point) for point in self.penalized(densities)]

    def log_ber(self, densities: Real) -> Real:
        if METHODS[self.method].kind == "phase-aware":
            return np.array([point.log_ber for point in self.phase_aware(densities)])
        parts = self.groups(len(densities))
        return np.concatenate([self.decide(densities[part]).log_ber for part in parts])

    def trust(self, densities: Real) -> tuple[Real, list[str]]:
        """The estimated error of the linearization in dB at each point, and what to say of it."""
        errors_db = model_error_db(self.system, densities)
        return errors_db, trust_cautions(self.system, errors_db)

    def operating_point(self, experiment: Experiment) -> dict[str, float]:
        rate_hz, width_hz = self.system.launch.symbol_rate_hz, experiment.noise_bandwidth_hz
        threshold_a = float(np.mean(experiment.thresholds_w)) * self.evaluator.amperes_per_watt
        grid_hz = experiment.samples_per_symbol * rate_hz
        return {
            "noise_bandwidth_ghz": (width_hz if np.isfinite(width_hz) else grid_hz) / 1e9,
            "threshold_ma": threshold_a * 1e3,
            "sampling_offset_ps": round((experiment.time_s - 0.5 / rate_hz) * 1e12, 9),
        }

    def band_cautions(self, densities: Real) -> list[str]:
        band = noise_band(self.system, densities)
        return [
            f"The noise in the fibres is taken to be {band.width_hz / 1e9:g} GHz wide, because no "
            "filter bounds it more narrowly, and the result depends on that width. Set "
            "link.inline_filter_ghz, or numerics.samples_per_symbol for another width."
        ] * (not band.bounded)

    def warn(self, more: Iterable[str] = ()) -> list[str]:
        cautions, shift = pattern_cautions(self.system), self.system.phase_shift
        if METHODS[self.method].kind == "linear":
            cautions += phase_shift_cautions(self.system)
            cautions += accuracy_cautions(self.system, self.evaluator.errors)
        elif self.system.line.kerr_per_w and (shift.delta_rad or shift.phi0_rad is not None):
            cautions.append(f"The method {self.method} ignores Δ: it holds what Δ stands in for.")
        cautions += dict.fromkeys(more)
        for caution in cautions:
            warn(caution)
        return cautions

    def described(
        self,
        table: pd.DataFrame,
        cautions: Iterable[str] = (),
        ran: Sequence[Experiment] = (),
        **more: object,
    ) -> pd.DataFrame:
        """The table, with how it was made in its `attrs`. `ran` are the experiments behind it."""
        resolutions = ran or [self.evaluator.propagation.resolution]
        table.attrs = {
            "scenario": self.name,
            "assumed": self.assumed,
            "method": self.method,
            "osnr_definition": self.system.analyser.definition,
            "nonlinear_phase_rad": self.system.nonlinear_phase_rad,
            "samples_per_symbol": max(each.samples_per_symbol for each in resolutions),
            "steps": max(total_steps(self.system.line, each.counts) for each in resolutions),
            "warnings": self.warn(cautions),
            **more,
        }
        return table
