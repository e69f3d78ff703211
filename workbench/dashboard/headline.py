"""The figures on top, and the strip that says which stages ran."""

import html
import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..errors import Caution, collected, warn
from ..methods.base import MODEL_IN_DOUBT
from .curves import Answers
from .jobs import Report
from .notices import concerning, notice_lines
from .session import Snapshot
from .style import error_html

_STAGES = ("resolution", "field", "covariance", "receiver", "projection", "statistics", "ber")
# Among neighbours a BER is counted, and a search for a lower one would take minutes.
_COUNTABLE = 1e-4


def power_html(log10: float) -> str:
    if not math.isfinite(log10):
        return "0"
    mantissa, carry = f"{10 ** (log10 % 1):.2e}".split("e")
    return f"{mantissa} × 10<sup>{math.floor(log10) + int(carry)}</sup>".replace("-", "−")


@dataclass(frozen=True)
class Figures:
    """The figures on top, all by one method. Until `complete`, they lack what takes a search.

    `awaited` is the label of the method that they stand in for, if they are the quick answer.
    """

    html: str = ""
    assumed: str | None = None
    cautions: tuple[Caution, ...] = ()
    complete: bool = True
    awaited: str = ""


def _figure(name: str, title: str, value: str, warn: bool = False) -> str:
    return f'<div class="figure {name}{" warn" * warn}"><small>{title}</small><b>{value}</b></div>'


def _decibels(value: float, otherwise: str) -> str:
    return f"{value:.2f} dB".replace("-", "−") if math.isfinite(value) else otherwise


def _ber_html(point: Any) -> str:
    if point.get("upper_bound", False):
        return f"&lt; {power_html(math.log10(point['ber_high']))}"
    return "none" if math.isnan(point["log10_ber"]) else power_html(point["log10_ber"])


def _searches(snapshot: Snapshot, method: str, unless: list[str], search: bool) -> list[str]:
    """The required OSNR and the penalty, or nothing if they would take a search."""
    link = snapshot.answers(method)
    if snapshot.system.neighbours and not link.alone and snapshot.settings.target_ber < _COUNTABLE:
        return ["too rare to count", "none"]
    if not (search or link.has("required")):
        return []
    bare = Answers(snapshot.back_to_back, snapshot.settings, method)
    if not (search or bare.has("required")):
        return []
    with concerning("Required OSNR", unless):
        needed_db = link.required_db()
    with concerning("Back to back", unless):
        penalty_db = needed_db - bare.required_db()
    return [_decibels(needed_db, "out of reach"), _decibels(penalty_db, "none")]


def uncertainty_text(uncertainty_db: float) -> str:
    """It never reads as exact."""
    return f"±{max(uncertainty_db, 0.01):.2f} dB" if math.isfinite(uncertainty_db) else "unknown"


def _verdict(table: pd.DataFrame, quantity: str = "OSNR") -> str:
    point, doubted = table.iloc[0], MODEL_IN_DOUBT in table.attrs["warning_kinds"]
    if "uncertainty_db" in point:
        uncertainty = uncertainty_text(point["uncertainty_db"])
        return _figure("trust", f"Uncertainty in {quantity}, 95 %", uncertainty, doubted)
    verdict = "Check it" if doubted else "Passed"
    if not point.get("trusted", True):
        verdict = f"≈ {point['model_error_db']:.1f} dB off"
    return _figure("trust", "Trust check", verdict, doubted)


def _direct_figures(snapshot: Snapshot, method: str, search: bool) -> Figures:
    answers, chosen = snapshot.answers(method), snapshot.answers(snapshot.settings.method)
    quick = answers is not chosen
    # The quick answer's tile gives its doubt, and the remedy is on its way.
    unless = [MODEL_IN_DOUBT] * quick
    with collected() as cautions:
        with concerning("", unless):
            table = answers.point()
        if answers.alone and not quick:
            warn(f"{answers.method.label} leaves out the neighbours. The method auto counts them.")
        searched = _searches(snapshot, method, unless, search)
    point, (needed, penalty) = table.iloc[0], searched or ("…", "…")
    definition = snapshot.scenario.noise.osnr_definition.replace("_", "-")
    title = f"BER, {answers.label}" + " (quick answer)" * quick
    tiles = [
        _figure("ber" + " quick" * quick, title, _ber_html(point)),
        _figure("q", "Q", _decibels(point["q_db"], "none")),
        _figure("osnr", f"OSNR, {definition}, 0.1 nm", _decibels(point["osnr_db"], "")),
        _figure("required", f"OSNR for BER {snapshot.settings.target_ber:g}", needed),
        _figure("penalty", "Penalty against back to back", penalty),
        _figure("phase", "Nonlinear phase", f"{snapshot.system.nonlinear_phase_rad:.2f} rad"),
        _verdict(table),
    ]
    return Figures(
        f'<div class="figures">{"".join(tiles)}</div>',
        snapshot.scenario.assumed,
        tuple(cautions),
        bool(searched),
        chosen.method.label if quick else "",
    )


