"""Scenarios and helpers that several test files share."""

from contextlib import contextmanager
from pathlib import Path

import pandas as pd

import workbench as wb

ROOT = Path(__file__).parent.parent


def reference(name):
    table = pd.read_csv(ROOT / "data" / "reference" / f"{name}.csv")
    return table.assign(scenario=table.scenario.str.removesuffix(".toml"))


def small_link(changes=None):
    """Two spans and 16 symbols, with enough Kerr effect to matter."""
    small = {
        "link.spans": 2,
        "link.fibers[0].length_km": 50,
        "link.fibers[1].length_km": 3.5,
        "transmitter.de_bruijn_order": 4,
        "transmitter.nonlinear_phase_rad": 0.5,
    }
    return wb.Scenario.load("dpsk_20span").updated(small).updated(changes or {})


def matched(modulation="dpsk", polarizations=1, pulse="rz50"):
    """The ideal back-to-back receiver of the textbooks."""
    return wb.Scenario(
        transmitter=wb.Transmitter(modulation=modulation, pulse=pulse, symbol_rate_gbd=25),
        noise=wb.NoiseModel(loading="receiver", polarizations=polarizations),
        receiver=wb.Receiver(optical_filter="matched", electrical_filter="none"),
    )


@contextmanager
def computed_stages():
    """The names of the stages that were computed, and not found in the cache."""
    names = set()
    with wb.watch(on_stage=lambda name, cached, _: cached or names.add(name)):
        yield names


def cw_link():
    """A steady carrier: DPSK with no flips, in rectangular pulses."""
    return small_link({"transmitter.pattern": "0", "transmitter.pulse": "nrz"})
