"""Sweeps over one or two parameters, and the search for the best design."""

import html
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import panel as pn

from ...errors import InputError, quiet
from ...methods.table import METHODS
from ...plots.tables import heat_map, label_of, line_chart
from ...studies.optimum import Optimum, optimize
from ...studies.sweep import sweep
from .. import narrow
from ..curves import QUICK_METHOD
from ..headline import power_html
from ..jobs import Action
from ..limits import MAX_SPANS
from ..session import Session, Snapshot
from ..state import SWEEPS, Settings
from ..style import button, text
from .base import BackgroundTask, Slot, View, grid, toolbar

_LABELS = {name: label_of(name) for name in SWEEPS}
_MAX_LINES = 5


def _axes(settings: Settings) -> dict[str, list[float]]:
    if settings.sweep_x == settings.sweep_y:
        raise InputError("choose two different parameters.")
    axes = {}
    for axis in ("sweep_x", "sweep_y"):
        name, first, last = (getattr(settings, axis + end) for end in ("", "_from", "_to"))
        if name == "link.spans" and max(first, last) > MAX_SPANS:
            raise InputError(f"the dashboard takes up to {MAX_SPANS} spans; Python takes more.")
        if name in SWEEPS:
            values = np.linspace(first, last, settings.sweep_points)
            axes[name] = np.unique(values.round(0 if name == "link.spans" else 6)).tolist()
    return axes


def _key(snapshot: Snapshot) -> object:
    asked = {
        key: value
        for key, value in snapshot.settings._to_table().items()
        if key.startswith(("sweep", "method", "target"))
    }
    return snapshot.system, asked


class SweepView(View):
    def __init__(self, session: Session, refresh: Callable[[], None]) -> None:
        super().__init__(session, refresh)
        self.lines, self.map, self.background = (
            Slot("sweep-lines"),
            Slot("sweep-map", visible=False),
            BackgroundTask(),
        )
        self.notes = text(margin=(2, 6), css_classes=["sweep-notes"])
        self._asked: object = None
        self.plots = grid([self.lines.layout, self.map.layout])
        rows = [
            [
                self.setting(axis, 270, labels=_LABELS, field_width=195),
                self.setting(f"{axis}_from", 110, field_width=56),
                self.setting(f"{axis}_to", 95, field_width=56),
            ]
            for axis in ("sweep_x", "sweep_y")
        ]
        rows[0] += [
            self.setting("sweep_points", 100, field_width=40),
            self.setting("sweep_result", 180, field_width=118),
        ]
        rows[1] += [
            button("Run sweep", self.guarded(lambda: self._run(session.snapshot())), primary=True),
            button("Find best power and dispersion", self.guarded(self._optimize)),
            *self.background.parts,
        ]
        self.layout = pn.Column(
            *(toolbar(*row) for row in rows),
            self.message,
            self.notes,
            self.background.notices,
            self.plots,
            sizing_mode="stretch_both",
            stylesheets=[narrow.TALL],
        )
        session.settings.param.watch(self._offer_range, ["sweep_x", "sweep_y"])

    def _offer_range(self, *events: Any) -> None:
        for event in events:
            if event.new in SWEEPS:
                ends = f"{event.name}_from", f"{event.name}_to"
                self.session.settings.param.update(dict(zip(ends, SWEEPS[event.new], strict=True)))

    def _run(self, snapshot: Snapshot, only_quick: bool = False) -> None:
        """The quick method's sweep comes before that of a slow one."""
        settings, axes = snapshot.settings, _axes(snapshot.settings)
        target = settings.target_ber if settings.sweep_result == "required OSNR" else None
        chosen = METHODS[settings.method]

        def by(method: str, notes: str = "") -> Action:
            table = sweep(snapshot.scenario, axes, target_ber=target, method=method)
            return partial(self._show, table, _key(snapshot), notes)

        def job() -> Iterator[Action]:
            if not chosen.quick and only_quick:
                yield by(QUICK_METHOD, f"<b>Quick answer.</b> Run sweep gives {chosen.label}.")
                return
            if not chosen.quick:
                with quiet():  # its warnings would outlive it
                    first = by(QUICK_METHOD, f"<b>Quick answer,</b> not yet {chosen.label}.")
                yield first
            yield by(chosen.name)

        self._mark(False, "")
        self._asked = _key(snapshot)
        self.background.start(job)

    def _mark(self, current: bool, notes: str) -> None:
        self.plots.styles = self.plots.styles | {"opacity": "1" if current else "0.35"}
        self.notes.object = notes

    def _show(self, table: pd.DataFrame, key: object, notes: str) -> None:
        (x, *others), by_ber = table.attrs["parameters"], "required_osnr_db" not in table
        goal = "BER" if by_ber else f"OSNR for BER {key[1]['target_ber']:g}"  # pyright: ignore
        title, shown = f"{goal}, {METHODS[table.attrs['method']].label}", table
        if others:
            values = table[others[0]].unique()
            chosen = values[
                np.linspace(0, len(values) - 1, min(len(values), _MAX_LINES)).round().astype(int)
            ]
            shown = table.loc[table[others[0]].isin(list(chosen))]
            self.map.show(
                heat_map(
                    table, x, others[0], "log10_ber" if by_ber else "required_osnr_db", title=title
                )
            )
        self.map.layout.visible = bool(others)
        column = "ber" if by_ber else "required_osnr_db"
        self.lines.show(
            line_chart(
                shown, x, column, by=others[0] if others else None, title=title, log_y=by_ber
            )
        )
        self._mark(True, notes)

    def _optimize(self) -> None:
        snapshot = self.session.snapshot()
        if not any(snapshot.system.noise.own):
            raise InputError(
                "the best power balances amplifier noise against the Kerr effect: first "
                "clear the OSNR and set a noise figure, under Noise, More."
            )
        scenario = snapshot.scenario.updated({"noise.osnr_db": None})

        def found(best: Optimum) -> None:
            values = "; ".join(
                f"{label_of(name)} {value:.4g}" for name, value in best.values.items()
            )
            method = METHODS[best.points.attrs["method"]].label.lower()
            words = (
                f"<b>Best: {html.escape(values)}.</b> BER {power_html(best.log10_ber)} at "
                f"{best.osnr_db:.2f} dB, {method}. "
            )
            self.notes.object = words

        def job() -> Iterator[Action]:
            yield partial(found, optimize(scenario, method="phase-aware"))

        self._asked = _key(snapshot)
        self.background.start(job)

    def _outdated(self) -> None:
        self.background.cancel()
        self._mark(False, "These plots are of earlier settings. Press Run sweep.")

    def work(self, snapshot: Snapshot) -> Iterator[Action]:
        if self._asked is None:
            yield self.guarded(partial(self._run, snapshot, only_quick=True))
        elif self._asked != _key(snapshot):
            yield self._outdated
