"""From one table of a file to the points of its curves."""

import re
from dataclasses import dataclass

from ..errors import InputError
from .blocks import Block
from .cells import MAX_TABLE_POINTS, Row, too_many_points
from .columns import columns_of
from .conversions import OsnrUnit, check_understood, osnr_unit_of, value_form_of
from .curve_names import joined, names_by_line, parts_of
from .headings import read_heading
from .pairs import Series
from .points import Point, PointReader
from .reading import Reading
from .series import Columns, series_of

_NUMBER_START = re.compile(r"[+-]?[.,]?\d")


@dataclass(frozen=True)
class Options:
    """What the user said, which outranks the headings."""

    quantity: str | None
    columns: Columns
    osnr_unit: OsnrUnit | None


def _reader(series: Series, siblings: list[Series], block: Block, options: Options) -> PointReader:
    unit = options.osnr_unit or osnr_unit_of(series, siblings, block.notes)
    if series.value is series.errors and series.bits is not None:
        if options.columns is None:
            hint = "name the OSNR and the errors with --columns to read the counts as they stand."
            check_understood(series.value, [each.value for each in siblings], hint)
            check_understood(series.bits, [each.bits for each in siblings if each.bits], hint)
        return PointReader(series, unit, None)
    if series.value is series.errors:
        series.errors = None
    return PointReader(series, unit, value_form_of(series, siblings, block.notes, options.quantity))


def _starts_point(row: Row, series: list[Series]) -> bool:
    return any(_NUMBER_START.match(row.cell(each.axis.index)) for each in series)


def _is_lone_title(row: Row) -> bool:
    """Such as "5 spans", which only starts like a point."""
    has_more_numbers = any(_NUMBER_START.match(cell.lstrip("<")) for cell in row.cells[1:])
    return not has_more_numbers and (row.spaced or not row.numeric_columns)


def _claim_stray_rows(block: Block, series: list[Series]) -> list[Row]:
    """Rows with an OSNR join the data, where a slip in them is an error. The rest is returned."""
    prose = []
    has_names = any(read_heading(text).quantity == "curve" for text in block.headings)
    for section in block.sections[0 if block.headings else 1 :]:
        stray = []
        for row in section.lead:
            if row.commented:
                continue
            is_title = row.words == section.title and _is_lone_title(row)
            may_name = has_names and series[0].value.index in row.numeric_columns
            is_stray = may_name or (_starts_point(row, series) and not is_title)
            (stray if is_stray else prose).append(row)
        if any(row.words == section.title for row in stray):
            section.title = ""
        section.rows = stray + section.rows
    return prose


def _check_widths(block: Block, series: list[Series]) -> None:
    for row in block.rows if block.headings else ():
        is_wider = max(row.numeric_columns, default=0) >= len(block.headings)
        if is_wider and _starts_point(row, series):
            raise InputError(
                f"line {row.line} has more numbers than there are headings. If its commas are "
                "decimal marks, save the file with semicolons or tabs between the columns."
            )


def read_block(block: Block, options: Options, reading: Reading) -> list[tuple[str, list[Point]]]:
    """The title and the points of each part of a block."""
    prose = _claim_stray_rows(block, series_of(block, columns_of(block), options.columns))
    rows, columns = block.rows, columns_of(block)
    series = series_of(block, columns, options.columns)
    _check_widths(block, series)
    if sum(len(each.value.numbers) for each in series) > MAX_TABLE_POINTS:
        raise too_many_points()
    readers = [_reader(each, series, block, options) for each in series]
    for reader in readers:
        reader.check_counts(rows)
    naming, names = names_by_line(columns, rows, series[0].axis)
    parts = parts_of(block.sections, series[0])
    titles = {part.first.title for part in parts} if len(parts) > 1 else set()
    # A title of several cells may be headings in unknown words, so its line is named too.
    reading.skip([r for r in prose if r.words not in titles or (any(r.cells[1:]) and not r.spaced)])
    curves = []
    for part in parts:
        data, points = [], []
        for row in part.rows:
            if _starts_point(row, series):
                data.append(row)
            else:
                reading.skip([row])
        for reader in readers:
            for row in data:
                if (point := reader.point(row)) is not None:
                    point.curve = joined(names.get(row.line, ""), point.curve)
                    points.append(point)
                elif len(readers) == 1:
                    reading.skip([row])
        curves.append((part.first.title, points))
    reading.add(readers, naming, columns)
    return curves
