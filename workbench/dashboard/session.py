"""One visitor's scenario and settings, and the frozen copy of them that a job works on."""

import weakref
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import pandas as pd

from ..errors import InputError
from ..methods.table import METHODS
from ..model.base import Model, choice_meant
from ..model.link import Fiber, Link
from ..model.scenario import Scenario
from ..system.description import System
from .curves import Answers
from .limits import admitted
from .state import CURVE_METHODS, Extras, Settings

# For a scenario that has no OSNR of its own and no amplifier noise to set one.
DEFAULT_OSNR_DB = 14.0


@dataclass(frozen=True)
class Snapshot:
    """The scenario's `numerics.method` is moved to `own_method`: each result names its method."""

    scenario: Scenario
    system: System
    settings: Settings
    pinned: dict[str, pd.DataFrame]
    measured: pd.DataFrame | None
    own_method: str | None
    _answers: dict[str, Answers] = field(default_factory=dict)

    def answers(self, method: str) -> Answers:
        if method not in self._answers:
            self._answers[method] = Answers(self.scenario, self.settings, method, self.system)
        return self._answers[method]

    def with_method(self, method: str | None) -> Scenario:
        return self.scenario.updated({"numerics.method": method})

    @cached_property
    def back_to_back(self) -> Scenario:
        power_mw = self.system.launch.power_w * 1e3
        bare = {"link": Link(), "transmitter.launch_power_mw": power_mw, "calibration.delta_rad": 0}
        return self.scenario.updated(bare | {"noise.loading": "receiver"})


def curve_method_of(scenario: Scenario) -> str | None:
    """The scenario's own method, if it has one that the page can draw."""
    own = scenario.numerics.method
    name = None if own is None else choice_meant(own, METHODS)
    return name if name in CURVE_METHODS else None


def _models(model: Model) -> Iterator[Model]:
    yield model
    for key in model._keys():
        value = getattr(model, key)
        for item in value if isinstance(value, list) else [value]:
            if isinstance(item, Model):
                yield from _models(item)


def _unwatch(watched: dict[int, tuple[Model, Any]]) -> None:
    while watched:
        model, watcher = watched.popitem()[1]
        model.param.unwatch(watcher)


class Session:
    """Calls its `listeners` after any change, whether a control or a notebook's code made it."""

    def __init__(self, scenario: Scenario, settings: Settings, extras: Extras) -> None:
        self.scenario, self.settings, self.extras = scenario, settings, extras
        self.listeners: list[Callable[[], object]] = []
        self._watched: dict[int, tuple[Model, Any]] = {}
        self._held = self._closed = False
        self._own_method = curve_method_of(scenario)
        weakref.finalize(self, _unwatch, self._watched)
        settings.param.watch(self._changed, settings._keys())
        extras.param.watch(self._changed, ["pinned", "measured"], onlychanged=False)
        self._watch_models()

    def _watch_models(self) -> None:
        """Parts and fibres may have been replaced by others."""
        # The scenario outlives a dashboard that is dropped, and must not keep it at work.
        weak = weakref.WeakMethod(self._changed)

        def changed(*events: Any) -> None:
            if (method := weak()) is not None:
                method(*events)

        current = {id(model): model for model in _models(self.scenario)}
        for key in self._watched.keys() - current.keys():
            model, watcher = self._watched.pop(key)
            model.param.unwatch(watcher)
        for key in current.keys() - self._watched.keys():
            self._watched[key] = (
                current[key],
                current[key].param.watch(changed, current[key]._keys()),
            )

    def _changed(self, *_events: Any) -> None:
        if not (self._held or self._closed):
            self._watch_models()
            self._agree_on_method()
            for listener in self.listeners:
                listener()

    def _agree_on_method(self) -> None:
        """The page's method and the scenario's follow each other.

        A scenario that has none is given none, or a notebook's other cells would change results.
        """
        own, self._held = curve_method_of(self.scenario), True
        try:
            if own is not None and own != self._own_method:
                self.settings.method = own
            elif own is not None and own != self.settings.method:
                own = self.scenario.numerics.method = self.settings.method
        finally:
            self._own_method, self._held = own, False

    def close(self) -> None:
        self._closed = True
        _unwatch(self._watched)

    def reopen(self) -> None:
        if self._closed:
            self._closed = False
            self._changed()

    def change(self, changes: Mapping[str, Any]) -> None:
        """Set values by dotted name: all of them, or none if the result would not be valid."""
        if changes.get("link.spans") and not self.scenario.link.fibers:
            changes = {"link.fibers": [Fiber()], "link.span_residual_ps_nm": 0, **changes}
        admitted(self.scenario.updated(changes))
        self._held = True
        try:
            for name, value in changes.items():
                setattr(*self.scenario._locate(name)[:2], value)
        finally:
            self._held = False
        self._changed()

    def load(self, scenario: Scenario) -> None:
        """Take over another scenario's values. Ours stays the object that a notebook holds."""
        self._own_method = None
        self.change({key: getattr(scenario, key) for key in scenario._keys()})

    def snapshot(self) -> Snapshot:
        scenario, settings = self.scenario.copy(), self.settings.copy()
        system = admitted(scenario)
        if system.noise.osnr_db is None and not any(system.noise.own):
            scenario.noise.osnr_db = DEFAULT_OSNR_DB
            system = replace(system, noise=replace(system.noise, osnr_db=DEFAULT_OSNR_DB))
        if settings.osnr_from_db >= settings.osnr_to_db:
            raise InputError("the curves' range of OSNR must rise: lower From, or raise To.")
        own_method, scenario.numerics.method = scenario.numerics.method, None
        extras = self.extras
        return Snapshot(scenario, system, settings, extras.pinned, extras.measured, own_method)
