"""Pairs each column of values with its OSNR, its counts and its name."""

import re
from dataclasses import dataclass, field, replace

from ..errors import InputError
from .blocks import Block
from .columns import (
    COLUMNS_HINT,
    Column,
    NoCurveError,
    described,
    holding,
    named_column,
    standing,
    value_columns,
)
from .notes import titled_axes
from .units import REFERENCE_BANDWIDTH_GHZ
from .vocabulary import AXES

Columns = tuple[str | int, str | int] | None


@dataclass
class Series:
    """One curve's columns. Where `value` counts errors, the BER is errors over `bits`."""

    axis: Column
    value: Column
    name: str = ""
    errors: Column | None = None
    bits: Column | None = None
    bound: Column | None = None
    warnings: list[str] = field(default_factory=list)


def _chosen(names: tuple[str | int, str | int], columns: list[Column]) -> Series:
    axis, value = (named_column(name, columns) for name in names)
    if axis is value:
        raise InputError("--columns names the same column twice.")
    series = Series(axis, value)
    for column, role, usual in (
        (axis, "OSNR", ("osnr", "x", None)),
        (value, "BER", ("ber", "q", "y", "errors", None)),
    ):
        if column.objection or column.heading.quantity not in usual:
            series.warnings.append(
                f"By its heading {described([column])}; it is read as the {role} because "
                "--columns names it."
            )
    return series


def _nameless(columns: list[Column], block: Block) -> Series:
    """Two columns of numbers whose headings, if any, say nothing."""
    numeric = [column for column in columns if column.numbers]
    if len(numeric) != 2:
        headings = "no heading that names the OSNR" if block.headings else "no headings"
        raise NoCurveError(
            f"there are {len(numeric)} columns of numbers and {headings}. {COLUMNS_HINT}"
        )
    if all(column.looks_like_ber for column in numeric):
        raise InputError(f"either column could be the BER. {COLUMNS_HINT}")
    axis, value = reversed(numeric) if numeric[0].looks_like_ber else numeric
    series = Series(axis, value)
    if axis.heading.text:
        series.warnings.append(f"No heading names the OSNR or the BER: {axis} is taken as OSNR.")
    return series


def _axes(columns: list[Column], block: Block) -> list[Column]:
    axes = holding(columns, "osnr") or holding(columns, "x")
    if not axes and block.in_comment:
        # A simulation's log calls its one noise level SNR, in a comment above the numbers.
        axes = [
            c for c in holding(columns, "snr") if re.match(r"snr(?![a-z])", c.heading.text, re.I)
        ]
        axes = [c for c in axes if c.heading.is_understood]
    axes = [column for column in axes if column.numbers] or axes
    return [column for column in axes if standing(column) == min(map(standing, axes))]


def _unnamed_values(columns: list[Column]) -> list[Column]:
    """Columns headed only by the names of their curves."""
    values = [column for column in holding(columns, None) if column.numbers]
    values = [column for column in values if standing(column) == min(map(standing, values))]
    named = [c for c in columns if c.heading.quantity in ("ber", "q", "errors", "bits")]
    if named or not values or (len(values) > 1 and not all(c.looks_like_ber for c in values)):
        others = [c for c in columns if c.numbers and c.heading.quantity not in ("osnr", "x")]
        raise NoCurveError(
            f"no heading names a measured BER before FEC, a Q, or errors and bits: "
            f"{described(others) or 'there is no other column of numbers'}. {COLUMNS_HINT}"
        )
    return values


def _paired(axes: list[Column], values: list[Column], columns: list[Column]) -> list[Series]:
    def rank(axis: Column) -> tuple[bool, bool]:
        heading = axis.heading
        usual = heading.bandwidth_ghz in (None, REFERENCE_BANDWIDTH_GHZ)
        return heading.form == "linear", not usual

    by_label = {axis.heading.label: axis for axis in axes}
    if len(by_label) == len(axes) > 1 and set(by_label) == {v.heading.label for v in values}:
        return [Series(by_label[value.heading.label], value) for value in values]
    any_values = [c for c in columns if c in values or c.heading.quantity in ("ber", "q", "y")]
    # Each value takes the nearest OSNR on the side where the table starts with one.
    step = 1 if axes[0].index < values[0].index else -1
    owners: dict[Column, Column] = {}
    for value in any_values:
        if before := [axis for axis in axes if step * axis.index < step * value.index]:
            owners[value] = before[-1 if step == 1 else 0]
    if set(owners.values()) == set(axes) and all(value in owners for value in values):
        return [Series(owners[value], value) for value in values]
    direct = [axis for axis in axes if rank(axis) == min(map(rank, axes))]
    if len(direct) == 1:
        return [Series(direct[0], value) for value in values]
    if len(axes) == len(values) and len(by_label) == 1:
        return [Series(axis, value) for axis, value in zip(axes, values, strict=True)]
    listed = ", ".join(map(str, sorted(axes + values, key=lambda column: column.index)[:12]))
    raise InputError(f"the headings {listed} do not pair each BER with one OSNR. {COLUMNS_HINT}")


