"""Measurements, and the fit of φ₀ to them."""

import html
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import panel as pn

from ...errors import InputError, quiet
from ...files.headings import QUANTITIES
from ...files.measurements import parse_measurements
from ...methods.linearized.phase_shift import mean_phase_difference_rad
from ...model.conditions import Use
from ...model.scenario import Scenario
from ...plots.charts import ber_chart
from ...plots.figures import Chart, Plot
from ...plots.model import Series
from ...studies.fit import Fit, fit_calibration
from ...system.conversion import system_of
from ...system.osnr import osnr_scale
from .. import narrow
from ..curves import Answers
from ..detection import Detection
from ..jobs import Action
from ..limits import check_upload
from ..notices import concerning, warn_again
from ..session import Session, Snapshot
from ..state import MAX_MEASURED_POINTS, Settings
from ..style import CARD, FIELD_CSS, button, error_html, text
from .base import BackgroundTask, Slot, View, grid

PAPER_PHI0_RAD = 0.31
_OPTION_LABELS = {
    "quantity": "Quantity",
    "columns": "Columns",
    "osnr_unit": "OSNR unit",
    "sheet": "Sheet",
}
_INVITATION = (
    '<span class="muted">Upload or paste BER against OSNR, and φ₀ is fitted to it. '
    "Until then the plots use the scenario's φ₀, or the paper's 0.31.</span>"
)


def _result_html(fit: Fit) -> str:
    low, high = fit.phi0_interval_rad
    lines = [
        f'<b class="phi0">φ₀ = {fit.phi0_rad:.3f} rad</b> (95 %: {low:.3f} to {high:.3f}), '
        f"rms {fit.rms_decades:.2f} decades."
    ]
    if fit.osnr_offset_interval_db is not None:
        low, high = fit.osnr_offset_interval_db
        lines.append(f"OSNR offset {fit.osnr_offset_db:.2f} dB ({low:.2f} to {high:.2f}).")
    if fit.second is not None and not fit.ambiguous:
        lines.append(f"A second minimum, at {fit.second.phi0_rad:.3f} rad, is ruled out.")
    return " ".join(lines)


def _in_fields(message: str) -> str:
    """The readers name the command's options, which are fields here."""
    for option, label in _OPTION_LABELS.items():
        message = message.replace(f"--{option.replace('_', '-')}", f"the field “{label}”")
    return message


