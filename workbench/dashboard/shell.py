"""The dashboard: a header, the controls, the figures on top, and the views."""

import html
import weakref
from collections.abc import Iterator
from functools import partial
from typing import Any

import panel as pn
from IPython.core.getipython import get_ipython

from ..errors import Caution, InputError
from ..files.scenario_file import shipped_content
from ..model.scenario import Scenario
from ..plots.notebook import NotebookColumn, is_static, load_libraries
from . import narrow
from .headline import figures_html, headline_html, progress_html, report_html, strip_html
from .jobs import Action, LatestJobRunner, Report, dispatcher
from .limits import admitted
from .session import Session, Snapshot
from .sidebar import Sidebar
from .state import VIEWS, Extras, Settings, decode_link
from .style import DARK, FIELD_CSS, PAGE, TABS_CSS, button, error_html, text
from .views.base import View
from .views.ber import BerView
from .views.calibration import CalibrationView
from .views.share import ShareView
from .views.stage_views import DecisionView, LinkView, NoiseView, SignalView
from .views.sweep import SweepView

FIRST_PRESET = "dpsk_20span"
_VIEW_TYPES = (
    BerView,
    LinkView,
    SignalView,
    NoiseView,
    DecisionView,
    CalibrationView,
    SweepView,
    ShareView,
)
_OWN = "Choose…"
_NOTEBOOK_HEIGHT = 740
# The notebook cell, and its run, that last showed each dashboard.
_DISPLAYED: "weakref.WeakKeyDictionary[Dashboard, tuple[Any, Any]]" = weakref.WeakKeyDictionary()


def _opening_state(scenario: Scenario | None, link: str) -> tuple[Session, str]:
    refusal = ""
    if link:
        try:
            state = decode_link(link)
            admitted(state[0])
            return Session(*state), ""
        except InputError as error:
            refusal = error_html(
                f"The link could not be opened, so this is the first preset: {error}"
            )
    return Session(
        scenario or Scenario.from_toml(shipped_content(FIRST_PRESET)), Settings(), Extras()
    ), refusal


