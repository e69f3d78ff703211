"""The views of direct detection's signal, noise and decision."""

from collections.abc import Callable, Iterator
from functools import partial

from ...errors import warn
from ...model.conditions import Use
from ...model.scenario import Scenario
from ...optics.patterns import RANDOM
from ...plots import stage_charts
from ...plots.figures import Plot
from ..detection import Detection
from ..jobs import Action
from ..limits import MAX_SYMBOLS, admitted
from ..notices import by_quick_method
from ..session import Session, Snapshot
from ..state import Settings
from .base import Slot, View, grid


def _drawable(snapshot: Snapshot) -> Scenario:
    """These plots hold a whole pattern at once, so random data stand in for a long PRBS."""
    if snapshot.system.neighbours:
        warn("these are of the channel alone, without its neighbours.")
    if snapshot.system.period <= MAX_SYMBOLS:
        return snapshot.for_quick_methods
    warn(f"these are of random data, since the pattern has more than {MAX_SYMBOLS} symbols.")
    scenario = snapshot.for_quick_methods.updated({"transmitter.pattern": RANDOM})
    admitted(scenario)
    return scenario


class _Plots(View):
    """Plots that need no controls, in rows of slots by name."""

    rows: tuple[tuple[str, ...], ...]

    def __init__(self, session: Session, refresh: Callable[[], None]) -> None:
        super().__init__(session, refresh)
        self.slots = {name: Slot(name) for row in self.rows for name in row}
        self.layout = grid(*([self.slots[name].layout for name in row] for row in self.rows))

    def uses(self) -> list[Use]:
        return [super().uses()[0], self._use("linearized", shows_optics=True)]

    def methods(self, settings: Settings, detection: Detection) -> list[str]:
        return [settings.method, "linearized"]

    def plots(self, snapshot: Snapshot) -> list[Plot]:
        raise NotImplementedError

    def _show(self, plots: list[Plot]) -> None:
        for slot, plot in zip(self.slots.values(), plots, strict=True):
            slot.show(plot)

    def work(self, snapshot: Snapshot) -> Iterator[Action]:
        with by_quick_method("Plots", snapshot.method):
            plots = self.plots(snapshot)
        yield partial(self._show, plots)


class SignalView(_Plots):
    rows = ("waveform",), ("spectrum", "eye")

    def plots(self, snapshot: Snapshot) -> list[Plot]:
        scenario = _drawable(snapshot)
        power, eye = stage_charts.signal_charts(scenario)
        return [power, stage_charts.spectrum_chart(scenario), eye]


class NoiseView(_Plots):
    rows = ("gain",), ("covariance-time", "covariance-lines")

    def plots(self, snapshot: Snapshot) -> list[Plot]:
        scenario = _drawable(snapshot)
        return [stage_charts.gain_chart(scenario), *stage_charts.covariance_images(scenario)]


class DecisionView(_Plots):
    rows = ("pdf",), ("eigenvalues", "bits")

    def plots(self, snapshot: Snapshot) -> list[Plot]:
        return [*stage_charts.decision_charts(_drawable(snapshot))]
