"""One simulated run of a coherent comb: the received symbols, and the spectrum."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd

from ...errors import InputError
from ...model.conditions import Use
from ...plots.coherent import comb_spectrum_chart, constellation_chart
from ...studies.received import received_symbols
from ...studies.spectra import spectrum
from ..detection import Detection
from ..jobs import Action
from ..limits import check_simulation
from ..notices import concerning
from ..session import Session, Snapshot
from ..state import Settings
from ..style import error_html
from .base import Slot, View, column, grid

_NO_SYMBOLS = pd.DataFrame({"sent": np.zeros(0, complex), "received": np.zeros(0, complex)})
_NO_SPECTRUM = pd.DataFrame(columns=["frequency_ghz", "total_dbm", "linear_total_dbm"])


def _refusal(snapshot: Snapshot) -> str:
    try:
        check_simulation(snapshot.scale.own)
    except InputError as error:
        return error_html(error)
    return ""


class ConstellationView(View):
    """The plots are empty until their run ends, which Cancel or any change stops."""

    def __init__(self, session: Session, refresh: Callable[[], None]) -> None:
        super().__init__(session, refresh)
        self.symbols, self.spectrum = Slot("constellation"), Slot("comb-spectrum")
        self.layout = column(self.message, grid([self.symbols.layout, self.spectrum.layout]))

    def uses(self) -> list[Use]:
        return [super().uses()[0], self._use("monte-carlo", shows_optics=True)]

    def methods(self, settings: Settings, detection: Detection) -> list[str]:
        return [settings.coherent_method, "monte-carlo"]

    def _show_empty(self, refusal: str) -> None:
        self.message.param.update(object=refusal, visible=bool(refusal))
        self.symbols.layout.visible = self.spectrum.layout.visible = not refusal
        self.symbols.show(
            constellation_chart(_NO_SYMBOLS, title="Constellation · not simulated yet")
        )
        self.spectrum.show(comb_spectrum_chart(_NO_SPECTRUM, "Spectrum · not simulated yet"))

    def work(self, snapshot: Snapshot) -> Iterator[Action]:
        yield partial(self._show_empty, _refusal(snapshot))

    def slow(self, snapshot: Snapshot) -> list[Callable[[], Action]]:
        def symbols() -> Action:
            with concerning("Simulation"):
                table = received_symbols(snapshot.scenario)
            channel = snapshot.scale.own.channel + 1
            title = f"Constellation of channel {channel} · {len(table):,} simulated symbols"
            return partial(self.symbols.show, constellation_chart(table, title=title))

        def powers() -> Action:
            with concerning("Simulation"):
                table = spectrum(snapshot.scenario)
            title = "Simulated spectrum at the output, referred to the launch power"
            return partial(self.spectrum.show, comb_spectrum_chart(table, title))

        # The first step holds back the figures on top, so it does nothing.
        return [] if _refusal(snapshot) else [lambda: lambda: None, symbols, powers]
