"""The fit of any few keys: those that are offered, and the words and plots of its result."""

import html
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import param

from ...model.base import Model
from ...model.link import Fiber, Link, Section
from ...model.scenario import Scenario
from ...plots.calibration import calibration_chart
from ...plots.figures import Chart, Plot
from ...plots.model import Series
from ...plots.tables import label_of
from ...studies.calibration.calibrate import calibrate
from ...studies.calibration.points import AXES
from ...studies.calibration.result import Calibrated
from ..detection import Detection
from ..style import fixed, remarks_html, table_html

_PARTS = "noise", "calibration", "receiver", "transmitter"
_VALUES = {"snr_db": "SNR (dB)", "snr_01nm_db": "SNR (dB in 0.1 nm)", "ber": "BER"}


@dataclass(frozen=True)
class Outcome:
    """What the Calibration view shows. `scenario` is the calibrated one, if there is a fit."""

    words: str
    fit: Plot
    residuals: Plot | None = None
    shift: Plot | None = None
    scenario: Scenario | None = None


def offered_keys(detection: Detection) -> dict[str, str]:
    """The continuous keys, by their labels."""
    tables: list[tuple[str, str, type[Model]]] = [
        (part, "", Scenario.param[part].class_)  # pyright: ignore
        for part in _PARTS
    ]
    tables += [("link.fibers", ", every fibre", Fiber), ("link.sections", ", every span", Section)]
    offered = {}
    for path, reach, model in [*tables, ("link", "", Link)]:
        for key in model._keys():
            parameter = model.param[key]
            is_continuous = type(parameter) is param.Number and not detection.lacks(parameter)
            if is_continuous and not (model is Link and key in Section._keys()):
                offered[parameter.label + reach] = f"{path}.{key}"
    return offered


def _most_swept(table: pd.DataFrame) -> str:
    return max((key for key in AXES if key in table), key=lambda key: len(set(table[key].dropna())))


def measured_chart(table: pd.DataFrame | None) -> Chart:
    """The points as they were read."""
    if table is None:
        return Chart("No measurements yet", "", "", [])
    x, y = _most_swept(table), next(key for key in _VALUES if key in table)
    curves = list(table.groupby(table.get("curve", lambda _: "")))[:8]
    series = [
        Series(str(name) or "Measured", rows[x], rows[y], "square", colour)
        for colour, (name, rows) in enumerate(curves, 1)
    ]
    return Chart("Measured, and not yet fitted", label_of(x), _VALUES[y], series, y == "ber")


def _result_html(result: Calibrated, labels: dict[str, str]) -> str:
    def digits(value: float) -> str:
        return f"{value:.4g}".replace("-", "−")

    values = table_html(
        {
            "Key": [labels.get(name, name) for name in result.values],
            "Value": map(digits, result.values.values()),
            "95 % interval": [" to ".join(map(digits, ends)) for ends in result.intervals.values()],
        }
    )
    return (
        f'<div class="fitted">{values}</div><p>{len(result.residuals)} points, by '
        f"{html.escape(result.method)}. Residuals {fixed(result.rms_db, 3)} dB rms. "
        f'<b class="left-out">Each point left out is predicted to '
        f"{fixed(result.left_out_rms_db, 3) or 'an unknown number of'} dB rms.</b></p>"
        + remarks_html(result.warnings)
    )


def _residual_chart(result: Calibrated, x: str) -> Chart:
    points = result.residuals.loc[~result.residuals["upper_bound"]]
    series = [
        Series("Fitted with all", points[x], points["residual_db"], "square", 2),
        Series("Left out", points[x], points["left_out_residual_db"], "circle", 3),
    ]
    sizes = np.abs(np.concatenate([each.columns["y"] for each in series]))
    reach = 1.2 * float(sizes[np.isfinite(sizes)].max(initial=0.02))
    title = "Residuals, measured less predicted"
    return Chart(title, label_of(x), "dB", series, y_range=(-reach, reach), levels={"": 0.0})


def fitted_outcome(
    scenario: Scenario, measured: pd.DataFrame, keys: list[str], detection: Detection
) -> Outcome:
    """By the scenario's own method."""
    result, x = calibrate(scenario, measured, keys), _most_swept(measured)
    chart = calibration_chart(result, against=x if x in result.residuals else None)
    labels = {name: label for label, name in offered_keys(detection).items()}
    return Outcome(
        _result_html(result, labels),
        replace(chart, title="Calibrated model · shaded: where 95 % of new points should fall"),
        _residual_chart(result, _most_swept(result.residuals)),
        scenario=result.scenario,
    )
