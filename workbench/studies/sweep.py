"""Sweeps over a scenario's parameters."""

import itertools
import json
import math
import reprlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, quiet, warn
from ..model.scenario import Scenario
from ..physics.threads import workers as thread_count
from ..pipeline.cache import stage
from ..pipeline.conversion import system_of
from ..pipeline.methods import METHODS
from ..pipeline.monitor import progress_of
from . import pool
from .curves import ber_curve, check_target, required_osnr
from .points import ALL_KINDS, OsnrValues, check_method, osnr_values

MAX_SWEEP_POINTS = 100_000


@dataclass(frozen=True)
class Question:
    """What is asked at each point: the BER at `osnr_db`, or the OSNR that `target_ber` needs."""

    method: str
    osnr_db: tuple[float, ...] | None
    target_ber: float | None


@dataclass(frozen=True)
class _Answer:
    rows_json: str


def _rows(scenario: Scenario, question: Question) -> list[dict[str, Any]]:
    osnr_db, method = question.osnr_db, question.method
    if question.target_ber is not None:
        osnr_db = required_osnr(scenario, question.target_ber, method=method)
        # A simulation has found its answer already, and need not run once more.
        method = method if METHODS[method].kind != "simulated" else None
        if method is None:
            return [
                {"target_ber": question.target_ber, "required_osnr_db": osnr_db, "warnings": ""}
            ]
    curve = ber_curve(scenario, osnr_db, method=method)
    if question.target_ber is not None:
        curve = curve.drop(columns=["ber", "log10_ber", "q_db"]).rename(
            columns={"osnr_db": "required_osnr_db"}
        )
        curve.insert(0, "target_ber", question.target_ber)
    more = {
        "nonlinear_phase_rad": curve.attrs["nonlinear_phase_rad"],
        "warnings": " ".join(curve.attrs["warnings"]),
    }
    return [
        {str(key): value for key, value in row.items()} | more for row in curve.to_dict("records")
    ]


@stage("sweep point", _Answer)
def _answer(scenario_toml: str, question: Question) -> _Answer:
    """Finished points are small entries of their own, which outlast the covariances behind them."""
    return _Answer(json.dumps(_rows(Scenario.from_toml(scenario_toml), question)))


def answer_group(
    scenarios_toml: list[str], question: Question, threads: int | None
) -> list[list[dict[str, Any]]]:
    """The rows of points that share their propagation. A failure is a row too."""
    answers = []
    with quiet(), thread_count(threads):
        for text in scenarios_toml:
            try:
                if (
                    METHODS[question.method].kind == "simulated"
                ):  # its rounds are cached, and may go on
                    answers.append(_rows(Scenario.from_toml(text), question))
                else:
                    answers.append(json.loads(_answer(text, question).rows_json))
            except (InputError, ArithmeticError, MemoryError, np.linalg.LinAlgError) as error:
                answers.append([{"error": str(error) or type(error).__name__}])
    return answers


def _grid(scenario: Scenario, parameters: Mapping[str, Iterable[Any]]) -> list[dict[str, Any]]:
    if not isinstance(parameters, Mapping) or not parameters:
        raise InputError(
            'a sweep needs parameters by dotted name, such as {"link.spans": [10, 20]}.'
        )
    axes = {}
    for name, values in parameters.items():
        scenario._locate(name)
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise InputError(f"{name} must be given a list of values, not {reprlib.repr(values)}.")
        values = itertools.islice(values, MAX_SWEEP_POINTS + 1)
        axes[name] = [value.item() if isinstance(value, np.generic) else value for value in values]
    if not 0 < math.prod(map(len, axes.values())) <= MAX_SWEEP_POINTS:
        raise InputError(f"a sweep must have from 1 to {MAX_SWEEP_POINTS:,} points.")
    return [dict(zip(axes, point, strict=True)) for point in itertools.product(*axes.values())]


def question_of(method: str, osnr_db: OsnrValues, target_ber: float | None) -> Question:
    check_method(method, ALL_KINDS)
    if osnr_db is not None and target_ber is not None:
        raise InputError("give osnr_db or target_ber, not both.")
    values = None if osnr_db is None else tuple(osnr_values(osnr_db).tolist())
    return Question(method, values, None if target_ber is None else check_target(target_ber))


def answer_points(
    scenario: Scenario, points: list[dict[str, Any]], question: Question, client: Any
) -> pd.DataFrame:
    answers: dict[int, list[dict[str, Any]]] = {}
    groups: dict[object, dict[int, str]] = {}
    for index, point in enumerate(points):
        try:
            changed = scenario.updated(point)
            request, text = system_of(changed).request, changed.to_toml()
            # Simulations share nothing that takes long.
            shared = index if METHODS[question.method].kind == "simulated" else request
            groups.setdefault(shared, {})[index] = text
        except InputError as error:
            answers[index] = [{"error": str(error)}]
    members, progress = list(groups.values()), progress_of("sweep")
    jobs = [(list(group.values()), question) for group in members]
    with pool.completed(
        answer_group, jobs, client, lambda: progress(len(answers) / len(points))
    ) as results:
        for index, result in results:
            failure = (
                [[{"error": result}]] * len(members[index]) if isinstance(result, str) else result
            )
            answers.update(zip(members[index], failure, strict=True))
    table = pd.DataFrame(
        [point | row for index, point in enumerate(points) for row in answers[index]]
    )
    for column in (
        ("required_osnr_db",) if question.target_ber else ("osnr_db", "ber", "log10_ber", "q_db")
    ):
        table[column] = table.get(column, np.nan)
    for column in ("warnings", "error"):
        table[column] = table.pop(column).fillna("") if column in table else ""
    table.attrs = {
        "scenario": scenario.name,
        "assumed": scenario.assumed,
        "method": question.method,
        "osnr_definition": scenario.noise.osnr_definition,
        "parameters": list(points[0]),
    }
    return table


def sweep(
    scenario: Scenario,
    parameters: Mapping[str, Iterable[Any]],
    *,
    osnr_db: OsnrValues = None,
    target_ber: float | None = None,
    method: str = "linearized",
    client: Any = None,
) -> pd.DataFrame:
    """The BER, or the OSNR that `target_ber` needs, at every combination of `parameters`.

    Parameters are dotted names with their values, such as `{"link.spans": [10, 20]}`. There is a
    row for each combination and OSNR. A point that fails has NaN results and its reason in `error`;
    `warnings` holds each point's own. Finished points are cached, so a sweep that was stopped goes
    on when it is run again. The work goes to the local cores, or to the cluster of a Dask `client`.
    """
    question = question_of(method, osnr_db, target_ber)
    system_of(scenario)
    table = answer_points(scenario, _grid(scenario, parameters), question, client)
    cautions = []
    for column, what in (("error", "failed"), ("warnings", "have warnings")):
        if found := [text for text in table[column] if text]:
            cautions.append(
                f"{len(found)} of {len(table)} rows {what}; see the column {column}. "
                f"The first: {found[0]}"
            )  # pyright: ignore
            warn(cautions[-1])
    table.attrs["warnings"] = cautions
    return table