class Dashboard:
    """The dashboard for a scenario. As the last line of a notebook cell, it shows itself there.

    It shares `scenario` with the code: a control changes it, and a change to it moves the controls
    and the plots. `link` is the `state` of a shared link, and replaces the scenario.
    """

    def __init__(self, scenario: Scenario | None = None, *, link: str = "") -> None:
        if scenario is not None:
            admitted(scenario)
        self._session, refusal = _opening_state(scenario, link)
        self._refusal = text(refusal, visible=bool(refusal), margin=(6, 3, 0, 3))
        self._sidebar = Sidebar(self._session)
        self._views: dict[str, View] = {
            name: kind(self._session, self._refresh)
            for name, kind in zip(VIEWS, _VIEW_TYPES, strict=True)
        }
        self._headline = text(min_height=90, margin=(8, 3, 0, 3), css_classes=["headline"])
        self._strip = text(
            height=24,
            margin=(0, 3),
            css_classes=["status"],
            styles={"min-width": "0", "overflow": "hidden"},
        )
        self._cancel = button("Cancel", self._cancelled, disabled=True, height=22, margin=(0, 3))
        self._cancel.stylesheets = [*self._cancel.stylesheets, ".bk-btn { padding: 0 10px; }"]
        self._tabs: Any = pn.Tabs(
            *((name, view.layout) for name, view in self._views.items()),
            dynamic=True,
            active=VIEWS.index(self._session.settings.view),
            sizing_mode="stretch_both",
            styles={"min-height": "0", "min-width": "0"},
            stylesheets=[TABS_CSS, narrow.TABS],
        )
        self._tabs.param.watch(
            lambda event: setattr(self._session.settings, "view", VIEWS[event.new]), "active"
        )
        self._runner, self._later = (
            LatestJobRunner(self._progress, self._warned, self._done),
            dispatcher(),
        )
        self._figures: tuple[str, str | None] = "", None
        self._layout = self._build()
        self._session.listeners.append(self._refresh)
        # A link may ask for any amount of work, which must not hold up the server.
        self._refresh(wait=not link or bool(refusal))

    @property
    def scenario(self) -> Scenario:
        return self._session.scenario

    def _build(self) -> Any:
        self._title = text(
            align="center", margin=(0, 16), styles={"min-width": "0", "overflow": "hidden"}
        )
        self._presets: Any = pn.widgets.Select(
            label="Preset",
            options=[_OWN, *Scenario.names()],
            width=230,
            align="center",
            margin=(0, 12),
            css_classes=["preset"],
            styles={"--field-width": "180px"},
            stylesheets=[
                FIELD_CSS,
                "label { color: white; } select { color: black; }",
                narrow.PRESETS,
            ],
        )
        self._presets.param.watch(self._preset, "value")
        header = pn.Row(
            self._title,
            self._presets,
            height=40,
            sizing_mode="stretch_width",
            styles={"background": DARK},
        )
        filling: dict[str, Any] = {
            "sizing_mode": "stretch_both",
            "styles": {"min-height": "0", "min-width": "0"},
        }
        self._results = pn.Column(self._headline, self._tabs, stylesheets=[narrow.TALL], **filling)
        status = pn.Row(self._strip, self._cancel, sizing_mode="stretch_width", margin=(2, 0, 4, 0))
        main = pn.Column(
            self._refusal,
            self._results,
            status,
            margin=(0, 6),
            stylesheets=[narrow.MAIN],
            **filling,
        )
        body = pn.Row(self._sidebar.layout, main, stylesheets=[narrow.BODY], **filling)
        return NotebookColumn(
            header,
            body,
            sizing_mode="stretch_both",
            styles={"background": PAGE, "overflow": "hidden"},
        )

    def _preset(self, event: Any) -> None:
        if event.new in Scenario.names():
            self._refusal.visible = False
            self._session.load(Scenario.from_toml(shipped_content(event.new)))
            self._later(partial(setattr, self._presets, "value", _OWN))

    def _mark(self, current: bool, busy: bool) -> None:
        """Results that are not those of the controls are faded."""
        self._results.styles = self._results.styles | {"opacity": "1" if current else "0.45"}
        self._cancel.disabled = not busy

    def _refresh(self, wait: bool = False) -> None:
        try:
            snapshot, failure = self._session.snapshot(), ""
        except InputError as error:
            snapshot, failure = None, str(error)
        name = html.escape(self.scenario.name[:120])
        self._title.object = (
            '<span style="color: white; font-size: 15px; '
            'white-space: nowrap"><b>Fibre noise workbench</b> &nbsp; '
            f'<span class="name" style="opacity: 0.75; font-size: 13px">{name}</span></span>'
        )
        self._sidebar.show(snapshot, self._views[self._session.settings.view].uses())
        for view in self._views.values():
            view.show_settings()
        if snapshot is None:
            self._runner.cancel()
            self._done(Report(error=failure))
        elif wait:
            self._runner.run_now(partial(self._work, snapshot))
        else:
            self._strip.object = progress_html("", 0)
            self._runner.submit(partial(self._work, snapshot))

    def _work(self, snapshot: Snapshot) -> Iterator[Action]:
        figures, shown = (figures_html(snapshot), snapshot.scenario.assumed), False
        for action in self._views[snapshot.settings.view].work(snapshot):
            yield action if shown else partial(self._first_result, figures, action)
            shown = True
        if not shown:
            yield partial(self._first_result, figures, lambda: None)

    def _first_result(self, figures: tuple[str, str | None], action: Action) -> None:
        action()
        self._figures = figures

    def _warned(self, cautions: list[Caution]) -> None:
        self._headline.object = headline_html(*self._figures, cautions)

    def _progress(self, stage: str, fraction: float) -> None:
        """Only lasting work gets here. Fading for a quick job would slow it, and flicker."""
        self._mark(False, True)
        self._strip.object = progress_html(stage, fraction)

    def _done(self, report: Report) -> None:
        self._mark(not report.error, False)
        self._strip.object = report_html(report)

    def _cancelled(self) -> None:
        self._runner.cancel()
        self._mark(False, False)
        self._strip.object = strip_html(
            "<b>Cancelled.</b> The faded results are of earlier settings.", "cancelled"
        )

    def close(self) -> None:
        """Stop following the scenario, and end any work."""
        self._session.close()
        self._mark(False, False)
        self._strip.object = strip_html(
            "<b>Closed.</b> It no longer follows the scenario.", "cancelled"
        )
        self._end_work(None)

    def _end_work(self, _context: object) -> None:
        self._runner.cancel()
        for view in self._views.values():
            if view.background is not None:
                view.background.runner.cancel()

    def _page(self) -> Any:
        """The layout for a whole browser window."""
        self._layout.styles = self._layout.styles | {"height": "100vh", "max-height": "100vh"}
        if pn.state.curdoc is not None and pn.state.curdoc.session_context is not None:
            pn.state.on_session_destroyed(self._end_work)
        return self._layout

    def _replace_earlier_output(self) -> None:
        """Running a cell again clears its output, but IPython keeps the old result alive."""
        request = getattr(get_ipython(), "parent_header", {})
        cell, run = request.get("metadata", {}).get("cellId"), request.get("msg_id")
        for other, (its_cell, its_run) in list(_DISPLAYED.items()):
            if cell is not None and its_cell == cell and its_run != run and other is not self:
                del _DISPLAYED[other]
                other.close()
        _DISPLAYED[self] = cell, run
        self._session.reopen()

    def _ipython_display_(self) -> None:
        from IPython.display import display

        if is_static():
            return print("In JupyterLab the dashboard appears here.")
        self._replace_earlier_output()
        load_libraries()
        self._layout.param.update(
            sizing_mode="stretch_width", height=_NOTEBOOK_HEIGHT, min_width=1100
        )
        display(self._layout)
