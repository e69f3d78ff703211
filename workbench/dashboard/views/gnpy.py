"""The import of a line from GNPy's network and equipment files."""

import html
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import panel as pn

from ...errors import Caution, InputError, collected
from ...files.gnpy.network import transceivers
from ...model.scenario import Scenario
from ...optics.constellations import FORMATS
from .. import narrow
from ..jobs import Action
from ..limits import admitted, check_upload
from ..session import Session, Snapshot
from ..style import FIELD_CSS, button, error_html, remarks_html, text
from .base import BackgroundTask, View, card, column, toolbar

_ASSUMED_FORMAT = "not known"


def _imported_html(scenario: Scenario, cautions: list[Caution]) -> str:
    sections = [each for each in (scenario.link, *scenario.link.sections) if each.fibers]
    spans = sum(section.spans for section in sections)
    length_km = sum(each.spans * fiber.length_km for each in sections for fiber in each.fibers)
    return (
        f'<b class="imported">Imported {html.escape(scenario.name)}.</b> {spans} spans, '
        f"{length_km:,.1f} km and {scenario.transmitter.channels} channels. It is now the page's "
        "scenario." + remarks_html(caution.text for caution in cautions)
    )


class GnpyView(View):
    def __init__(self, session: Session, refresh: Callable[[], None]) -> None:
        super().__init__(session, refresh)
        self.background = BackgroundTask()
        self.files: dict[str, Any] = {
            name: pn.widgets.FileInput(
                accept=".json", margin=(2, 0), align="center", css_classes=[f"gnpy-{name}"]
            )
            for name in ("network", "equipment")
        }
        self.files["network"].param.watch(self.guarded(self._list_ends), "value")

        def choice(label: str, options: list[str]) -> Any:
            return pn.widgets.Select(
                label=label,
                options=options,
                width=190 + 7 * len(label),
                margin=(2, 12, 2, 0),
                css_classes=[f"gnpy-{label.lower()}"],
                styles={"--field-width": "180px"},
                stylesheets=[FIELD_CSS, narrow.FITTING],
            )

        self.ends = choice("From", []), choice("To", [])
        self.format = choice("Format", [_ASSUMED_FORMAT, *FORMATS])
        self.insert: Any = pn.widgets.Checkbox(
            label="Add missing amplifiers, as GNPy does",
            value=True,
            align="center",
            margin=(2, 12, 2, 0),
            stylesheets=[FIELD_CSS],
        )
        self.result = text(margin=(6, 4), css_classes=["gnpy-result"])
        self.layout = column(
            card(
                "Import a line from GNPy",
                *(
                    toolbar(
                        text(name.capitalize(), width=80, sizing_mode=None, align="center"), file
                    )
                    for name, file in self.files.items()
                ),
                toolbar(*self.ends, self.format),
                toolbar(
                    self.insert,
                    button("Import line", self.guarded(self._import), primary=True),
                    *self.background.parts,
                ),
                self.message,
                self.background.notices,
                self.result,
            ),
            scrolls=True,
        )

    def _content(self, name: str) -> bytes:
        if (content := self.files[name].value) is None:
            raise InputError(f"choose the {name} file first.")
        check_upload(content)
        return content

    def _start(self, work: Callable[[], Action]) -> None:
        def job() -> Iterator[Action]:
            try:
                yield work()
            except InputError as error:
                yield partial(self.message.param.update, object=error_html(error), visible=True)

        self.background.start(job)

    def _offer_ends(self, names: list[str]) -> None:
        for end, index in zip(self.ends, (0, -1), strict=True):
            end.param.update(options=names, value=names[index] if names else None)

    def _list_ends(self) -> None:
        self._offer_ends([])
        content = self._content("network")

        def work() -> Action:
            with collected():  # the import gives them
                return partial(self._offer_ends, transceivers(content))

        self._start(work)

    def _import(self) -> None:
        network, equipment = map(self._content, self.files)
        source, destination = (end.value for end in self.ends)
        modulation = None if self.format.value == _ASSUMED_FORMAT else self.format.value
        insert, self.result.object = self.insert.value, ""

        def show(scenario: Scenario, cautions: list[Caution]) -> None:
            self.result.object = _imported_html(scenario, cautions)
            self.session.load(scenario)

        def work() -> Action:
            with collected() as cautions:
                scenario = Scenario.from_gnpy(
                    network,
                    equipment,
                    source=source,
                    destination=destination,
                    modulation=modulation,
                    insert_amplifiers=insert,
                )
            admitted(scenario)
            return partial(show, scenario, cautions)

        self._start(work)

    def work(self, snapshot: Snapshot) -> Iterator[Action]:
        yield from ()
