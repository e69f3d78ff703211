"""BER against OSNR."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
import panel as pn

from ...errors import InputError, quiet, warn
from ...methods.table import METHODS
from ...model.conditions import Use
from ...model.noise import NoiseModel
from ...plots.charts import ber_chart, curve_series
from ...plots.figures import Chart
from ...plots.model import Series
from ...studies.curves import ber_curve
from .. import curves, narrow
from ..fields import Field
from ..jobs import Action
from ..notices import concerning, warn_again
from ..session import Session, Snapshot
from ..state import CURVE_METHODS, MAX_PINNED
from ..style import button
from .base import BackgroundTask, Slot, View, toolbar

METHOD_LABELS = {name: METHODS[name].label for name in CURVE_METHODS}
FEC_LIMITS = {"Soft-decision FEC, 2e-2": 2e-2, "Hard-decision FEC, 3.8e-3": 3.8e-3}
_SIMULATED_BERS = (1e-3, 1e-5, 1e-7, 1e-9)
_SIMULATION = {"numerics.precision": 0.25, "numerics.time_budget_s": 40}
_CHOICE_CSS = """
.choices { margin: 0; }
.choices__inner { min-height: 24px; padding: 0 4px; font-size: 12px; background: white; }
.choices__input { margin: 0; padding: 3px 0; font-size: 12px; background: white; }
.choices__list--multiple .choices__item { margin: 2px 3px 0 0; padding: 1px 8px; font-size: 11px; }
.choices__list--dropdown { z-index: 20; }
  .choices__list--dropdown .choices__item { font-size: 12px; padding: 5px; }
"""


def _simulation_key(snapshot: Snapshot) -> object:
    return curves.curve_key(snapshot.scenario.updated({"calibration.delta_rad": 0}))


class BerView(View):
    def __init__(self, session: Session, refresh: Callable[[], None]) -> None:
        super().__init__(session, refresh)
        self.slot, self.background = Slot("ber"), BackgroundTask()
        self.simulated: tuple[object, pd.DataFrame | None] = None, None
        self._first: tuple[Snapshot, pd.DataFrame] | None = None
        self.definition = Field(
            "noise.osnr_definition",
            NoiseModel.param.osnr_definition,
            lambda value: session.change({"noise.osnr_definition": value}),
            labels={"in_band": "in-band", "out_of_band": "out-of-band"},
            width=215,
            message=self.message,
        )
        options = {label: name for name, label in METHOD_LABELS.items()}
        self.compared: Any = pn.widgets.MultiChoice(
            options=options,
            placeholder="Compare with…",
            width=400,
            margin=(2, 12, 2, 0),
            css_classes=["compared"],
            stylesheets=[_CHOICE_CSS, narrow.FITTING],
        )
        self.compared.param.watch(
            lambda e: setattr(session.settings, "compared", ",".join(e.new)), "value"
        )
        self.layout = pn.Column(
            toolbar(
                self.setting("method", 245, labels=METHOD_LABELS, field_width=175),
                self.compared,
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
            sizing_mode="stretch_both",
            styles={"min-height": "0"},
            stylesheets=[narrow.TALL],
        )

    def _compared(self, names: str) -> list[str]:
        return [name for name in names.split(",") if name in CURVE_METHODS]

    def uses(self) -> list[Use]:
        others = *self._compared(self.session.settings.compared), "rare-event"
        return super().uses() + [self._use(method) for method in others]

    def show_settings(self) -> None:
        super().show_settings()
        self.definition.show(self.session.scenario.noise.osnr_definition)
        self.compared.value = self._compared(self.session.settings.compared)

    def _pin(self) -> None:
        pinned, now = self.session.extras.pinned, self.session.snapshot()
        if len(pinned) >= MAX_PINNED:
            raise InputError(f"{MAX_PINNED} curves are pinned already: unpin them first.")
        if self._first is None or (self._first[0].system, self._first[0].settings.method) != (
            now.system,
            now.settings.method,
        ):
            raise InputError("the curve is still being computed.")
        system, method = now.system, METHODS[now.settings.method].label
        label = (
            f"Pin {len(pinned) + 1}: {len(system.chain.spans)} spans, "
            f"{system.nonlinear_phase_rad:.2f} rad, {method}"
        )
        self.session.extras.pinned = pinned | {label: self._first[1]}

    def _simulate(self) -> None:
        snapshot = self.session.snapshot()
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
                    osnr_db = curves.required_db(scenario, guide)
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
        self.background.cancel()
        self.background.show_cautions([])

    def _chart(
        self, snapshot: Snapshot, lines: dict[str, pd.DataFrame], point: pd.DataFrame
    ) -> Chart:
        chart = ber_chart(lines, title=snapshot.scenario.name[:120])
        definition, series = snapshot.scenario.noise.osnr_definition, list(chart.series)
        for colour, (label, table) in enumerate(snapshot.pinned.items(), len(lines)):
            other = table.attrs.get("osnr_definition") or definition
            series += curve_series(
                label + f" ({other} OSNR)" * (other != definition), table, colour, "dashed"
            )
        if snapshot.measured is not None:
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
        settings = snapshot.settings
        floor = min(1e-15, settings.target_ber / 100)
        return replace(
            chart,
            series=series,
            x_range=(settings.osnr_from_db, settings.osnr_to_db),
            y_range=(floor, 0.5),
            levels=FEC_LIMITS if settings.fec_limits else {},
        )

    def work(self, snapshot: Snapshot) -> Iterator[Action]:
        scenario, settings = snapshot.scenario, snapshot.settings
        if self.simulated[0] not in (None, self.simulated[0] and _simulation_key(snapshot)):
            self.simulated = None, None
            yield self._drop_simulation
        methods = list(dict.fromkeys([settings.method, *self._compared(settings.compared)]))
        for name in list(methods):
            if reason := METHODS[name].refusal(snapshot.system):
                methods.remove(name)
                warn(f"{METHOD_LABELS[name]} is not drawn: {reason}")
        for label, table in {**snapshot.pinned, "Measured": snapshot.measured}.items():
            warn_again(label, table)
        point, lines = ber_curve(scenario, method=settings.method), {}
        for method in methods:
            if lines and not METHODS[method].quick:  # show what there is meanwhile
                yield partial(self.slot.show, self._chart(snapshot, lines, point))
            with concerning(f"{METHOD_LABELS[method]} curve"):
                lines[METHOD_LABELS[method]] = curves.curve(scenario, settings, method)
            self._first = snapshot, next(iter(lines.values()))
        yield partial(self.slot.show, self._chart(snapshot, lines, point))
