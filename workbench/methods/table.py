"""The methods that users choose by name. A new one is one more entry here."""

import reprlib
from collections.abc import Callable

from ..errors import InputError
from ..model.base import choice_meant, suggestion
from .base import Method
from .linearized.method import LINEARIZED, Linearized
from .phase_aware.method import PHASE_AWARE
from .reference.solvers import REFERENCE_METHODS
from .simulation.method import MONTE_CARLO, RARE_EVENT

METHODS: dict[str, Method] = {
    method.name: method
    for method in (LINEARIZED, PHASE_AWARE, *REFERENCE_METHODS, MONTE_CARLO, RARE_EVENT)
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


def gaussian_noise_method(name: str) -> Linearized:
    """For questions about a covariance or a quadratic form, which only these methods have."""
    method = method_named(name, lambda method: isinstance(method, Linearized))
    assert isinstance(method, Linearized)
    return method
