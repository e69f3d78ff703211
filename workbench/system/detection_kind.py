"""Whether a scenario is detected directly or coherently."""

from ..errors import InputError, listed
from ..model.scenario import Scenario
from ..optics.constellations import FORMATS, ROOT_RAISED_COSINE
from ..optics.formats import MODULATIONS


def is_coherent(scenario: Scenario) -> bool:
    """The format decides. A receiver or a pulse that does not go with it is refused."""
    if not isinstance(scenario, Scenario):
        raise InputError(f"expected a Scenario, as from Scenario.load, not {scenario!r:.60}.")
    transmitter, detection = scenario.transmitter, scenario.receiver.detection
    coherent, name = transmitter._is_coherent, transmitter.modulation
    kind, others = ("coherent", MODULATIONS) if coherent else ("direct", FORMATS)
    if detection not in (None, kind):
        raise InputError(
            f'transmitter.modulation = "{name}" needs receiver.detection = "{kind}". The formats '
            f"for {detection} detection are {listed(list(others))}."
        )
    if coherent != (transmitter.pulse == ROOT_RAISED_COSINE):
        needed = f'"{ROOT_RAISED_COSINE}"' if coherent else "NRZ or RZ"
        raise InputError(
            f'transmitter.modulation = "{name}" needs {needed} as transmitter.pulse, '
            f'not "{transmitter.pulse}".'
        )
    if not coherent and transmitter.signal_polarizations == 2:
        raise InputError(
            f"transmitter.signal_polarizations = 2 needs a coherent format, not {name}: a "
            "photodiode cannot part the two."
        )
    return coherent


def require_direct(scenario: Scenario) -> None:
    if is_coherent(scenario):
        raise InputError(
            f"this is for direct detection, and {scenario.transmitter.modulation} is detected "
            "coherently. For that there are snr_curve, ber_curve, received_symbols and spectrum."
        )