class CalibrationView(View):
    def __init__(self, session: Session, refresh: Callable[[], None]) -> None:
        super().__init__(session, refresh)
        self.slots, self.background = (
            [Slot(name) for name in ("fit", "delta", "residuals")],
            BackgroundTask(),
        )
        self.fit: Fit | None = None
        self._content: bytes | str | None = None
        self.upload: Any = pn.widgets.FileInput(
            margin=(2, 0), css_classes=["measurements"], sizing_mode="stretch_width"
        )
        self.pasted: Any = pn.widgets.TextAreaInput(
            placeholder="or paste rows here, such as\n10  2.1e-3",
            height=52,
            max_length=200_000,
            margin=(2, 0),
            sizing_mode="stretch_width",
            css_classes=["pasted"],
        )
        look = {
            "margin": (2, 8, 2, 0),
            "stylesheets": [FIELD_CSS],
            "styles": {"--field-width": "84px"},
        }
        self.options: dict[str, Any] = {
            "quantity": pn.widgets.Select(options=["detect", *QUANTITIES], width=138, **look),
            "columns": pn.widgets.TextInput(placeholder="such as 1, 3", width=140, **look),
            "osnr_unit": pn.widgets.TextInput(placeholder="detect", width=150, **look),
            "sheet": pn.widgets.TextInput(width=124, **look),
        }
        for option, label in _OPTION_LABELS.items():
            self.options[option].param.update(label=label, css_classes=[option])
        self.upload.param.watch(self.guarded(lambda: self._read(self.upload.value)), "value")
        for option in self.options.values():
            option.param.watch(self.guarded(lambda: self._read(self._content)), "value")
        self.result = text(_INVITATION, margin=(4, 6))
        self.apply = button("Use this φ₀", self.guarded(self._apply), disabled=True)
        inputs = pn.Column(
            self.upload,
            self.pasted,
            pn.FlexBox(*self.options.values(), sizing_mode="stretch_width"),
            pn.FlexBox(
                button(
                    "Fit pasted rows",
                    self.guarded(lambda: self._read(self.pasted.value_input or self.pasted.value)),
                    primary=True,
                ),
                self.apply,
                button("Clear", lambda: setattr(session.extras, "measured", None)),
                self.setting("fit_offset", 150),
                *self.background.parts,
                sizing_mode="stretch_width",
            ),
            sizing_mode="stretch_both",
            margin=3,
            stylesheets=[narrow.TALL, narrow.FULL_WIDTH],
            styles=CARD
            | {"padding": "6px 10px", "overflow-y": "auto", "min-width": "0", "min-height": "0"},
        )
        self.layout = grid([inputs, self.slots[0].layout], [slot.layout for slot in self.slots[1:]])
        self.layout.objects = [self.message, self.background.notices, self.result, *self.layout]

    def uses(self) -> list[Use]:
        return [super().uses()[0], self._use("linearized", osnr_given=True, fits_phi0=True)]

    def methods(self, settings: Settings, detection: Detection) -> list[str]:
        return [settings.method, "linearized"]

    def show_settings(self) -> None:
        super().show_settings()
        self.apply.disabled = True  # until the fit is that of the new settings

    def _read(self, content: bytes | str | None) -> None:
        if content is None:
            return
        check_upload(content)
        self._content = content
        quantity, columns, osnr_unit, sheet = (
            option.value.strip() for option in self.options.values()
        )
        named = tuple(name.strip() for name in columns.split(",")) if columns else None
        if named is not None and len(named) != 2:
            raise InputError(
                "Columns takes two names or numbers with a comma between: OSNR, then BER."
            )
        options = {
            "quantity": None if quantity == "detect" else quantity,
            "columns": named,
            "osnr_unit": osnr_unit or None,
            "sheet": sheet or None,
        }

        def job() -> Iterator[Action]:
            try:
                with quiet():  # they stay with the table, and are shown wherever it is
                    table = parse_measurements(content, **options)  # pyright: ignore
                if len(table) > MAX_MEASURED_POINTS:
                    raise InputError(f"the dashboard takes up to {MAX_MEASURED_POINTS:,} points.")
                table.attrs["warnings"] = list(map(_in_fields, table.attrs["warnings"]))
            except InputError as error:
                reason = error_html(_in_fields(str(error)))
                yield partial(self.message.param.update, object=reason, visible=True)
            else:
                yield partial(setattr, self.session.extras, "measured", table)

        self.background.start(job)

    def _apply(self) -> None:
        if self.fit is not None:
            self.session.change(
                {"calibration": self.fit.applied_to(self.session.scenario).calibration}
            )

    def _show(self, fit: Fit | None, words: str, plots: list[Plot]) -> None:
        self.fit, self.result.object, self.apply.disabled = fit, words, fit is None
        for slot, plot in zip(self.slots, plots, strict=True):
            slot.show(plot)

    def work(self, snapshot: Snapshot) -> Iterator[Action]:
        scenario, measured, fit, words = snapshot.scenario, snapshot.measured, None, _INVITATION
        if measured is not None:
            warn_again("Measured", measured)
            try:
                with concerning("Fit"):
                    fit = fit_calibration(
                        scenario, measured, fit_offset=snapshot.settings.fit_offset
                    )
                words = _result_html(fit)
            except InputError as error:
                words = error_html(error)
        if fit is not None:
            scenario = fit.applied_to(scenario)
        elif not snapshot.system.modulation.differential:
            words = error_html("the phase shift Δ belongs to DPSK and DQPSK, so it is 0 for OOK.")
        elif scenario.calibration.phi0_rad is None:
            scenario = scenario.updated({"calibration.phi0_rad": PAPER_PHI0_RAD})
        if measured is not None and (reading := measured.attrs.get("reading")):
            words += f'<br><span class="muted reading">{html.escape(reading)}</span>'
        with concerning("Plots"):
            plots = _plots(scenario, snapshot, fit)
        yield partial(self._show, fit, words, plots)


def _plots(scenario: Scenario, snapshot: Snapshot, fit: Fit | None) -> list[Plot]:
    settings, phi0_rad = snapshot.settings, scenario.calibration.phi0_rad or 0.0
    shifted = Answers(scenario, settings, "linearized").curve()
    lines: dict[str, pd.DataFrame] = {
        "Fitted φ₀" if fit else f"φ₀ = {phi0_rad:.3g} rad": shifted,
        "Δ = 0": Answers(
            scenario.updated({"calibration.delta_rad": 0}), settings, "linearized"
        ).curve(),
    }
    if snapshot.measured is not None:
        lines["Measured"] = snapshot.measured
    ber = replace(
        ber_chart(lines, title="BER with and without Δ", floor=1e-14), x_label="OSNR (dB)"
    )
    series = [Series("Δ", shifted["osnr_db"], shifted["delta_rad"])]
    points = osnr_scale(system_of(scenario)).at(shifted["osnr_db"].to_numpy())
    mean_rad = mean_phase_difference_rad(points.system, points.densities)
    series.append(
        Series(f"⟨δφ⟩, {scenario.calibration.form} form", shifted["osnr_db"], mean_rad, "dashed", 2)
    )
    delta = Chart("Δ = φ₀ − ⟨δφ⟩", "OSNR (dB)", "Phase (rad)", series, note=ber.note)
    if fit is None:
        osnr_db, levels = (
            shifted["osnr_db"],
            [table["log10_ber"] for table in list(lines.values())[:2]],
        )
        change = [Series("Change", osnr_db, levels[0] - levels[1], colour=3)]
        return [
            ber,
            delta,
            Chart("What Δ adds to the BER", "OSNR (dB)", "Decades", change, note=ber.note),
        ]
    points = fit.residuals[~fit.residuals["upper_bound"]]
    residuals = [Series("Residual", points["osnr_db"], points["residual_decades"], "square", 2)]
    reach = max(0.05, 1.2 * float(np.abs(points["residual_decades"]).max()))
    return [
        ber,
        delta,
        Chart(
            "Residuals, measured less fitted",
            "OSNR (dB)",
            "Decades",
            residuals,
            y_range=(-reach, reach),
            levels={"": 0.0},
            note=ber.note,
        ),
    ]