def _check_own_axes(series: list[Series], columns: list[Column]) -> None:
    """Tables side by side, such as OSNR, BER, Distance, BER, share nothing."""
    first = series[0]
    for later in series[1:]:
        beside = columns[later.value.index - 1]
        is_same = later.axis is first.axis and later.value.heading == first.value.heading
        if (
            is_same
            and first.value.index == first.axis.index + 1
            and beside.heading.quantity in AXES
        ):
            raise InputError(
                f"column {later.value.index + 1} could be against {beside} or against "
                f"{first.axis}. {COLUMNS_HINT}"
            )


def _name(series: list[Series], block: Block) -> None:
    several_axes = len({each.axis for each in series}) > 1
    repeated = len({each.value.heading.text for each in series}) < len(series)
    # WebPlotDigitizer names each pair in the row above. One cell over several is a title.
    has_names_above = sum(map(bool, block.above)) >= min(2, len(series))
    above = dict(enumerate(block.above)) if has_names_above else {}
    taken = set()
    for position, each in enumerate(series, 1):
        heading, name = each.value.heading, ""
        is_own_name = heading.quantity is None and not repeated
        if (several_axes or heading.quantity == "y") and not is_own_name:
            name = above.get(min(each.axis.index, each.value.index), "")
            shared = sum(other.axis is each.axis for other in series) > 1
            name = f"{name} {heading.text}" if name and shared else name
        if repeated and not name:
            name = above.get(each.value.index, "")
        if not name and (len(series) > 1 or (is_own_name and each.axis.heading.quantity == "x")):
            name = heading.text
        each.name = f"{name} ({position})" if name in taken else name
        taken.add(name)


def _companion(value: Column, quantity: str, columns: list[Column]) -> Column | None:
    found = holding(columns, quantity)
    if len(found) > 1:
        found = [c for c in found if c.heading.label == value.heading.label]
    if len(found) > 1:
        found = [c for c in found if c.heading.qualifiers & {"pre_fec", "corrected"}] or found
    if len(found) > 1 and value.heading.quantity == "errors":
        found = [c for c in found if abs(c.index - value.index) == 1]
    return found[0] if len(found) == 1 else None


def _add_counts(series: list[Series], columns: list[Column]) -> None:
    for each in series:
        if each.value.heading.quantity == "errors":
            each.errors, each.bits = each.value, _companion(each.value, "bits", columns)
            if each.bits is None and holding(columns, "bits"):
                raise InputError(
                    f"it is not clear which column counts the bits for {each.value}. Keep one, or "
                    "give it the same name as the errors."
                )
        elif len(series) == 1:
            each.bound = _companion(each.value, "bound", columns)
            if not each.value.objection:
                counts = [c for c in columns if not (c.heading.doubts or c.heading.strangers)]
                each.errors = _companion(each.value, "errors", counts)
                each.bits = _companion(each.value, "bits", counts)


def _with_title(series: Series, block: Block) -> Series:
    """Where the headings do not say, a title such as "BER vs distance" does."""
    for note in block.notes:
        titled = titled_axes(note)
        if titled is None or series.axis.heading.quantity not in (None, "x"):
            continue
        axis, value = titled
        if axis.quantity not in (None, "osnr", "x"):
            raise NoCurveError(
                f"by its title {note[:80]!r}, this is not against the OSNR. {COLUMNS_HINT}"
            )
        if axis.has_unit and not series.axis.heading.has_unit:
            series.axis = replace(series.axis, heading=replace(axis, text=series.axis.heading.text))
        is_only_q = value.quantity == "q" and "ber" not in note.lower()
        if (
            is_only_q if value.quantity == "q" else value.has_unit
        ) and not series.value.heading.has_unit:
            series.value = replace(
                series.value, heading=replace(value, text=series.value.heading.text)
            )
        break
    return series


def series_of(block: Block, columns: list[Column], names: Columns) -> list[Series]:
    if names is not None:
        series = [_chosen(names, columns)]
    elif axes := _axes(columns, block):
        series = _paired(axes, value_columns(columns) or _unnamed_values(columns), columns)
        _check_own_axes(series, columns)
        _name(series, block)
        if axes[0].heading.quantity == "snr":
            series[0].warnings.append(
                f"The comment's {axes[0]} is read as the OSNR. An electrical SNR is not the same "
                "number, and must be converted first."
            )
    elif any(c.heading.quantity or c.heading.doubts for c in columns if c.numbers):
        others = [c for c in columns if c.numbers and c.heading.quantity not in ("ber", "q", "y")]
        raise NoCurveError(
            f"no heading names the OSNR, which the fit needs: {described(others or columns)}. If "
            "a column does hold the OSNR, name it with --columns OSNR BER, by heading or by number."
        )
    else:
        series = [_nameless(columns, block)]
    _add_counts(series, columns)
    return series if names is not None else [_with_title(each, block) for each in series]
