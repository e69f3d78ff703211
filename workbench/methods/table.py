"""The methods that users choose by name. A new one is one more entry here."""

import reprlib
from collections.abc import Callable

from ..errors import InputError
from ..model.base import choice_meant, suggestion
from ..model.scenario import Scenario
from .auto.method import AUTO
from .base import Method
from .linearized.method import LINEARIZED, Linearized
from .phase_aware.method import PHASE_AWARE
from .reference.solvers import REFERENCE_METHODS
from .simulation.method import MONTE_CARLO, RARE_EVENT

METHODS: dict[str, Method] = {
    method.name: method
    for method in (AUTO, LINEARIZED, PHASE_AWARE, *REFERENCE_METHODS, MONTE_CARLO, RARE_EVENT)
}


def method_named(name: str, able: Callable[[Method], bool] = lambda _: True) -> Method:
    """The method, or an error that names those that are `able` to answer."""
    name = choice_meant(name, METHODS)
    if not isinstance(name, str) or name not in METHODS:
        hint = suggestion(str(name), METHODS)
        raise InputError(f"method {reprlib.repr(name)} is not known. {hint}")
    if not able(METHODS[name]):
        others = ", ".join(other for other, method in METHODS.items() if able(method))
        raise InputError(f"method {name!r} cannot answer this. Allowed here: {others}.")
    return METHODS[name]


def method_name(scenario: Scenario, name: str | None, otherwise: str = LINEARIZED.name) -> str:
    """The method of a call: its own, or else the scenario's. A wrong one of either is refused."""
    own = scenario.numerics.method if isinstance(scenario, Scenario) else None
    if own is not None and choice_meant(own, METHODS) not in METHODS:
        hint = suggestion(own, METHODS)
        raise InputError(f"numerics.method {reprlib.repr(own)} is not known. {hint}")
    return method_named((own or otherwise) if name is None else name).name


def gaussian_noise_method(name: str) -> Linearized:
    """For questions about a covariance or a quadratic form, which only these methods have."""
    method = method_named(name, lambda each: isinstance(each.for_gaussian_noise(), Linearized))
    method = method.for_gaussian_noise()
    assert isinstance(method, Linearized)
    return method
