"""Which rows of a table belong to the same curve, and what that curve is called."""

from dataclasses import dataclass

from .blocks import Section
from .cells import Row, number
from .columns import Column
from .pairs import Series

_SETTINGS = ("setting", "launch_power", "power", "distance")


@dataclass
class Part:
    """Sections that continue one another."""

    first: Section
    rows: list[Row]
    span: tuple[float, float]


def joined(outer: str, inner: str) -> str:
    return f"{outer}, {inner}" if outer and inner and outer != inner else outer or inner


def _span(rows: list[Row], column: Column) -> tuple[float, float]:
    values = [value for row in rows if (value := number(row.cell(column.index))) is not None]
    return min(values, default=0), max(values, default=0)


def _overlap(one: tuple[float, float], other: tuple[float, float]) -> bool:
    return max(one[0], other[0]) < min(one[1], other[1])


def _starts_curve(section: Section, last: Part, first: Section, series: Series) -> bool:
    """It does if the OSNR starts again, or under a new title if it is set off or the BER jumps."""
    span = _span(section.rows, series.axis)
    if _overlap(span, last.span):
        return True
    if not section.title or last.first.title in ("", section.title):
        return False
    if min(len(section.rows), len(last.rows)) == 1:
        return span == last.span
    if section.title_place == "gap":
        return True
    jumps = _overlap(_span(section.rows, series.value), _span(last.rows[-100:], series.value))
    return jumps and section.title_place == first.title_place


def parts_of(sections: list[Section], series: Series) -> list[Part]:
    """The sections, joined where one only goes on with the curve before it."""
    parts: list[Part] = []
    for section in sections:
        if not section.rows:
            continue
        low, high = _span(section.rows, series.axis)
        if not parts or _starts_curve(section, parts[-1], parts[0].first, series):
            parts.append(Part(section, list(section.rows), (low, high)))
        else:
            last = parts[-1]
            last.rows += section.rows
            last.span = min(low, last.span[0]), max(high, last.span[1])
    return parts


def _parts_curves(column: Column, rows: list[Row], axis: Column) -> bool:
    """Whether the OSNR is swept again for each value of a setting."""
    groups: dict[str, list[Row]] = {}
    for row, name in zip(rows, _filled_down(column), strict=True):
        groups.setdefault(name, []).append(row)
    spans = sorted(_span(group, axis) for group in groups.values())
    repeats = all(len(group) > 1 for group in groups.values())
    return repeats and any(map(_overlap, spans, spans[1:]))


def _filled_down(column: Column) -> list[str]:
    """A name stands for the empty cells under it, as when merged cells are saved as text."""
    names = []
    for cell in column.cells:
        names.append(cell or (names[-1] if names else ""))
    return names


def names_by_line(
    columns: list[Column], rows: list[Row], axis: Column
) -> tuple[list[Column], dict[int, str]]:
    """The columns that name the rows' curves, and each row's name from them."""
    naming = [column for column in columns if column.heading.quantity == "curve"][:1]
    named = [_filled_down(column) for column in naming]
    if not naming:
        settings = [c for c in columns if c.heading.quantity in _SETTINGS and c is not axis]
        naming = [column for column in settings if _parts_curves(column, rows, axis)]
        named = [[f"{c.heading.text} {cell}" for cell in _filled_down(c)] for c in naming]
    if not naming:
        return [], {}
    return naming, {row.line: ", ".join(names) for row, *names in zip(rows, *named, strict=True)}
