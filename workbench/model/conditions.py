"""When a key acts on the result. Each model declares this beside the parameter, with `only_if`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

import param

Parameter = TypeVar("Parameter", bound=param.Parameter)


@dataclass(frozen=True)
class Condition:
    """`when` ends the sentence "It acts only …". In it, {section} is the key's section."""

    when: str
    holds: Callable[[Any], object]  # of a place.Place


ALWAYS = Condition("always", lambda _: True)
# Marks a key that only some methods read. Each of those names it in `Method.reads`.
IF_METHOD_READS = Condition("with a method that reads it", lambda _: True)
# The same for a key that every method of direct detection reads.
IF_COHERENT_METHOD_READS = Condition("with a coherent method that reads it", lambda _: True)


@dataclass(frozen=True)
class Use:
    """What a call does with a scenario, as far as that decides which keys act."""

    method: str = ""
    # The method's `reads`, or None for a result that is not tied to one method.
    reads: Mapping[str, Condition] | None = None
    # The methods that read each such key, for the advice.
    readers: Mapping[str, list[str]] = field(default_factory=dict)
    # The call gives the OSNR, or searches for it.
    osnr_given: bool = False
    # The call supplies an OSNR if the scenario has neither one nor noisy amplifiers.
    osnr_fallback: bool = False
    fits_phi0: bool = False
    # The result holds currents in mA, and not only a BER.
    shows_currents: bool = False
    # The result holds powers, spectra or fields, on which keys act that a BER does not feel.
    shows_optics: bool = False
    # The result holds the levels, the dispersion and the line's own noise after each element.
    shows_line: bool = False
    # The call chooses the channels under test.
    channel_given: bool = False


@dataclass(frozen=True)
class Rule:
    conditions: tuple[Condition, ...]
    harmless: Callable[[Any], object]


RULES: dict[param.Parameter, Rule] = {}


def only_if(
    parameter: Parameter,
    *conditions: Condition,
    harmless: Callable[[Any], object] = lambda _: False,
) -> Parameter:
    """The parameter, which acts only where all `conditions` hold. The first that fails is told.

    A value that is `harmless` counts as the default: it is warned of only if it is swept.
    """
    RULES[parameter] = Rule(conditions, harmless)
    return parameter


# The conditions that several models share.
KERR = Condition(
    "on a link with a Kerr effect: link.spans above 0, and a fibre with a gamma_w_km",
    lambda at: at.facts.kerr,
)
KERR_ON_NOISE = Condition(
    "where noise passes through a fibre with a Kerr effect", lambda at: at.facts.kerr_on_noise
)
OPTICAL_NOISE = Condition(
    "with optical noise: give an OSNR or noise.noise_figure_db", lambda at: at.facts.optical_noise
)
RANDOM_DATA = Condition(
    'with transmitter.pattern = "random"', lambda at: at.facts.scenario.transmitter._is_random
)
COHERENT = Condition(
    'with a coherent format, such as transmitter.modulation = "qpsk"', lambda at: at.facts.coherent
)
DIRECT = Condition(
    'with direct detection: transmitter.modulation = "dpsk", "dqpsk" or "ook"',
    lambda at: not at.facts.coherent,
)
DIFFERENTIAL = Condition(
    'with transmitter.modulation = "dpsk" or "dqpsk"', lambda at: at.facts.differential
)
POWER_ACTS = (
    "with a Kerr effect, with amplifier noise that sets the OSNR, or against thermal noise, shot "
    "noise or a fixed threshold while receiver.input_power_dbm is unset"
)
