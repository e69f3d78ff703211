"""The commands for the paper's figures and for fitting its phase shift."""

import sys
from argparse import Namespace
from dataclasses import asdict
from typing import Any

import pandas as pd

import workbench as wb

from ..errors import warn
from ..files.headings import QUANTITIES
from ..files.text import MAX_FILE_BYTES
from ..methods.base import Method
from ..methods.simulation.method import RARE_EVENT
from ..methods.table import gaussian_noise_method, method_name
from ..model.conditions import RANDOM_DATA
from .options import add_command, add_scenario_command, joined, load_scenario, numbers
from .output import fixed, headings, print_json, print_lines, print_table, printable


def figures(arguments: Namespace) -> None:
    """Write the paper's figures as HTML, CSV, SVG and PDF."""
    print_lines(*map(str, wb.save_paper_figures(arguments.out)))


def _measurements(path: str, arguments: Namespace) -> pd.DataFrame:
    options = {
        key: getattr(arguments, key) for key in ("quantity", "columns", "sheet", "osnr_unit")
    }
    if path == "-":
        table = wb.parse_measurements(sys.stdin.buffer.read(MAX_FILE_BYTES + 1), **options)
    else:
        table = wb.read_measurements(path, **options)
    reading = f"{path}: {table.attrs['reading']}"
    if arguments.json:
        print(printable(reading), file=sys.stderr)
    else:
        print_lines(reading)
    names = list(dict.fromkeys(table["curve"]))
    listed = ", ".join(map(repr, names))
    if len(names) > 1 and arguments.curve is None:
        message = f"{path} holds the curves {listed}, and all are fitted. Choose some with --curve."
        warn(message)
    elif len(names) > 1:
        table = table.loc[table["curve"].isin(arguments.curve)]
        if table.empty:
            raise wb.InputError(
                f"{path} has no curve {arguments.curve[0]!r}; --curve takes {listed}."
            )
    return table


def _in_words(solution: Any) -> str:
    low, high = solution.phi0_interval_rad
    words = f"φ₀ = {solution.phi0_rad:.4f} rad ({low:.4f} to {high:.4f})"
    if solution.osnr_offset_interval_db is not None:
        low, high = solution.osnr_offset_interval_db
        words += f", OSNR offset {solution.osnr_offset_db:.2f} dB ({low:.2f} to {high:.2f})"
    return f"{words}; rms residual {solution.rms_decades:.3f} decades"


def _without_keys_of(other: Method, own: Method, scenario: wb.Scenario) -> wb.Scenario:
    """Two methods share the command's options, and neither should warn of those of the other."""
    defaults = wb.Scenario()
    random = scenario.transmitter._is_random
    read = {name for name, when in own.reads.items() if random or when is not RANDOM_DATA}
    names = sorted(other.reads.keys() - read)
    return scenario.updated({name: getattr(*defaults._locate(name)[:2]) for name in names})


def fit(arguments: Namespace) -> None:
    """Fit the constant of the paper's phase shift to measured curves."""
    pairs = [(arguments.scenario, path) for path in arguments.files] + arguments.also
    tables = [_measurements(path, arguments) for _, path in pairs]
    scenarios = [load_scenario(arguments, source) for source, _ in pairs]
    if arguments.simulate:
        scenarios.insert(0, load_scenario(arguments))
        fitting = gaussian_noise_method(method_name(scenarios[0], arguments.method))
        unshifted = _without_keys_of(fitting, RARE_EVENT, scenarios[0])
        scenarios = [_without_keys_of(RARE_EVENT, fitting, each) for each in scenarios]
        curve = wb.ber_curve(unshifted, joined(arguments.simulate), method="rare-event")
        tables.insert(0, curve.assign(curve="simulation"))
    if not tables:
        raise wb.InputError(
            "give a FILE of measurements, or --simulate with the OSNRs to simulate."
        )
    options = {key: getattr(arguments, key) for key in ("fit_offset", "confidence", "method")}
    result = wb.fit_calibration(scenarios, tables, **options)
    definition, assumed = scenarios[0].noise.osnr_definition, scenarios[0].assumed
    if arguments.json:
        fields = {key: value for key, value in vars(result).items() if key != "profile"}
        fields["second"] = result.second and asdict(result.second)
        return print_json(fields | {"osnr_definition": definition, "assumed": assumed})
    lines = headings(scenarios[0])
    lines.append(f"Best fit, with {100 * result.confidence:g}% intervals: {_in_words(result)}")
    if result.second is not None:
        verdict = "not ruled out" if result.ambiguous else "ruled out"
        lines.append(f"Second minimum, {verdict}: {_in_words(result.second)}")
    columns = {
        "Curve": lambda row: str(row["curve"])[:30],
        "OSNR (dB)": fixed("osnr_db", 2),
        "Given BER": lambda row: f"{'< ' * row['upper_bound']}{row['ber']:.3e}".replace(
            "< nan", "no errors"
        ),
        "Model": lambda row: f"{row['model_ber']:.3e}",
        "Residual (decades)": fixed("residual_decades", 3),
        "Δ (rad)": fixed("delta_rad", 3),
    }
    print_table(result.residuals, columns, *lines)


def add_commands(commands: Any) -> None:
    add = add_command(commands, "figures", figures).add_argument
    add("--out", default="figures", metavar="DIR", help="the folder to write to (figures)")
    add("--no-cache", action="store_true", help="neither read nor write the cache on disk")
    add = add_scenario_command(commands, "fit", fit).add_argument
    add(
        "files", nargs="*", metavar="FILE", help="BER against OSNR as CSV, TSV or xlsx; - for stdin"
    )
    add(
        "--also",
        nargs=2,
        action="append",
        default=[],
        metavar=("SCENARIO", "FILE"),
        help="fit this too",
    )
    add(
        "--simulate",
        type=numbers,
        nargs="+",
        metavar="DB",
        help="fit to the nonlinear simulation at these OSNRs",
    )
    add("--fit-offset", action="store_true", help="fit a back-to-back OSNR offset too")
    add("--confidence", type=float, default=0.95, help="of the intervals (0.95)")
    add("--quantity", choices=QUANTITIES, help="what the file's values are, if it does not say")
    add("--columns", nargs=2, metavar=("OSNR", "BER"), help="by heading, or by number from 1")
    add("--osnr-unit", metavar="UNIT", help="of the file's OSNR, such as dB, linear or dB/0.5nm")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add(
        "--curve",
        action="append",
        metavar="NAME",
        help="fit only this curve of a file with several",
    )
