"""The controls of the scenario, grouped by model."""

from collections.abc import Callable
from functools import partial
from math import log10
from typing import Any

import pandas as pd
import panel as pn

from ..errors import InputError
from ..model.conditions import Use
from ..model.idle_keys import idle_keys
from ..model.link import Fiber
from ..plots.model import GRID
from . import narrow
from .fields import Field, parsed, shown
from .session import Session, Snapshot
from .style import GROUP_CSS, TABLE_CSS, button, error_html, text

WIDTH = 330
_GROUPS = {
    "noise": ("Noise", ["osnr_db", "loading", "polarizations"]),
    "transmitter": ("Transmitter", ["launch_power_dbm", "modulation", "pulse"]),
    "link": ("Link", ["spans"]),
    "receiver": ("Receiver", ["optical_bandwidth_ghz", "electrical_bandwidth_ghz"]),
    "calibration": ("Calibration", ["delta_rad", "phi0_rad"]),
    "numerics": ("Numerics", []),
}
_SLIDERS = {
    "noise.osnr_db": (4, 26, 0.1),
    "transmitter.launch_power_dbm": (-10, 10, 0.1),
    "link.spans": (0, 50, 1),
    "receiver.optical_bandwidth_ghz": (10, 100, 0.5),
    "receiver.electrical_bandwidth_ghz": (5, 40, 0.25),
    "calibration.delta_rad": (-1, 1, 0.01),
}
# Edited elsewhere, or fixed by the dashboard's bounds on its jobs.
_LEFT_OUT = {"fibers", "sections", "osnr_definition", "method", "time_budget_s"}
_COLUMNS = {
    "length_km": "Length\nkm",
    "loss_db_km": "Loss\ndB/km",
    "dispersion_ps_nm_km": "D\nps/nm/km",
    "slope_ps_nm2_km": "Slope\ndD/dλ",
    "gamma_w_km": "γ\n1/W/km",
}


class FiberTable:
    """The fibres of every section, a row each."""

    def __init__(self, session: Session) -> None:
        self.session, self._names = session, []
        self.message = text(visible=False, margin=(0, 10))
        self.table: Any = pn.widgets.Tabulator(
            pd.DataFrame(columns=list(_COLUMNS), dtype=object),
            titles=_COLUMNS,
            show_index=False,
            sortable=False,
            selectable=False,
            editors=dict.fromkeys(_COLUMNS, {"type": "input", "selectContents": True}),  # noqa: RUF024
            text_align="right",
            layout="fit_columns",
            theme="simple",
            sizing_mode="stretch_width",
            margin=(4, 10),
            css_classes=["fibres"],
            stylesheets=[TABLE_CSS],
        )
        self.table.on_edit(self._edited)
        self.sections = text(visible=False, margin=(0, 10))
        buttons = (
            button("Add fibre", partial(self._resize, 1)),
            button("Remove last", partial(self._resize, -1)),
        )
        self.parts = [self.table, self.sections, self.message, pn.Row(*buttons, margin=(0, 10))]

    def _try(self, name: str, value: Callable[[], Any]) -> None:
        try:
            self.session.change({name: value()})
            self.message.visible = False
        except InputError as error:
            self.message.param.update(object=error_html(error), visible=True)
            self.show()

    def _edited(self, event: Any) -> None:
        typed = str("" if event.value is None else event.value).strip() or None
        name = f"{self._names[event.row]}.{event.column}"
        self._try(name, partial(parsed, typed, name))

    def _resize(self, by: int) -> None:
        fibers = self.session.scenario.link.fibers
        self._try("link.fibers", lambda: [*fibers, Fiber(length_km=1)] if by > 0 else fibers[:-1])

    def show(self) -> None:
        link, rows, notes = self.session.scenario.link, {}, []
        for index, section in enumerate([link, *link.sections]):
            prefix = f"link.sections[{index - 1}]" if index else "link"
            notes += [f"From row {len(rows) + 1}: a section of {section.spans} spans."] * bool(
                index
            )
            for position, fiber in enumerate(section.fibers):
                values = {key: getattr(fiber, key) for key in _COLUMNS}
                if fiber.loss_db is not None and fiber.length_km:
                    values["loss_db_km"] = round(fiber.loss_db / fiber.length_km, 5)
                rows[f"{prefix}.fibers[{position}]"] = [shown(value) for value in values.values()]
        self._names = list(rows)
        if self.table.value.to_numpy().tolist() != list(rows.values()):
            self.table.value = pd.DataFrame(
                list(rows.values()), columns=list(_COLUMNS), dtype=object
            )
        self.sections.param.update(object=" ".join(notes), visible=bool(notes))