def _coherent_figures(snapshot: Snapshot, method: str, search: bool) -> Figures:
    snrs, chosen = snapshot.snrs, snapshot.method
    quick, best = method != chosen.name, "…"
    unless = [MODEL_IN_DOUBT] * quick
    with collected() as cautions:
        with concerning("", unless):
            table = snrs.point(method)
        if complete := search or snrs.has_best(method):
            # Of the points around it, only the SNR is shown.
            with concerning("Best power", [*unless, "not Gaussian"]):
                found = snrs.best(method)
            best = "none" if found is None else f"{round(found[0], 1) + 0:.1f} dBm"
    point = table.iloc[0]
    label = snapshot.detection.methods[method].label + " (quick answer)" * quick
    verdict = _verdict(table, "SNR")
    if "uncertainty_db" not in table:
        doubted = MODEL_IN_DOUBT in table.attrs["warning_kinds"]
        verdict = _figure("trust", "Uncertainty", "Check it" if doubted else "not known", doubted)
    tiles = [
        _figure("snr" + " quick" * quick, f"SNR, {label}", _decibels(point["snr_db"], "∞")),
        _figure("ber", "BER", _ber_html(point)),
        _figure("q", "Q", _decibels(point["q_db"], "none")),
        _figure("gmi", "GMI a polarization", f"{point['gmi_bits']:.2f} bits"),
        _figure("osnr", "OSNR, 0.1 nm", _decibels(point["osnr_db"], "∞")),
        _figure("best", "Best launch power", best.replace("-", "−")),
        verdict,
    ]
    return Figures(
        f'<div class="figures">{"".join(tiles)}</div>',
        snapshot.scenario.assumed,
        tuple(cautions),
        complete,
        chosen.label if quick else "",
    )


def figures_of(snapshot: Snapshot, method: str, search: bool) -> Figures:
    """Without `search`, the required OSNRs or the best power are given only if they are at hand."""
    return (_coherent_figures if snapshot.coherent else _direct_figures)(snapshot, method, search)


def headline_html(figures: Figures, cautions: list[Caution]) -> str:
    lines = notice_lines([*figures.cautions, *cautions])
    if figures.assumed:
        lines.insert(0, f'<span class="muted">Assumed: {html.escape(figures.assumed)}</span>')
    return f'{figures.html}<div class="notes" tabindex="0">{"<br>".join(lines)}</div>'


def strip_html(content: str, state: str) -> str:
    return f'<div class="strip {state}">{content}</div>'


def progress_html(stage: str, fraction: float, awaited: str = "") -> str:
    what = f"Quick answer shown. Computing {awaited}" if awaited else "Computing"
    return strip_html(f'<b>{what}</b><progress value="{fraction:.3f}"></progress>{stage}', "busy")


def report_html(report: Report, partly_shown: bool = False, coherent: bool = False) -> str:
    if report.error:
        state = "Not complete" if partly_shown else "Not current"
        return strip_html(f"<b>{state}.</b> {error_html(report.error)}", "failed")
    chips = []
    for stage in dict.fromkeys((*(() if coherent else _STAGES), *report.stages)):
        seconds = report.stages.get(stage)
        detail = "cached" if seconds is None else f"{seconds * 1e3:.0f} ms"
        chips.append(f'<span class="chip{" ran" * (seconds is not None)}">{stage} {detail}</span>')
    return strip_html(f"<b>Done in {report.seconds * 1e3:.0f} ms</b>{''.join(chips)}", "done")
