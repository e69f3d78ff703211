"""The scenario as a file, as Python and as a link."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import panel as pn

from ...errors import InputError
from ...model.scenario import Scenario
from .. import narrow
from ..curves import ALONE
from ..detection import DIRECT_DETECTION, Detection
from ..jobs import Action
from ..limits import check_upload
from ..session import Session, Snapshot
from ..state import Extras, Settings, drawn_methods, encode_link
from ..style import button, text
from .base import View, download_button, toolbar
from .snr import axis_of, shows_gn

_CODE_CSS = (
    "textarea.bk-input { font: 12px monospace; background: white !important; "
    "color: #1F2933 !important; opacity: 1 !important; cursor: text !important; }"
)


def _curve_call(snapshot: Snapshot, method: str) -> str:
    if snapshot.coherent:
        axis = axis_of(snapshot.settings)
        return (
            f"wb.snr_curve(scenario, {axis}={snapshot.snrs.axis(method, axis)}, method={method!r})"
        )
    values = snapshot.answers(method).axis_db().tolist()
    osnr_db = f"np.linspace({values[0]!r}, {values[-1]!r}, {len(values)})"
    return f"wb.ber_curve({_subject(snapshot, method)}, {osnr_db}, method={method!r})"


def _subject(snapshot: Snapshot, method: str) -> str:
    alone = not snapshot.coherent and snapshot.answers(method).alone
    return f"scenario.updated({ALONE})" if alone else "scenario"


def python_code(snapshot: Snapshot) -> str:
    """A program that prints the operating point and the curves of the first view."""
    method, curve = snapshot.method.name, partial(_curve_call, snapshot)
    if snapshot.coherent:
        function, drawn = "snr_curve", ["gn"] * shows_gn(snapshot)
    else:
        others = drawn_methods(snapshot.settings)[1:]
        function, drawn = "ber_curve", [x for x in others if not snapshot.answers(x).refusal]
    content = snapshot.with_method(method).to_toml().replace("\\", "\\\\").replace("'", "\\'")
    compared = "".join(f"    {name!r}: {curve(name)},\n" for name in drawn)
    return (
        "import numpy as np\n\nimport workbench as wb\n\n"
        f"scenario = wb.Scenario.from_toml('''\n{content}''')\n"
        f"point = wb.{function}({_subject(snapshot, method)}, method={method!r})\n"
        f"curve = {curve(method)}\n"
        f"compared = {{\n{compared}}}\n"
        "print(point, curve, *compared.values(), sep='\\n')\n"
    )


class ShareView(View):
    def __init__(self, session: Session, refresh: Callable[[], None]) -> None:
        super().__init__(session, refresh)
        self.upload: Any = pn.widgets.FileInput(
            accept=".toml", margin=(2, 6), align="center", css_classes=["scenario-file"]
        )
        self.upload.param.watch(self.guarded(self._load), "value")
        download = download_button("Download scenario", "scenario.toml", self._file)
        look = {
            "disabled": True,
            "margin": (2, 4, 8, 4),
            "max_length": 200_000,
            "stylesheets": [_CODE_CSS],
            "resizable": False,
        }
        self.link: Any = pn.widgets.TextAreaInput(
            height=70, sizing_mode="stretch_width", css_classes=["link"], **look
        )
        self.code: Any = pn.widgets.TextAreaInput(
            sizing_mode="stretch_both", css_classes=["code"], **look
        )
        self.layout = pn.Column(
            toolbar(
                download,
                text(
                    "Upload a scenario:",
                    width=105,
                    sizing_mode=None,
                    margin=(0, 0, 0, 12),
                    align="center",
                ),
                self.upload,
            ),
            self.message,
            self._heading(
                "Copy link",
                self.link,
                "It restores the scenario, the views' settings, pinned curves and measurements.",
            ),
            self.link,
            self._heading("Copy Python", self.code, "It gives the same numbers as this page."),
            self.code,
            sizing_mode="stretch_both",
            stylesheets=[narrow.SCREENFUL],
        )

    @staticmethod
    def _heading(label: str, source: Any, words: str) -> Any:
        copy = button(label)
        copy.js_on_click(
            args={"source": source}, code="navigator.clipboard?.writeText(source.value)"
        )
        return pn.Row(
            copy,
            text(f'<span class="muted">{words}</span>', align="center"),
            sizing_mode="stretch_width",
            margin=(6, 4, 0, 4),
        )

    def methods(self, settings: Settings, detection: Detection) -> list[str]:
        direct = detection is DIRECT_DETECTION
        return drawn_methods(settings) if direct else super().methods(settings, detection)

    def _file(self) -> bytes:
        """With the page's method and OSNR, so that it gives the page's numbers."""
        try:
            snapshot = self.session.snapshot()
            scenario = snapshot.with_method(snapshot.method.name)
        except InputError:  # nothing is shown, and the user's work can still be saved
            scenario = self.session.scenario
        return scenario.to_toml().encode()

    def _load(self) -> None:
        if self.upload.value is not None:
            check_upload(self.upload.value)
            self.session.load(Scenario.from_toml(self.upload.value))

    def _show(self, state: str, code: str) -> None:
        location = pn.state.location
        served = (
            location is not None and pn.state.curdoc is not None and pn.state.curdoc.session_context
        )
        address = (
            location.href.partition("?")[0] if served and location else ""
        ) or "http://localhost:5006/"
        self.link.value = f"{address}?state={state}" if " " not in state else state
        self.code.value = code

    def work(self, snapshot: Snapshot) -> Iterator[Action]:
        settings = snapshot.settings.copy()
        settings.view = snapshot.detection.views[0]
        try:
            state = encode_link(
                snapshot.with_method(snapshot.own_method),
                settings,
                Extras(pinned=snapshot.pinned, measured=snapshot.measured),
            )
        except InputError as error:
            state = f"No link: {error}"
        yield partial(self._show, state, python_code(snapshot))
