"""Tables, JSON and the progress bar."""

import json
import math
import sys
import time
from collections.abc import Callable, Mapping
from typing import Any, Self

import pandas as pd
from tqdm import tqdm

from ..model.noise import OSNR_LABELS
from ..model.scenario import Scenario

_QUIET_S = 1.0

# A heading, and how to write a row's cell.
Columns = Mapping[str, Callable[[dict[str, Any]], str]]


def printable(text: str) -> str:
    """Users' text, without the control characters that would drive a terminal."""
    return "".join(character if character.isprintable() else " " for character in text)


def power_of_ten(log10: float) -> str:
    """10^log10 in exponent form, even beyond the range of a float."""
    if not math.isfinite(log10):
        return "0" if log10 < 0 else "-"
    mantissa, carry = f"{10 ** (log10 % 1):.3e}".split("e")
    return f"{mantissa}e{math.floor(log10) + int(carry):+03d}"


def fixed(key: str, digits: int) -> Callable[[dict[str, Any]], str]:
    return lambda row: f"{row[key]:.{digits}f}" if not math.isnan(row[key]) else "-"


def interval(low: str, high: str, form: str) -> Callable[[dict[str, Any]], str]:
    def cell(row: dict[str, Any]) -> str:
        return f"{row[low]:{form}} to {row[high]:{form}}" if math.isfinite(row[low]) else "-"

    return cell


def ber_in_words(row: dict[str, Any]) -> str:
    """A count that saw no errors gives only a bound."""
    return "< " * (row.get("upper_bound") is True) + power_of_ten(row["log10_ber"])


def error_in_words(log_error: float) -> str:
    """An error of ln BER: a percentage while it is small."""
    return f"{log_error:.2%}" if log_error < 0.5 else f"{log_error / math.log(10):.2g} decades"


def _plain(value: Any) -> Any:
    """JSON has no NaN or infinity."""
    if isinstance(value, pd.DataFrame):
        value = value.to_dict("records")
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_json(value: Any) -> None:
    ProgressBar.clear_all()
    print(json.dumps(_plain(value), indent=2, allow_nan=False))


def print_lines(*lines: str) -> None:
    ProgressBar.clear_all()
    for line in lines:
        print(printable(line))


def print_table(table: pd.DataFrame, columns: Columns, *headings: str) -> None:
    rows: list[Any] = table.to_dict("records")
    cells = [[title, *map(write, rows)] for title, write in columns.items()]
    widths = [max(map(len, column)) for column in cells]
    aligned = [[cell.rjust(w) for cell in column] for column, w in zip(cells, widths, strict=True)]
    print_lines(*headings, "", *map("   ".join, zip(*aligned, strict=True)))


def _headings(name: str, assumed: str | None, definition: str) -> list[str]:
    return [name, *[f"Assumed: {assumed}"] * bool(assumed), OSNR_LABELS[definition]]


def headings(scenario: Scenario) -> list[str]:
    """The lines above any result: its scenario, what is assumed, and what its OSNR means."""
    return _headings(scenario.name, scenario.assumed, scenario.noise.osnr_definition)


def describe(table: pd.DataFrame) -> list[str]:
    """The same for a table, with how it was made."""
    about = table.attrs
    grid = f"; {about['samples_per_symbol']} samples a symbol, {about['steps']} steps"
    return [
        *_headings(about["scenario"], about["assumed"], about["osnr_definition"]),
        f"Method {about['method']}; nonlinear phase {about['nonlinear_phase_rad']:.3f} rad"
        + grid * bool(about["samples_per_symbol"]),
    ]


class ProgressBar:
    """One bar on standard error for the stage at work, once the command has run for a second."""

    _open: "tqdm[Any] | None" = None

    def __enter__(self) -> Self:
        self._start = time.monotonic()
        return self

    def __exit__(self, *_: object) -> None:
        self.clear_all()

    @classmethod
    def clear_all(cls) -> None:
        if cls._open is not None:
            cls._open.close()
            cls._open = None

    def update(self, stage: str, fraction: float) -> None:
        if time.monotonic() - self._start < _QUIET_S:
            return
        if (bar := ProgressBar._open) is None:
            bar = ProgressBar._open = tqdm(
                total=1,
                initial=fraction,
                desc=stage,
                leave=False,
                file=sys.stderr,
                miniters=0,
                mininterval=0.1 if sys.stderr.isatty() else 1,
                bar_format="{desc}: {percentage:3.0f}%|{bar}| {elapsed}",
            )
        bar.set_description_str(stage, refresh=False)
        bar.update(min(fraction, 1) - bar.n)
