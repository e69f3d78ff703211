"""The command for a link's budget."""

from argparse import Namespace
from typing import Any

from ..model.noise import OSNR_LABELS
from ..studies.budget import link_budget
from .options import add_command, load_scenario
from .output import fixed, print_json, print_table


def budget(arguments: Namespace) -> None:
    """The power, OSNR, dispersion and nonlinear phase after each element of the link."""
    scenario = load_scenario(arguments)
    table = link_budget(scenario)
    if arguments.json:
        return print_json(table)
    columns = {
        "Span": lambda row: str(row["span"] or ""),
        "Element": lambda row: row["element"],
        "Gain (dB)": fixed("gain_db", 2),
        "Distance (km)": fixed("distance_km", 1),
        "Power (dBm)": fixed("power_dbm", 2),
        "OSNR (dB)": fixed("osnr_db", 2),
        "Dispersion (ps/nm)": fixed("dispersion_ps_nm", 1),
        "Nonlinear phase (rad)": fixed("nonlinear_phase_rad", 4),
    }
    assumed = [f"Assumed: {scenario.assumed}"] * bool(scenario.assumed)
    print_table(table, columns, scenario.name, *assumed, OSNR_LABELS["usual"])


def add_commands(commands: Any) -> None:
    parser = add_command(commands, "budget", budget)
    add = parser.add_argument
    add("scenario", metavar="SCENARIO", help="a TOML file, or the name of a shipped scenario")
    add("--json", action="store_true", help="print JSON in place of a table")
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="such as link.spans=30")