def _group(title: str, parts: list[Any], collapsed: bool, css_class: str) -> Any:
    header = text(title, margin=(4, 4), height=16, align="center")
    look = {"sizing_mode": "stretch_width", "margin": (0, 0, 2, 0), "stylesheets": [GROUP_CSS]}
    card = pn.Card(*([] if collapsed else parts), header=header, collapsed=collapsed, **look)

    # Until a group is opened its controls stay off the page, which each change to them lays out.
    def fill(_event: object) -> None:
        if not card.objects:
            card.objects = parts

    card.param.watch(fill, "collapsed")
    if css_class.startswith("group"):
        card.styles = {"border-top": f"1px solid {GRID}"}
    card.css_classes = [*card.css_classes, css_class]
    return card


class Sidebar:
    def __init__(self, session: Session) -> None:
        self.session, self.fields, self.fibers = session, {}, FiberTable(session)
        groups = []
        for part, (title, first) in _GROUPS.items():
            model = type(getattr(session.scenario, part))
            rest = [key for key in model._keys() if key not in (*first, *_LEFT_OUT)]
            shown_first, folded = (
                [p for key in keys for p in self._field(part, model, key).parts]
                for keys in (first, rest)
            )
            shown_first += self.fibers.parts if part == "link" else []
            if first:
                folded = [
                    *shown_first,
                    _group('<span class="muted">More</span>', folded, True, f"more-{part}"),
                ]
            groups.append(_group(f"<b>{title}</b>", folded, not first, f"group-{part}"))
        styles = {"background": "white", "overflow-y": "auto", "overflow-x": "hidden"}
        self.layout = pn.Column(
            *groups,
            width=WIDTH,
            sizing_mode="stretch_height",
            styles=styles,
            stylesheets=[narrow.SIDEBAR],
        )

    def _field(self, part: str, model: Any, key: str) -> Field:
        name = f"{part}.{key}"
        field = Field(
            name,
            model.param[key],
            lambda value: self.session.change({name: value}),
            slider=_SLIDERS.get(name),
        )
        self.fields[name] = field
        return field

    def show(self, snapshot: Snapshot | None, uses: list[Use]) -> None:
        """A control is disabled if its key is idle in all the `uses` that the page makes of it."""
        first, *others = (idle_keys(self.session.scenario, use) for use in uses)
        effective: dict[str, float | None] = {}
        if snapshot is not None:
            system, detector = snapshot.system, snapshot.system.detector
            effective = {
                "noise.osnr_db": system.noise.osnr_db,
                "transmitter.launch_power_mw": system.launch.power_w * 1e3,
                "transmitter.launch_power_dbm": 10 * log10(system.launch.power_w * 1e3),
                "transmitter.nonlinear_phase_rad": system.nonlinear_phase_rad,
                "receiver.optical_bandwidth_ghz": detector.optical.width_hz / 1e9 or None,
                "receiver.electrical_bandwidth_ghz": None
                if detector.electrical.shape == "none"
                else detector.electrical.width_hz / 1e9,
                "receiver.delay_ps": detector.delay_s * 1e12 or None,
            }
        for name, field in self.fields.items():
            part, key = name.split(".")
            field.show(getattr(getattr(self.session.scenario, part), key), effective.get(name))
            # While the scenario is refused, any control may be the one that mends it.
            idle = snapshot is not None and name in first and all(name in each for each in others)
            field.show_idle(first[name].when if idle else None)
        self.fibers.show()
