"""Finding the keys that do nothing, and saying what would make them act."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

from ..errors import Caution, listed
from .base import Model
from .conditions import IF_COHERENT_METHOD_READS, IF_METHOD_READS, RULES, Rule, Use
from .facts import Facts
from .place import Place
from .scenario import Scenario

_MOST_NAMED = 12


@dataclass(frozen=True)
class Idleness:
    """`when` ends "It acts only …". With `by_method`, another method would read the key."""

    when: str
    by_method: bool = False


@dataclass(frozen=True)
class IdleKeys(Caution):
    keys: tuple[str, ...]
    by_method: bool


@cache
def _rules(kind: type[Model]) -> list[tuple[str, Rule, Any]]:
    """Each key that has conditions, with them and its default."""
    parameters = {key: kind.param[key] for key in kind._keys()}
    return [
        (key, RULES[parameter], parameter.default)
        for key, parameter in parameters.items()
        if parameter in RULES
    ]


def _path_of(section_index: int) -> str:
    return f"link.sections[{section_index - 1}]" if section_index else "link"


def _places(scenario: Scenario, use: Use) -> Iterator[tuple[str, Place]]:
    facts = Facts(scenario, use)
    for part in scenario._keys():
        if isinstance(owner := getattr(scenario, part), Model) and part != "link":
            yield part, Place(facts, owner)
    for index, section in enumerate(facts.sections):
        path = _path_of(index)
        yield path, Place(facts, section, index)
        for position, fiber in enumerate(section.fibers):
            yield f"{path}.fibers[{position}]", Place(facts, fiber, index, position)


def _unread(name: str, place: Place) -> Idleness | None:
    use = place.facts.use
    if use.reads is None:
        return None
    if name not in use.reads:
        readers = listed(use.readers.get(name, []), "or")
        return Idleness(f"with the method {readers}; {use.method} ignores it", True)
    condition = use.reads[name]
    if condition.holds(place):
        return None
    return Idleness(f"{condition.when}, if the method is {use.method}", True)


def _idleness(name: str, rule: Rule, place: Place) -> Idleness | None:
    for condition in rule.conditions:
        left_to_method = condition is IF_METHOD_READS or (
            condition is IF_COHERENT_METHOD_READS and place.facts.coherent
        )
        if left_to_method and (unread := _unread(name, place)):
            return unread
        if not condition.holds(place):
            return Idleness(condition.when.replace("{section}", _path_of(place.section_index)))
    return None


def idle_keys(scenario: Scenario, use: Use, only_set: bool = False) -> dict[str, Idleness]:
    """By full dotted name. With `only_set`, just those that are away from their defaults."""
    found = {}
    for path, place in _places(scenario, use):
        for key, rule, default in _rules(type(place.owner)):
            if only_set and (getattr(place.owner, key) in (None, default) or rule.harmless(place)):
                continue
            if idleness := _idleness(f"{path}.{key}", rule, place):
                found[f"{path}.{key}"] = idleness
    return found


def idle_cautions(
    scenario: Scenario, use: Use, varied: Collection[str] = (), among: tuple[str, ...] = ("",)
) -> list[IdleKeys]:
    """One for each reason. Keys that are `varied` count as set, whatever their values.

    A result that shows only a part of the system names the beginnings of that part's keys `among`.
    """
    idle = idle_keys(scenario, use, only_set=True)
    idle = {name: why for name, why in idle.items() if name.startswith(among)}
    if varied:
        names = {scenario._locate(name)[2] for name in varied}
        idle |= {name: why for name, why in idle_keys(scenario, use).items() if name in names}
    groups: dict[Idleness, list[str]] = {}
    for name, idleness in idle.items():
        groups.setdefault(idleness, []).append(name)
    result = "the result" if use.shows_line or scenario.transmitter._is_coherent else "the BER"
    return [_caution(names, idleness, result) for idleness, names in groups.items()]


def _caution(names: list[str], idleness: Idleness, result: str) -> IdleKeys:
    more = len(names) - _MOST_NAMED
    subject = listed(names[:_MOST_NAMED] + [f"{more} more keys"] * (more > 0))
    verb, pronoun = ("has", "It") if len(names) == 1 else ("have", "Each")
    text = f"{subject} {verb} no effect on {result} here. {pronoun} acts only {idleness.when}."
    return IdleKeys(f"idle {names[0]}, {len(names)} in all", text, tuple(names), idleness.by_method)
