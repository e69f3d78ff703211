"""The link's diagram, drawn from its scenario."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..model.link import Fiber, Section
from ..model.scenario import Scenario
from ..optics.fiber import beta2_from_dispersion
from ..system.conversion import system_of
from ..system.description import System
from ..system.units import NEPERS_PER_DB, S_M_PER_PS_NM
from .figures import Diagram
from .model import INK, MUTED, PALETTE, Caption, Stroke

_WIDTH, _ROW_HEIGHT, _CELL, _MARGIN = 940, 150, 83, 12
_MAX_SECTIONS, _MAX_FIBERS = 6, 6
_BLUE, _ORANGE, _GREEN = PALETTE[:3]
_FILLS = {_BLUE: "#E1EFF8", _ORANGE: "#FBE9DD", _GREEN: "#DFF3EC", INK: "#F0F2F5"}

# (shape, text inside it, name, details)
Element = tuple[str, str, str, list[str]]


def _fiber(fiber: Fiber) -> Element:
    loss = f"{fiber.loss_db_km:.3g} dB/km" if fiber.loss_db is None else f"{fiber.loss_db:.3g} dB"
    details = [f"{fiber.dispersion_ps_nm_km:.4g} ps/nm/km", loss, f"{fiber.gamma_w_km:.3g} /W/km"]
    return "fiber", "", f"Fibre {fiber.length_km:.4g} km", details


def _filter(name: str, width_ghz: float) -> Element:
    return "filter", "≈", name, [f"{width_ghz:.4g} GHz"]


def _dispersion(name: str, beta2_s2: float, system: System) -> list[Element]:
    ps_nm = beta2_s2 / beta2_from_dispersion(S_M_PER_PS_NM, system.wavelength_m)
    return [("box", "D", name, [f"{ps_nm:.5g} ps/nm"])] * (abs(ps_nm) > 1e-6)


def _span(section: Section, run: int, system: System) -> list[Element]:
    span = system.chain.runs[run][0]
    elements = [_fiber(fiber) for fiber in section.fibers[:_MAX_FIBERS]]
    if (more := len(section.fibers) - _MAX_FIBERS) > 0:
        elements.append(("box", "…", f"{more} more fibres", []))
    elements += _dispersion("Compensator", span.compensator_s2, system)
    elements.append(
        ("amplifier", "", "Amplifier", [f"{np.log(span.fibre_loss) / NEPERS_PER_DB:.3g} dB"])
    )
    if section.inline_filter_ghz is not None:
        elements.append(_filter("In-line filter", section.inline_filter_ghz))
    return elements


def _groups(scenario: Scenario, system: System) -> list[tuple[int, list[Element]]]:
    """The elements in order, in groups with the number of spans they repeat for, or 0."""
    transmitter, link, noise = scenario.transmitter, scenario.link, scenario.noise
    launch, detector = system.launch, system.detector
    details = [f"{launch.symbol_rate_hz / 1e9:.4g} GBd", f"{launch.power_w * 1e3:.4g} mW"]
    head: list[Element] = [
        ("box", "Tx", f"{transmitter.pulse}-{transmitter.modulation}".upper(), details)
    ]
    if transmitter.filter_ghz is not None:
        head.append(_filter("Tx filter", transmitter.filter_ghz))
    if noise.loading == "transmitter":
        width = [f"{noise.input_filter_ghz:.4g} GHz"] if noise.input_filter_ghz else ["white"]
        head.append(("noise", "+", "Noise loading", width))
    if link.booster:
        head.append(("amplifier", "", "Booster", []))
    groups = [(0, head + _dispersion("Pre-comp.", system.chain.pre_s2, system))]
    sections = [section for section in (link, *link.sections) if section.spans]
    groups += [(s.spans, _span(s, run, system)) for run, s in enumerate(sections[:_MAX_SECTIONS])]
    if rest := sum(section.spans for section in sections[_MAX_SECTIONS:]):
        groups.append((0, [("box", "…", f"{rest} more spans", [])]))

    tail = _dispersion("Post-comp.", system.chain.post_s2, system)
    if noise.loading == "receiver":
        tail.append(("noise", "+", "Noise loading", ["white"]))
    optical = [detector.optical.shape.replace("_", "-")]
    optical += [f"{detector.optical.width_hz / 1e9:.4g} GHz"] * bool(detector.optical.width_hz)
    tail.append(
        ("filter", "≈", "Optical filter", optical + ["polarizer"] * (noise.polarizations == 1))
    )
    if system.modulation.differential:
        tail.append(
            ("box", "τ", "Interferometer", [f"{detector.delay_s * 1e12:.4g} ps", "balanced"])
        )
    else:
        tail.append(("box", "|·|²", "Photodiode", []))
    if detector.electrical.shape != "none":
        details = [detector.electrical.shape, f"{detector.electrical.width_hz / 1e9:.4g} GHz"]
        tail.append(("filter", "LP", "Electrical filter", details))
    return [*groups, (0, tail)]


def _symbol(shape: str, x: float, y: float) -> list[Stroke]:
    def filled(xs: object, ys: object, colour: str) -> Stroke:
        return Stroke(np.add(x, xs).tolist(), np.add(y, ys).tolist(), colour, _FILLS[colour])  # pyright: ignore

    angle = np.linspace(0, 2 * np.pi, 41)
    ring_x, ring_y = 13 * np.cos(angle), 13 * np.sin(angle)
    if shape == "fiber":
        return [
            Stroke(list(x + shift + ring_x), list(y + 13 + ring_y), _BLUE) for shift in (-8, 0, 8)
        ]
    if shape == "amplifier":
        return [filled([-14, 17, -14], [-17, 0, 17], _ORANGE)]
    if shape == "noise":
        return [filled(ring_x, ring_y, _ORANGE)]
    return [filled([-20, 20, 20, -20], [-15, -15, 15, 15], _GREEN if shape == "filter" else INK)]


def link_diagram(scenario: Scenario) -> Diagram:
    """The scenario from transmitter to decision.

    Args:
        scenario: The system.

    The result shows itself in a notebook, and has `data`, `bokeh()` and `save(path)`.
    """
    diagram = wrapped_diagram(scenario, _WIDTH)
    return replace(diagram, size=(max(diagram.size[0], 400), diagram.size[1]))


def wrapped_diagram(scenario: Scenario, width_px: int) -> Diagram:
    """In rows of up to this width, unless one span takes more."""
    groups = _groups(scenario, system_of(scenario))
    per_row = (width_px - 2 * _MARGIN) // _CELL
    rows: list[list[tuple[int, list[Element]]]] = [[]]
    for spans, elements in groups:
        for part in (
            [elements] if spans else [[element] for element in elements]
        ):  # a span stays whole
            if sum(len(placed) for _, placed in rows[-1]) + len(part) > per_row:
                rows.append([])
            rows[-1].append((spans, part))

    height, strokes, captions = _ROW_HEIGHT * len(rows) - 16, [], []
    for index, row in enumerate(rows):
        y, left = height - _ROW_HEIGHT * index - 54, float(_MARGIN)
        for spans, elements in row:
            if spans:
                x0, x1, y0, y1 = left + 1, left + _CELL * len(elements) - 1, y - 77, y + 34
                strokes.append(
                    Stroke([x0, x1, x1, x0, x0], [y0, y0, y1, y1, y0], MUTED, dashed=True)
                )
                captions.append(
                    Caption((x0 + x1) / 2, y1 + 10, f"× {spans} span{'s' * (spans > 1)}")
                )
            for shape, inside, name, details in elements:
                x, left = left + _CELL / 2, left + _CELL
                strokes += _symbol(shape, x, y)
                captions += [Caption(x, y, inside), Caption(x, y - 28, name)]
                captions += [
                    Caption(x, y - 41 - 13 * i, text, MUTED) for i, text in enumerate(details)
                ]
        start = _MARGIN + _CELL / 2 if index == 0 else _MARGIN / 2
        if index + 1 == len(rows):
            strokes.append(Stroke([start, left - _CELL / 2], [y, y]))
        else:  # the light goes on in the next row
            turn, below = left + 6, y - 86
            strokes.append(
                Stroke(
                    [start, turn, turn, _MARGIN / 2, _MARGIN / 2],
                    [y, y, below, below, y - _ROW_HEIGHT],
                )
            )

    listed = [
        (name, ", ".join(details), spans or 1)
        for spans, part in groups
        for _, _, name, details in part
    ]
    table = pd.DataFrame(listed, columns=["element", "values", "repeats"])
    width = 2 * _MARGIN + _CELL * max(sum(len(part) for _, part in row) for row in rows)
    note = f"Assumed: {scenario.assumed}" if scenario.assumed else ""
    return Diagram(scenario.name, (width, height), strokes, captions, table, note=note)
