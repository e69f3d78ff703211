"""The link's budget: the power, OSNR, dispersion and nonlinear phase after each element."""

from collections.abc import Iterator
from math import inf
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..errors import Caution, TooLargeError
from ..model.conditions import Use
from ..model.idle_keys import idle_cautions
from ..model.scenario import Scenario
from ..system.line import Amplification, AmplifiedLine, line_of
from ..system.osnr import REFERENCE_BANDWIDTH_HZ
from ..system.units import NEPERS_PER_DB, dbm
from .study import described

MAX_BUDGET_ROWS = 1_000_000
_SHOWN_KEYS = ("link.", "noise.noise_figure_db", "noise.amplifier_nsp", "calibration.power_")


class _Element(NamedTuple):
    """What it adds to the level, distance, accumulated β₂, ∫γp dz and noise of the line."""

    name: str
    key: str
    gain_db: float = 0.0
    length_m: float = 0.0
    beta2_s2: float = 0.0
    kerr_per_w: float = 0.0
    density: float = 0.0


def _span_elements(levels: Amplification, density: float) -> Iterator[_Element]:
    key, section, span = levels.key, levels.section, levels.span
    if section.input_loss_db:
        yield _Element("input loss", f"{key}.input_loss_db", -section.input_loss_db)
    power = 10 ** (levels.fibre_input_db / 10)
    for index, kerr_per_w in enumerate(span.segment_kerr_per_w[: len(section.fibers)]):
        fibre = span.segments[index]
        loss_db = fibre.alpha_per_m * fibre.length_m / NEPERS_PER_DB
        along = fibre.length_m, fibre.beta2_s2_m * fibre.length_m, power * kerr_per_w
        yield _Element("fibre", f"{key}.fibers[{index}]", -loss_db, *along)
    if section.span_residual_ps_nm is not None:
        yield _Element("compensator", f"{key}.span_residual_ps_nm", beta2_s2=span.compensator_s2)
    if section.output_loss_db:
        yield _Element("output loss", f"{key}.output_loss_db", -section.output_loss_db)
    if levels.gain_db is not None:
        yield _Element("amplifier", f"{key}.amplifier", levels.gain_db, density=density)
    if section.inline_filter_ghz is not None:
        yield _Element("filter", f"{key}.inline_filter_ghz", -section.inline_filter_loss_db)
    elif section.inline_filter_loss_db:
        yield _Element("attenuator", f"{key}.inline_filter_loss_db", -section.inline_filter_loss_db)


def _ends(scenario: Scenario, line: AmplifiedLine) -> tuple[list[_Element], list[_Element]]:
    """The elements ahead of the spans, and those after them."""
    osnr_db = scenario.transmitter.osnr_db
    noise_w = line.launch_power_w / 10 ** ((inf if osnr_db is None else osnr_db) / 10)
    head = [_Element("transmitter", "transmitter", density=noise_w / (2 * REFERENCE_BANDWIDTH_HZ))]
    if (gain_db := line.booster_gain_db) is not None:
        head.append(_Element("booster", "link.booster", gain_db, density=line.booster_density))
    if pre_s2 := line.chain.pre_s2:
        head.append(_Element("pre-compensator", "link.pre_dispersion_ps_nm", beta2_s2=pre_s2))
    to_total = scenario.link.total_residual_ps_nm is not None
    key = "link.total_residual_ps_nm" if to_total else "link.post_dispersion_ps_nm"
    post = _Element("post-compensator", key, beta2_s2=line.chain.post_s2)
    return head, [post] * (to_total or bool(post.beta2_s2))


def _numbered_elements(scenario: Scenario, line: AmplifiedLine) -> list[tuple[int, _Element]]:
    """Each with the number of its span, or 0."""
    head, tail = _ends(scenario, line)
    sections = {levels.key: levels for levels in line.amplifications}.values()
    rows = sum(each.section.spans * len(list(_span_elements(each, 0))) for each in sections)
    if (rows := rows + len(head) + len(tail)) > MAX_BUDGET_ROWS:
        raise TooLargeError(
            f"a budget may have up to {MAX_BUDGET_ROWS:,} rows, and this link has {rows:,} "
            "elements. Lower link.spans."
        )
    numbered = [(0, element) for element in head]
    spans = 0
    for levels, density in zip(line.amplifications, line.amplifier_densities, strict=True):
        number = (spans := spans + 1) if levels.section.fibers else 0
        numbered += [(number, element) for element in _span_elements(levels, density)]
    return numbered + [(0, element) for element in tail]


def _cautions(scenario: Scenario) -> list[Caution]:
    cautions: list[Caution] = [*idle_cautions(scenario, Use(shows_line=True), among=_SHOWN_KEYS)]
    if scenario.noise.osnr_db is not None:
        text = (
            "The budget holds the noise of the transmitter and the amplifiers, and not that which "
            f"is scaled or loaded to reach noise.osnr_db = {scenario.noise.osnr_db:g}."
        )
        cautions.append(Caution("loaded noise", text))
    return cautions


def link_budget(scenario: Scenario) -> pd.DataFrame:
    """A row after each element of the link, for one channel at `link.wavelength_nm`.

    Args:
        scenario: The system, with either kind of detection.

    A row has its `element`, its `span` (from 1, or 0 outside spans of fibre), the scenario's `key`
    that describes it, and its `gain_db`. After it hold `distance_km`, `power_dbm`, `osnr_db`,
    `dispersion_ps_nm` and `nonlinear_phase_rad`. The OSNR is the usual one, in 0.1 nm, of the
    transmitter's and the amplifiers' own noise; it is inf ahead of any noise. The power leaves out
    what the filters' shapes take. There may be up to 1,000,000 rows.
    """
    line = line_of(scenario)
    spans, elements = zip(*_numbered_elements(scenario, line), strict=True)
    steps, power_w = pd.DataFrame(elements), line.launch_power_w
    total = steps.drop(columns=["name", "key"]).cumsum()
    # The launch power is that after the booster.
    power_dbm = dbm(power_w) - (line.booster_gain_db or 0.0) + total["gain_db"]
    with np.errstate(divide="ignore"):
        osnr_db = -10 * np.log10(2 * REFERENCE_BANDWIDTH_HZ * total["density"] / power_w)
    columns = {
        "element": steps["name"],
        "span": spans,
        "key": steps["key"],
        "gain_db": steps["gain_db"] + 0.0,
        "distance_km": (total["length_m"] / 1e3).round(6),
        "power_dbm": power_dbm.round(9) + 0.0,
        "osnr_db": osnr_db,
        "dispersion_ps_nm": line.ps_nm(total["beta2_s2"]).round(6) + 0.0,
        "nonlinear_phase_rad": total["kerr_per_w"] * power_w,
    }
    about = {"scenario": scenario.name, "assumed": scenario.assumed, "osnr_definition": "usual"}
    return described(pd.DataFrame(columns), _cautions(scenario), about)
