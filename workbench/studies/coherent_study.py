"""A coherent scenario and a method, and the tables that they give."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from math import isinf, log
from typing import Any

import numpy as np
import pandas as pd

from ..errors import Caution, InputError, TargetOutOfReachError
from ..methods.coherent.base import Budget
from ..methods.coherent.columns import budget_log_ber, budget_table
from ..methods.coherent.egn import EGN
from ..methods.table import COHERENT_METHODS, coherent_method, refused
from ..model.idle_keys import idle_cautions
from ..model.noise import OSNR_RANGE_DB
from ..model.scenario import Scenario
from ..runtime.progress import progress_of
from ..system.coherent import CoherentScale, CoherentSystem, coherent_scales
from .study import described, labels_of, use_of

# A slow method is asked again until the answer is this near to where it was asked.
_BRIDGED_DB, _MOST_CORRECTIONS = 0.3, 5


@dataclass(frozen=True)
class Point:
    osnr_db: float
    system: CoherentSystem


class CoherentStudy:
    """`question` are the fields of `Use` that describe the call."""

    def __init__(self, scenario: Scenario, method: str | None, **question: bool) -> None:
        self.scenario, self.method = scenario, coherent_method(scenario, method)
        (self.scale,) = coherent_scales(scenario)
        if reason := self.method.refusal(system := self.scale.own):
            raise refused(reason, (m for m in COHERENT_METHODS.values() if not m.refusal(system)))
        self._idle = idle_cautions(scenario, use_of(self.method, **question))

    def point(self, osnr_db: float | None, scale: CoherentScale | None = None) -> Point:
        point = Point(*(scale or self.scale).at(osnr_db))
        system = point.system
        impaired = system.chain.kerr_per_w or system.linear.crosstalk
        lasers = system.receiver.laser_linewidth_hz or system.receiver.oscillator_linewidth_hz
        if isinf(point.osnr_db) and not (impaired or lasers or system.receiver.own_noise):
            raise InputError(
                "this scenario has no noise at all: give an OSNR (--osnr, or noise.osnr_db), "
                "noise.noise_figure_db on a link with spans, or receiver.transceiver_snr_db."
            )
        return point

    def table(self, points: Sequence[Point], client: Any, for_ber: bool = False) -> pd.DataFrame:
        answer, budgets = self.method.ber_budget if for_ber else self.method.budget, []
        for point in points:
            progress_of("points")(len(budgets) / len(points))
            budgets.append(answer(point.system, client))
        return self._table(points, budgets)

    def _table(self, points: Sequence[Point], budgets: list[Budget]) -> pd.DataFrame:
        systems, offset_db = (
            [point.system for point in points],
            self.scenario.calibration.power_offset_db,
        )
        if self.scenario.transmitter.nonlinear_phase_rad is not None:
            offset_db = 0.0  # no meter is involved
        found, cautions = budget_table(systems[0].constellation, budgets)
        powers_dbm = 10 * np.log10([system.power_w * 1e3 for system in systems]) - offset_db
        where = {
            "launch_power_dbm": np.round(powers_dbm, 10) + 0.0,
            "channel": [system.channel + 1 for system in systems],
            "frequency_thz": [system.frequency_hz / 1e12 for system in systems],
            "osnr_db": [point.osnr_db for point in points],
        }
        about = {
            "nonlinear_phase_rad": max(system.nonlinear_phase_rad for system in systems),
            "samples_per_symbol": max(budget.samples_per_symbol for budget in budgets),
            "steps": max(budget.steps for budget in budgets),
        }
        table = pd.concat([pd.DataFrame(where), found], axis=1)
        return self.described(table, cautions, about)

    def described(
        self, table: pd.DataFrame, cautions: Sequence[Caution], about: dict[str, Any]
    ) -> pd.DataFrame:
        about = labels_of(self.scenario, self.method) | about
        return described(table, [*self._idle, *cautions], about)

    def require_bits(self) -> None:
        if not self.scale.own.constellation.levels:
            raise InputError("Gaussian symbols carry no bits, and have no BER: ask for the SNR.")

    def required_point(self, target_ber: float, client: Any) -> pd.DataFrame:
        """One row. A slow method is asked near the answer of egn, whose curve bridges the rest."""
        self.require_bits()
        quick = self.method.budget if self.method.quick else EGN.estimate
        constellation = self.scale.own.constellation

        @cache
        def guide(osnr_db: float) -> Budget:
            return quick(self.point(osnr_db).system)

        def needed_db(more_noise: float = 0.0, depth_ratio: float = 1.0) -> float:
            def depth(osnr_db: float) -> float:
                budget = guide(osnr_db)
                moved = replace(budget, nli=max(budget.nli + more_noise, -0.9 * budget.ase))
                return -budget_log_ber(constellation, [moved])[0] * depth_ratio

            return _osnr_for_depth(depth, target_ber, self.scale.highest_db)

        try:
            osnr_db = needed_db()
        except TargetOutOfReachError:
            if self.method.quick:
                raise
            osnr_db = min(40.0, self.scale.highest_db)
        for _ in range(_MOST_CORRECTIONS):
            point = self.point(osnr_db)
            budget, own = self.method.ber_budget(point.system, client), guide(osnr_db)
            if budget.columns.get("upper_bound"):
                raise InputError(
                    f"{self.method.name} saw no errors near a BER of {target_ber:g}: raise "
                    "numerics.time_budget_s, or use auto."
                )
            more_noise = budget.total - own.total
            moved = replace(own, nli=own.nli + more_noise)
            found, guided = budget_log_ber(constellation, [budget, moved])
            osnr_db = needed_db(more_noise, found / guided)
            if abs(osnr_db - point.osnr_db) < _BRIDGED_DB:
                break
        table = self._table([point], [budget])
        row, ends = table.iloc[0], {}
        for end in ("low", "high") if "ber_high" in table else ():
            ratio = log(max(row[f"ber_{end}"], 1e-300)) / guided if row["ber"] else found / guided
            try:
                ends[f"required_osnr_{end}_db"] = needed_db(more_noise, ratio)
            except TargetOutOfReachError:
                ends[f"required_osnr_{end}_db"] = np.inf
        kept = [key for key in ("launch_power_dbm", "channel", "snr_db", "method") if key in table]
        result = pd.DataFrame([{"required_osnr_db": osnr_db, **ends, **row[kept].to_dict()}])
        result.attrs = table.attrs
        return result


def _osnr_for_depth(depth: Any, target_ber: float, highest_db: float) -> float:
    """Where -ln BER, which rises with the OSNR, meets the target."""
    from scipy.optimize import brentq  # slow to import, and needed only here

    lowest_db, highest_db = OSNR_RANGE_DB[0], min(OSNR_RANGE_DB[1], highest_db)
    if depth(highest_db) < -log(target_ber):
        raise TargetOutOfReachError(
            f"target_ber = {target_ber:g} is out of reach: the BER is still "
            f"{np.exp(-depth(highest_db)):.2e} at the highest OSNR, {highest_db:.1f} dB."
        )
    if depth(lowest_db) > -log(target_ber):
        raise TargetOutOfReachError(
            f"target_ber = {target_ber:g} is met even at {lowest_db:g} dB of OSNR."
        )
    return float(
        brentq(lambda x: log(depth(x) / -log(target_ber)), lowest_db, highest_db, xtol=2e-5)
    )  # pyright: ignore
