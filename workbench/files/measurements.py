"""Measured BER against OSNR, from the files that people have."""

import math
import re
from os import PathLike

import pandas as pd
from scipy.special import ndtr

from ..errors import InputError, warn
from .cells import Row, count, number, rows_of
from .headings import QUANTITIES, Layout, Pair, layout_of
from .text import read_bytes

Columns = tuple[str | int, str | int] | None

# No errors in n bits puts the BER below 3/n with 95 % confidence.
_ZERO_ERRORS_BOUND = -math.log(0.05)
_MISSING = {"", "-", "--", "na", "n/a", "#n/a", "nan", "null", "none", "nd", "?"}
_ERROR_FREE = {"error free", "error-free", "no errors", "-inf", "inf"}
_TO_BER = {
    "ber": lambda value: value,
    "log10": lambda value: 10 ** min(value, 1),
    "minus_log10": lambda value: 10 ** min(-value, 1),
    "ln": lambda value: math.exp(min(value, 1)),
    "q_db": lambda value: float(ndtr(-(10 ** min(value / 20, 9)))),
    "q": lambda value: float(ndtr(-value)),
}


def _quantity(pair: Pair, values: list[float]) -> str:
    """What the column holds, where its heading and its values leave one reading."""
    if pair.role in ("minus_log10", "ln", "q_db"):
        return pair.role
    if pair.role != "q?" and values and all(value < 0 for value in values if value):
        return "log10" if any(values) else "ber"
    if pair.role == "ber" or (pair.role in ("y", None) and all(0 <= v < 1 for v in values)):
        return "ber"
    choices = {"q?": "Q could be in dB or linear", "log10": "a log of a BER cannot be positive"}
    reason = choices.get(pair.role or "", "the values could be Q in dB, a linear Q or -log10 BER")
    raise InputError(f"{reason}: say which with --quantity {' | '.join(QUANTITIES)}.")


def _point(
    row: Row, pair: Pair, layout: Layout, quantity: str, mark: str
) -> dict[str, object] | None:
    """The row's point, or None where the curve has a gap."""

    def fail(column: int, wanted: str) -> InputError:
        return InputError(
            f"line {row.line}, column {column + 1}: {row.cell(column)!r:.40} is not {wanted}."
        )

    def extra(role: str) -> str:
        return row.cell(layout.extras[role]) if role in layout.extras else ""

    errors, bits = (count(extra(role), mark) for role in ("errors", "bits"))
    cell = row.cell(pair.value).lower() if pair.value is not None else ""
    bound = cell[:1] in ("<", "≤") or extra("bound").lower() in ("true", "yes", "1")
    if quantity.startswith("q") and cell[:1] in (">", "≥"):
        bound = True
    if pair.value is None or cell in _MISSING:
        if errors is None or (errors and not bits):
            return None
        ber = errors / bits if bits else 0.0
    elif cell in _ERROR_FREE:
        ber = 0.0
    elif (value := number(cell.lstrip("<≤>≥=" if bound else ""))) is None:
        raise fail(pair.value, "a number")
    else:
        ber = _TO_BER[quantity](value)
    if not 0 <= ber < 1:
        wanted = f"a BER from 0 to below 1, read as {quantity}; --quantity gives another reading"
        raise fail(layout.extras["errors"] if pair.value is None else pair.value, wanted)
    if (osnr_db := number(row.cell(pair.osnr))) is None or not -30 <= osnr_db <= 100:
        raise fail(pair.osnr, "an OSNR from -30 to 100 dB")
    if ber == 0 or errors == 0:
        bound, ber = True, _ZERO_ERRORS_BOUND / bits if bits and bits > 3 else ber or math.nan
    name = extra("curve") or pair.name
    counted = math.nan if errors is None else errors
    return {"curve": name, "osnr_db": osnr_db, "ber": ber, "upper_bound": bound, "errors": counted}


def _data_rows(layout: Layout) -> tuple[list[Row], list[int]]:
    """The rows of points, and the lines of prose and totals among them."""
    rows, skipped = [], []
    for row in layout.body:
        starts = [row.cell(pair.osnr) for pair in layout.pairs]
        if any(re.match(r"[+-]?[.,]?\d", cell) for cell in starts):
            if layout.headings and any(c >= len(layout.headings) for c in row.numeric_columns):
                raise InputError(
                    f"line {row.line} has more numbers than there are headings. If its commas are "
                    "decimal marks, save the file with semicolons or tabs between the columns."
                )
            rows.append(row)
        elif row.cells != layout.headings:
            skipped.append(row.line)
    return rows, skipped


def parse_measurements(
    content: bytes | str,
    *,
    quantity: str | None = None,
    columns: Columns = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """The points in pasted text, or in the content of a file. See `read_measurements`."""
    if quantity is not None and quantity not in QUANTITIES:
        raise InputError(f"quantity must be one of {', '.join(QUANTITIES)}, not {quantity!r}.")
    layout = layout_of(rows_of(content, sheet), columns)
    rows, skipped = _data_rows(layout)
    cells = [row.cell(c) for row in rows for p in layout.pairs for c in (p.osnr, p.value or p.osnr)]
    mark = "," if any("," in cell for cell in cells) else "."
    points = []
    for pair in layout.pairs:
        cells = [row.cell(pair.value).lstrip("<≤>≥=") for row in rows if pair.value is not None]
        values = [value for cell in cells if (value := number(cell)) is not None]
        reading = quantity or _quantity(pair, values)
        for row in rows:
            if (point := _point(row, pair, layout, reading, mark)) is not None:
                points.append(point)
            elif len(layout.pairs) == 1:
                skipped.append(row.line)
    if not points:
        raise InputError("no row holds both an OSNR and a BER.")
    table = pd.DataFrame(points)
    table.attrs["warnings"] = []
    if skipped:
        lines = ", ".join(map(str, sorted(skipped)[:10])) + ", ..." * (len(skipped) > 10)
        table.attrs["warnings"].append(f"These lines hold no point and were left out: {lines}.")
        warn(table.attrs["warnings"][0])
    return table


def read_measurements(
    path: str | PathLike[str],
    *,
    quantity: str | None = None,
    columns: Columns = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """The points in a CSV, TSV or xlsx file: `curve`, `osnr_db`, `ber`, `upper_bound` and `errors`.

    Where the file is ambiguous, the error names the option that settles it: `quantity` ("ber",
    "log10", "minus_log10", "q_db" or "q"), `columns` (OSNR and BER, by heading or by number from 1)
    or `sheet`. An upper bound whose level the file does not give has a `ber` of NaN.
    """
    content = read_bytes(path)
    try:
        return parse_measurements(content, quantity=quantity, columns=columns, sheet=sheet)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
