"""A loaded line as the tables of a scenario."""

from dataclasses import dataclass, field
from itertools import groupby
from math import inf
from typing import Any

from ...optics.constellations import FORMATS
from ...optics.fiber import LIGHT_SPEED_M_S
from .equipment import Band, Spectrum
from .fibers import Fiber
from .levels import Gain, LoadedLine, Loss
from .remarks import Remarks

Table = dict[str, Any]

# A section needs a fibre. These are the defaults, which have no effect at this length.
_NO_FIBER = {"length_km": 0.0, "loss_db_km": 0.2, "dispersion_ps_nm_km": 17.0, "gamma_w_km": 1.3}


@dataclass
class _Span:
    fibers: list[Table] = field(default_factory=lambda: [dict(_NO_FIBER)])
    input_loss_db: float = 0.0
    output_loss_db: float = 0.0
    amplifier: Gain | None = None
    last_loss_db: float = 0.0


def _fiber_tables(fiber: Fiber, comb: Band) -> list[Table]:
    """Its pieces, with each lumped loss as a fibre of no length between them."""
    dispersion, slope = fiber.dispersion(comb)
    values = {
        "loss_db_km": round(fiber.loss_db_km.at(comb.centre_hz), 8),
        "dispersion_ps_nm_km": round(dispersion * 1e6, 5),
        "gamma_w_km": round(fiber.gamma_per_w_m(comb.centre_hz) * 1e3, 5),
    } | ({} if slope is None else {"slope_ps_nm2_km": round(slope * 1e-3, 7)})
    tables, start_m = [], 0.0
    for place_m, loss_db in [*fiber.splices, (fiber.length_m, 0.0)]:
        if length_km := round((place_m - start_m) / 1e3, 6):
            tables.append({"length_km": length_km} | values)
        if loss_db:
            tables.append(_NO_FIBER | {"loss_db_km": None, "loss_db": loss_db})
        start_m = place_m
    return tables or [dict(_NO_FIBER)]


def _spans(line: LoadedLine, remarks: Remarks) -> list[_Span]:
    """The first has no fibre: it holds what comes ahead of any fibre, up to a second amplifier."""
    spans = [_Span()]
    for step in line.steps:
        span = spans[-1]
        if isinstance(step, Gain) and step.figure_db == -inf and (span.amplifier or not spans[1:]):
            # Even a figure of 0 dB adds noise, so this gain becomes a negative loss.
            text = "A booster with no noise of its own is merged into the gain or loss ahead of it"
            remarks.add("noiseless", text, step.uid)
            step = Loss(-step.gain_db)
        if isinstance(step, Fiber):
            input_db = step.connector_in_db + step.attenuator_db
            spans.append(_Span(_fiber_tables(step, line.comb), input_db, step.connector_out_db))
        elif isinstance(step, Gain) and span.amplifier:
            spans.append(_Span(amplifier=step))
        elif isinstance(step, Gain):
            span.amplifier = step
        elif span.amplifier:
            span.last_loss_db += step.loss_db
        else:
            span.output_loss_db += step.loss_db
    return spans


def _figure_db(amplifier: Gain, remarks: Remarks) -> float:
    if amplifier.figure_db < 0:
        text = "A noise figure below 0 dB is raised to 0 dB, which overstates the noise of"
        remarks.add("negative figure", text, f"{amplifier.uid} ({amplifier.figure_db:.2f} dB)")
    return round(max(amplifier.figure_db, 0.0), 4)


def _section(span: _Span, remarks: Remarks) -> Table:
    table: Table = {"fibers": span.fibers}
    losses = {"input_loss_db": span.input_loss_db, "output_loss_db": span.output_loss_db}
    if amplifier := span.amplifier:
        table["gain_db"] = round(amplifier.gain_db + max(-span.last_loss_db, 0), 6)
        table["noise_figure_db"] = _figure_db(amplifier, remarks)
        losses["inline_filter_loss_db"] = max(span.last_loss_db, 0)
    else:
        table["amplifier"] = False
    return table | {key: round(loss, 6) for key, loss in losses.items() if loss > 1e-6}


def _link(line: LoadedLine, sent_dbm: float, remarks: Remarks) -> tuple[Table, float, float | None]:
    """Also the launch power, and the noise figure of the amplifiers that have none of their own."""
    head, *spans = _spans(line, remarks)
    link: Table = {"wavelength_nm": round(LIGHT_SPEED_M_S / line.comb.centre_hz * 1e9, 7)}
    launch_dbm, figure_db = sent_dbm - head.output_loss_db, None
    if booster := head.amplifier:
        extra_gain_db = max(-head.last_loss_db, 0)
        launch_dbm, figure_db = booster.output_dbm + extra_gain_db, _figure_db(booster, remarks)
        link |= {"booster": True, "booster_gain_db": round(booster.gain_db + extra_gain_db, 6)}
        if head.last_loss_db > 0:
            spans = spans or [_Span()]
            spans[0].input_loss_db += head.last_loss_db
    sections = [_section(span, remarks) for span in spans]
    figures_db = {figure_db, *(each.get("noise_figure_db") for each in sections)} - {None}
    if len(figures_db) == 1:  # one key then serves all, and can be swept or fitted
        (figure_db,) = figures_db
        for section in sections:
            section.pop("noise_figure_db", None)
    runs = [section | {"spans": len(list(same))} for section, same in groupby(sections)]
    return link | (runs[0] if runs else {}) | {"sections": runs[1:]}, launch_dbm, figure_db


def scenario_tables(
    line: LoadedLine, spectrum: Spectrum, modulation: str, remarks: Remarks
) -> Table:
    link, launch_dbm, figure_db = _link(line, spectrum.transmitted_dbm, remarks)
    transmitter = {
        "modulation": modulation,
        "symbol_rate_gbd": spectrum.symbol_rate_hz / 1e9,
        "channels": line.comb.channels,
        "channel_spacing_ghz": line.comb.spacing_hz / 1e9,
        "launch_power_dbm": round(launch_dbm, 6) + 0.0,
        "osnr_db": round(line.osnr_db, 4),
    }
    if modulation in FORMATS:
        transmitter |= {"signal_polarizations": 2, "roll_off": spectrum.roll_off}
    else:
        text = (
            "Direct detection has one polarization, no roll_off, and the default pulse and filters"
        )
        remarks.add("direct", text)
    return {"transmitter": transmitter, "link": link, "noise": {"noise_figure_db": figure_db}}
