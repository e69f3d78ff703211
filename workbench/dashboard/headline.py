"""The figures on top, and the strip that says which stages ran."""

import html
import math

from ..errors import Caution
from ..methods.base import MODEL_IN_DOUBT
from ..methods.table import METHODS
from ..model.link import Link
from ..model.scenario import Scenario
from ..studies.curves import ber_curve
from .curves import required_db
from .jobs import Report
from .notices import concerning, notice_lines
from .session import Snapshot
from .style import error_html

_STAGES = ("resolution", "field", "covariance", "receiver", "projection", "statistics", "ber")


def power_html(log10: float) -> str:
    if not math.isfinite(log10):
        return "0"
    mantissa, carry = f"{10 ** (log10 % 1):.2e}".split("e")
    return f"{mantissa} × 10<sup>{math.floor(log10) + int(carry)}</sup>".replace("-", "−")


def _back_to_back(snapshot: Snapshot) -> Scenario:
    power_mw = snapshot.system.launch.power_w * 1e3
    bare = {"link": Link(), "transmitter.launch_power_mw": power_mw, "calibration.delta_rad": 0}
    return snapshot.scenario.updated(bare | {"noise.loading": "receiver"})


def _figure(name: str, title: str, value: str, warn: bool = False) -> str:
    return f'<div class="figure {name}{" warn" * warn}"><small>{title}</small><b>{value}</b></div>'


def _decibels(value: float, otherwise: str) -> str:
    return f"{value:.2f} dB".replace("-", "−") if math.isfinite(value) else otherwise


def figures_html(snapshot: Snapshot) -> str:
    method, target = snapshot.settings.method, snapshot.settings.target_ber
    curve = ber_curve(snapshot.scenario, method=method)
    point = curve.iloc[0]
    with concerning("Required OSNR"):
        needed_db = required_db(snapshot.scenario, snapshot.settings)
    with concerning("Back to back"):
        penalty_db = needed_db - required_db(_back_to_back(snapshot), snapshot.settings)
    doubted = MODEL_IN_DOUBT in curve.attrs["warning_kinds"]
    verdict = "Check it" if doubted else "Passed"
    if not point.get("trusted", True):
        verdict = f"≈ {point['model_error_db']:.1f} dB off"
    definition = snapshot.scenario.noise.osnr_definition.replace("_", "-")
    figures = [
        _figure("ber", f"BER, {METHODS[method].label}", power_html(point["log10_ber"])),
        _figure("q", "Q", _decibels(point["q_db"], "none")),
        _figure("osnr", f"OSNR, {definition}, 0.1 nm", _decibels(point["osnr_db"], "")),
        _figure("required", f"OSNR for BER {target:g}", _decibels(needed_db, "out of reach")),
        _figure(
            "penalty",
            "Penalty against back to back",
            _decibels(penalty_db, "none"),
        ),
        _figure("phase", "Nonlinear phase", f"{snapshot.system.nonlinear_phase_rad:.2f} rad"),
        _figure("trust", "Trust check", verdict, doubted),
    ]
    return f'<div class="figures">{"".join(figures)}</div>'


def headline_html(figures: str, assumed: str | None, cautions: list[Caution]) -> str:
    lines = notice_lines(cautions)
    if assumed:
        lines.insert(0, f'<span class="muted">Assumed: {html.escape(assumed)}</span>')
    return f'{figures}<div class="notes" tabindex="0">{"<br>".join(lines)}</div>'


def strip_html(content: str, state: str) -> str:
    return f'<div class="strip {state}">{content}</div>'


def progress_html(stage: str, fraction: float) -> str:
    return strip_html(
        f'<b>Computing</b><progress value="{fraction:.3f}"></progress>{stage}', "busy"
    )


def report_html(report: Report) -> str:
    if report.error:
        return strip_html(f"<b>Not current.</b> {error_html(report.error)}", "failed")
    chips = []
    for stage in dict.fromkeys((*_STAGES, *report.stages)):
        seconds = report.stages.get(stage)
        detail = "cached" if seconds is None else f"{seconds * 1e3:.0f} ms"
        chips.append(f'<span class="chip{" ran" * (seconds is not None)}">{stage} {detail}</span>')
    return strip_html(f"<b>Done in {report.seconds * 1e3:.0f} ms</b>{''.join(chips)}", "done")
