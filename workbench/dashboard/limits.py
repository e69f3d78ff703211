"""The bounds that let a class share one server. The library itself has none of these."""

from ..errors import InputError
from ..methods.table import method_name
from ..model.scenario import Scenario
from ..optics.patterns import PRBS
from ..runtime import memory
from ..system.conversion import system_of
from ..system.description import System

MAX_UPLOAD_BYTES = 2 * 1024**2
MAX_SYMBOLS = 256
MAX_SPANS = 500
MAX_FIBERS = 100
JOB_MEMORY_BYTES = 1.5e9
JOB_SECONDS = 300


def check_upload(content: bytes | str) -> None:
    if len(content) > MAX_UPLOAD_BYTES:
        raise InputError(f"the dashboard takes files of up to {MAX_UPLOAD_BYTES >> 20} MiB.")


def admitted(scenario: Scenario) -> System:
    """The scenario's system, if it is valid and within the bounds."""
    sections = [scenario.link, *scenario.link.sections]

    def check(found: int, most: int, what: str) -> None:
        if found > most:
            raise InputError(
                f"the dashboard takes up to {most} {what}, not {found:,}; Python takes more."
            )

    check(sum(section.spans for section in sections), MAX_SPANS, "spans")
    check(sum(len(section.fibers) for section in sections), MAX_FIBERS, "kinds of fibre")
    check(2 ** (scenario.transmitter.de_bruijn_order or 0), MAX_SYMBOLS, "symbols")
    with memory.limited(JOB_MEMORY_BYTES):
        system = system_of(scenario)
    # A PRBS is decided word by word, so the bound on a job's time is enough for it.
    if (scenario.transmitter.pattern or "").strip().lower() not in PRBS:
        check(len(system.launch.pattern), MAX_SYMBOLS, "symbols")
    method_name(scenario, None)  # refuses a method that is not known
    return system
