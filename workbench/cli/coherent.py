"""The command for coherent links."""

import argparse
from argparse import Namespace
from typing import Any

import numpy as np
import pandas as pd

from ..studies.snr import snr_curve
from .options import add_osnr_list, add_scenario_command, cluster, joined, load_scenario, numbers
from .output import Columns, ber_in_words, describe, fixed, interval, print_json, print_table

_PARTS = {
    "ASE": "snr_ase_db",
    "NLI": "snr_nli_db",
    "Signal-noise": "snr_signal_noise_db",
    "Crosstalk": "snr_crosstalk_db",
    "Transceiver": "snr_transceiver_db",
}


def _columns(table: pd.DataFrame) -> Columns:
    columns = {
        "Power (dBm)": fixed("launch_power_dbm", 2),
        "Channel": fixed("channel", 0),
        "OSNR": fixed("osnr_db", 2),
        "SNR": fixed("snr_db", 2),
    }
    if "uncertainty_db" in table:
        columns["±"] = fixed("uncertainty_db", 2)
    columns |= {title: fixed(key, 2) for title, key in _PARTS.items() if np.any(table[key] < 90)}
    if table["ber"].notna().to_numpy().any():
        columns |= {"BER": ber_in_words, "Q": fixed("q_db", 2)}
    if "errors" in table:
        columns |= {
            "95 % interval": interval("ber_low", "ber_high", ".2e"),
            "Errors": fixed("errors", 0),
        }
    columns["GMI (bits)"] = fixed("gmi_bits", 3)
    if "method" in table:
        columns["By"] = lambda row: row["method"]
    return columns


def print_coherent(table: pd.DataFrame) -> None:
    units = "SNRs (dB) in the symbol rate's bandwidth; Q in dB; GMI for each polarization"
    print_table(table, _columns(table), *describe(table), units)


def _channel(word: str) -> list[float] | str:
    if word.lower() == "all":
        return "all"
    try:
        return numbers(word)
    except argparse.ArgumentTypeError:
        raise argparse.ArgumentTypeError(f"{word!r} must be a number, FIRST:LAST or all") from None


def snr(arguments: Namespace) -> None:
    """The SNR of a coherent link and its parts, with the BER and the GMI."""
    scenario = load_scenario(arguments)
    channels: Any = "all" if "all" in (arguments.channel or ()) else joined(arguments.channel)
    with cluster(arguments) as client:
        table = snr_curve(
            scenario,
            joined(arguments.power),
            osnr_db=joined(arguments.osnr),
            channel=channels,
            method=arguments.method,
            client=client,
        )
    (print_json if arguments.json else print_coherent)(table)


def add_commands(commands: Any) -> None:
    add = add_scenario_command(commands, "snr", snr, on_cluster=True).add_argument
    several: dict[str, Any] = {"nargs": "+", "action": "extend"}
    own = "or FIRST:LAST:STEP; the scenario's own if absent"
    add("--power", type=numbers, metavar="DBM", help=f"of each channel, {own}", **several)
    add(
        "--channel",
        type=_channel,
        metavar="N",
        help="from 1, or all; the centre if absent",
        **several,
    )
    add_osnr_list(add, own)
