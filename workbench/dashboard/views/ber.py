"""BER against OSNR."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
import panel as pn

from ...errors import InputError, quiet, warn
from ...methods.base import MODEL_IN_DOUBT
from ...methods.table import METHODS
from ...model.conditions import Use
from ...model.noise import NoiseModel
from ...plots.charts import ber_chart, curve_series, with_uncertainty
from ...plots.figures import Chart
from ...plots.model import Series
from ...studies.curves import ber_curve
from .. import narrow
from ..curves import QUICK_METHOD, Answers
from ..detection import Detection
from ..fields import Field
from ..headline import uncertainty_text
from ..jobs import Action
from ..notices import concerning, warn_again
from ..session import Session, Snapshot
from ..state import CURVE_METHODS, MAX_PINNED, Settings, compared_methods, drawn_methods, is_along
from ..style import CHOICE_CSS, button
from .base import BackgroundTask, Slot, View, column, toolbar

FEC_LIMITS = {"Soft-decision FEC, 2e-2": 2e-2, "Hard-decision FEC, 3.8e-3": 3.8e-3}
_SIMULATED_BERS = (1e-3, 1e-5, 1e-7, 1e-9)
_SIMULATION = {"numerics.precision": 0.25, "numerics.time_budget_s": 40}


def _method_groups() -> dict[str, dict[str, str]]:
    """Names by label, under each heading."""
    groups: dict[str, dict[str, str]] = {}
    for name in CURVE_METHODS:
        groups.setdefault(METHODS[name].group, {})[METHODS[name].label] = name
    return groups


def _simulation_key(snapshot: Snapshot) -> object:
    return snapshot.answers("rare-event").key


def _drawable(snapshot: Snapshot) -> list[str]:
    methods = drawn_methods(snapshot.settings)
    return [name for name in methods if not snapshot.answers(name).refusal]


def _curve(snapshot: Snapshot, method: str) -> pd.DataFrame:
    # Beside a better curve, the gap itself shows how far off the quick one is.
    beside_better = method == QUICK_METHOD and not METHODS[snapshot.settings.method].quick
    with concerning(f"{METHODS[method].label} curve", [MODEL_IN_DOUBT] * beside_better):
        return snapshot.answers(method).curve()


def _title(snapshot: Snapshot, first: pd.DataFrame | None) -> str:
    parts = [snapshot.scenario.name[:120]]
    if first is None:
        parts.append("quick answer")
    elif "ber_high" in first:
        parts.append("errors counted among the neighbours")
    elif "uncertainty_db" in first:
        parts.append(f"shaded: {uncertainty_text(max(first['uncertainty_db']))} at most")
    return " · ".join(filter(None, parts))


class BerView(View):
    def __init__(self, session: Session, refresh: Callable[[], None]) -> None:
        super().__init__(session, refresh)
        self.slot, self.background = Slot("ber"), BackgroundTask()
        self.simulated: tuple[object, pd.DataFrame | None] = None, None
        self.definition = Field(
            "noise.osnr_definition",
            NoiseModel.param.osnr_definition,
            lambda value: session.change({"noise.osnr_definition": value}),
            labels={"in_band": "in-band", "out_of_band": "out-of-band"},
            width=215,
            message=self.message,
        )
        groups = _method_groups()
        # A list that takes several choices has no headings, so each group has its own.
        self.compared: list[Any] = [
            pn.widgets.MultiChoice(
                options=options,
                placeholder=f"{group}…" if index else "Compare with…",
                width=230,
                margin=(2, 12, 2, 0),
                css_classes=["compared"],
                stylesheets=[CHOICE_CSS, narrow.FITTING],
            )
            for index, (group, options) in enumerate(groups.items())
        ]
        for choice in self.compared:
            choice.param.watch(self._compare, "value")
        self.layout = column(
            toolbar(
                self.setting("method", 245, groups=groups, field_width=175),
                *self.compared,
                self.definition.widget,
            ),
            toolbar(
                self.setting("osnr_from_db", 125, field_width=44),
                self.setting("osnr_to_db", 110, field_width=44),
                self.setting("target_ber", 150, field_width=60),
                self.setting("fec_limits", 80),
                button("Pin curve", self.guarded(self._pin)),
                button("Unpin all", lambda: setattr(session.extras, "pinned", {})),
                button("Add simulation points", self.guarded(self._simulate), primary=True),
                *self.background.parts,
            ),
            self.message,
            self.background.notices,
            self.slot.layout,
        )

    def _compare(self, event: Any) -> None:
        settings = self.session.settings
        before = compared_methods(settings)
        kept = [name for name in before if name in event.new or name not in event.obj.values]
        if (names := list(dict.fromkeys([*kept, *event.new]))) != before:
            settings.compared = ",".join(names)

    def methods(self, settings: Settings, detection: Detection) -> list[str]:
        return drawn_methods(settings)

    def uses(self) -> list[Use]:
        return [*super().uses(), self._use("rare-event")]

    def show_settings(self) -> None:
        super().show_settings()
        self.definition.show(self.session.scenario.noise.osnr_definition)
        names = compared_methods(self.session.settings)
        for choice in self.compared:
            choice.value = [name for name in names if name in choice.values]

    def _pin(self) -> None:
        pinned, now = self.session.extras.pinned, self.session.snapshot()
        if len(pinned) >= MAX_PINNED:
            raise InputError(f"{MAX_PINNED} curves are pinned already: unpin them first.")
        answers = now.answers(now.settings.method)
        if not answers.has("curve"):
            raise InputError("the curve is still being computed.")
        system, method = now.system, answers.label
        label = (
            f"Pin {len(pinned) + 1}: {len(system.chain.spans)} spans, "
            f"{system.nonlinear_phase_rad:.2f} rad, {method}"
        )
        with quiet():  # they stay with the table
            curve = answers.curve()
        self.session.extras.pinned = pinned | {label: curve}

    def _simulate(self) -> None:
        snapshot = self.session.snapshot()
        if snapshot.system.neighbours:
            raise InputError("among neighbours, the points of the method auto are simulated.")
        key = _simulation_key(snapshot)
        scenario = snapshot.scenario.updated(_SIMULATION | {"calibration.delta_rad": 0})

        def arrived(table: pd.DataFrame) -> None:
            self.simulated = key, table
            self.refresh()

        def job() -> Iterator[Action]:
            guide, points = snapshot.settings.copy(), []
            guide.method = (
                "linearized" if METHODS["phase-aware"].refusal(snapshot.system) else "phase-aware"
            )
            for guide.target_ber in _SIMULATED_BERS:
                with quiet():  # the guide only places the points
                    osnr_db = Answers(scenario, guide, guide.method).required_db()
                if pd.notna(osnr_db):
                    with concerning("Simulation"):
                        at_db = round(osnr_db - 0.05, 1)
                        points.append(ber_curve(scenario, at_db, method="rare-event"))
                    yield partial(arrived, pd.concat(points, ignore_index=True))
            if not points:
                raise InputError("this link reaches no BER of 1e-3 or below to simulate.")

        self.simulated = key, None
        self.background.start(job)

    def _drop_simulation(self) -> None:
        self.simulated = None, None
        self.background.cancel()
        self.background.show_cautions([])

    def _chart(self, snapshot: Snapshot) -> Chart:
        """Of the curves that are quick or remembered. The others keep an empty place."""
        settings, methods = snapshot.settings, _drawable(snapshot)
        ready = [name for name in methods if snapshot.answers(name).is_quick("curve")]
        if settings.method not in ready:
            methods, ready = list(dict.fromkeys([*methods, QUICK_METHOD])), [*ready, QUICK_METHOD]
        tables = {name: _curve(snapshot, name) for name in dict.fromkeys(ready)}
        empty = pd.DataFrame({"osnr_db": [], "ber": []})
        lines = {snapshot.answers(name).label: tables.get(name, empty) for name in methods}
        chart = ber_chart(lines, title=_title(snapshot, tables.get(settings.method)))
        chosen = snapshot.answers(settings.method)
        with quiet():  # the figures on top give its warnings
            point = (chosen if chosen.is_quick("point") else snapshot.answers(QUICK_METHOD)).point()
        definition = snapshot.scenario.noise.osnr_definition
        banded = {snapshot.answers(name).label for name in methods if not METHODS[name].quick}
        series = [
            with_uncertainty(line, lines[line.label])
            if line.label in banded and line.low is None
            else line
            for line in chart.series
        ]
        for colour, (label, table) in enumerate(snapshot.pinned.items(), len(lines)):
            other = table.attrs.get("osnr_definition") or definition
            series += curve_series(
                label + f" ({other} OSNR)" * (other != definition), table, colour, "dashed"
            )
        if snapshot.measured is not None and is_along(snapshot.measured, "osnr_db", "ber"):
            for colour, (name, table) in enumerate(
                list(snapshot.measured.groupby(snapshot.measured.get("curve", lambda _: "")))[:8], 4
            ):
                series += curve_series(str(name) or "Measured", table, colour)
        key, simulated = self.simulated
        if simulated is not None and key == _simulation_key(snapshot):
            series += curve_series(
                f"Simulation, noise {simulated['noise_bandwidth_ghz'].max():g} GHz wide",
                simulated,
                6,
            )
        series.append(Series("Operating point", point["osnr_db"], point["ber"], "diamond", 0))
        floor = min(1e-15, settings.target_ber / 100)
        return replace(
            chart,
            series=series,
            x_range=(settings.osnr_from_db, settings.osnr_to_db),
            y_range=(floor, 0.5),
            levels=FEC_LIMITS if settings.fec_limits else {},
        )

    def work(self, snapshot: Snapshot) -> Iterator[Action]:
        if self.simulated[0] not in (None, self.simulated[0] and _simulation_key(snapshot)):
            yield self._drop_simulation
        for name in drawn_methods(snapshot.settings):
            if reason := snapshot.answers(name).refusal:
                warn(f"{METHODS[name].label} is not drawn: {reason}")
        for label, table in {**snapshot.pinned, "Measured": snapshot.measured}.items():
            warn_again(label, table)
        yield partial(self.slot.show, self._chart(snapshot))

    def slow(self, snapshot: Snapshot) -> list[Callable[[], Action]]:
        def with_curve(method: str) -> Action:
            _curve(snapshot, method)
            return partial(self.slot.show, self._chart(snapshot))

        slow = [name for name in _drawable(snapshot) if not METHODS[name].quick]
        return [partial(with_curve, name) for name in slow]
