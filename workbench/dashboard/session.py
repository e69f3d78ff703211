"""One visitor's scenario and settings, and the frozen copy of them that a job works on."""

import weakref
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from ..errors import InputError
from ..model.base import Model
from ..model.link import Fiber
from ..model.scenario import Scenario
from ..system.description import System
from .limits import admitted
from .state import Extras, Settings

# For a scenario that has no OSNR of its own and no amplifier noise to set one.
DEFAULT_OSNR_DB = 14.0


@dataclass(frozen=True)
class Snapshot:
    scenario: Scenario
    system: System
    settings: Settings
    pinned: dict[str, pd.DataFrame]
    measured: pd.DataFrame | None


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
            for listener in self.listeners:
                listener()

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
        self.change({key: getattr(scenario, key) for key in scenario._keys()})

    def snapshot(self) -> Snapshot:
        scenario, settings = self.scenario.copy(), self.settings.copy()
        system = admitted(scenario)
        if system.noise.osnr_db is None and not any(system.noise.own):
            scenario.noise.osnr_db = DEFAULT_OSNR_DB
            system = replace(system, noise=replace(system.noise, osnr_db=DEFAULT_OSNR_DB))
        if settings.osnr_from_db >= settings.osnr_to_db:
            raise InputError("the curves' range of OSNR must rise: lower From, or raise To.")
        return Snapshot(scenario, system, settings, self.extras.pinned, self.extras.measured)
