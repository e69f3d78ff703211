"""The views of the link, the signal, the noise and the decision."""

from collections.abc import Callable, Iterator
from functools import partial

import panel as pn

from ...model.conditions import Use
from ...plots import stage_charts
from ...plots.figures import Diagram, Plot
from ...plots.link import link_diagram
from ..jobs import Action
from ..notices import concerning
from ..session import Session, Snapshot
from .base import Slot, View, grid


class _Plots(View):
    """Plots that need no controls, in rows of slots by name."""

    rows: tuple[tuple[str, ...], ...]

    def __init__(self, session: Session, refresh: Callable[[], None]) -> None:
        super().__init__(session, refresh)
        self.slots = {name: Slot(name) for row in self.rows for name in row}
        self.layout = grid(*([self.slots[name].layout for name in row] for row in self.rows))

    def uses(self) -> list[Use]:
        return [*super().uses(), self._use("linearized", shows_optics=True)]

    def plots(self, snapshot: Snapshot) -> list[Plot]:
        raise NotImplementedError

    def _show(self, plots: list[Plot]) -> None:
        for slot, plot in zip(self.slots.values(), plots, strict=True):
            slot.show(plot)
            if isinstance(plot, Diagram):
                row: pn.Row = self.layout[0]
                row.param.update(sizing_mode="stretch_width", height=int(plot.size[1]) + 52)

    def work(self, snapshot: Snapshot) -> Iterator[Action]:
        with concerning("Plots"):
            plots = self.plots(snapshot)
        yield partial(self._show, plots)


class LinkView(_Plots):
    rows = ("diagram",), ("power", "dispersion", "phase")

    def plots(self, snapshot: Snapshot) -> list[Plot]:
        return [link_diagram(snapshot.scenario), *stage_charts.profile_charts(snapshot.scenario)]


class SignalView(_Plots):
    rows = ("waveform",), ("spectrum", "eye")

    def plots(self, snapshot: Snapshot) -> list[Plot]:
        power, eye = stage_charts.signal_charts(snapshot.scenario)
        return [power, stage_charts.spectrum_chart(snapshot.scenario), eye]


class NoiseView(_Plots):
    rows = ("gain",), ("covariance-time", "covariance-lines")

    def plots(self, snapshot: Snapshot) -> list[Plot]:
        return [
            stage_charts.gain_chart(snapshot.scenario),
            *stage_charts.covariance_images(snapshot.scenario),
        ]


class DecisionView(_Plots):
    rows = ("pdf",), ("eigenvalues", "bits")

    def plots(self, snapshot: Snapshot) -> list[Plot]:
        return [*stage_charts.decision_charts(snapshot.scenario)]
