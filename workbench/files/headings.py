"""Which columns of a table hold the OSNR and the BER, and in what form."""

import re
from dataclasses import dataclass, field

from ..errors import InputError
from .cells import Row, number

QUANTITIES = ("ber", "log10", "minus_log10", "q_db", "q")
_COLUMNS_HINT = "Name them with --columns OSNR BER, by heading or by number from 1."

# The first that matches gives a heading's role. Separators count as word boundaries.
_ROLES = [
    (
        None,
        r"\b(post|low|lower|high|upper|std|sigma|standard|relative|limit|target|model|min|max)\b",
    ),
    ("osnr", r"osnr|^x$|optical s(nr|ignal to noise)"),
    ("minus_log10", r"-\s*(log|lg)"),
    ("ln", r"\bln\b"),
    ("log10", r"(log|lg).*ber|ber.*(log|\blg)"),
    ("ber", r"\bber\d*\b|\w+ber\b(?<!number)(?<!fiber)|error (rate|ratio)"),
    ("q_db", r"^q(\b|2|db|factor).*db|^qdb"),
    ("q?", r"^q(\b|factor)"),
    ("y", r"^y$"),
    ("errors", r"\berrors?\b"),
    ("bits", r"\bbits\b"),
    ("curve", r"^(curve|name|label|series|data ?set)$"),
]
_VALUE_ROLES = ("ber", "log10", "minus_log10", "ln", "q_db", "q?", "y")


@dataclass(frozen=True)
class Pair:
    """One curve's columns. Without a `value` column, the BER is errors over bits."""

    name: str
    osnr: int
    value: int | None
    role: str | None


@dataclass(frozen=True)
class Layout:
    pairs: list[Pair]
    body: list[Row]
    headings: list[str] = field(default_factory=list)
    extras: dict[str, int] = field(default_factory=dict)


def role_of(heading: str) -> str | None:
    words = re.sub(r"[_()\[\]/.]|(?<=\w)-", " ", heading.lower()).strip()
    if words == "upper bound":
        return "bound"
    return next((role for role, pattern in _ROLES if re.search(pattern, words)), None)


def _is_data(row: Row) -> bool:
    return not row.commented and len(row.numeric_columns) > 1


def _heading_row(rows: list[Row]) -> int | None:
    """The last row that names a BER beside numbers, ahead of the data that follow it."""
    found = None
    for index, row in enumerate(rows):
        if _is_data(row):
            if found is not None:
                break
            continue
        roles = {column: role_of(cell) for column, cell in enumerate(row.cells) if cell}
        values = [column for column, role in roles.items() if role in (*_VALUE_ROLES, "errors")]
        below = next((later for later in rows[index + 1 : index + 20] if _is_data(later)), None)
        if below is None or len(roles) < 2 or not set(values) & set(range(len(below.cells))):
            continue
        # A title such as "BER vs OSNR", parted at its spaces, is no heading.
        if not {"vs", "vs.", "versus", "against", "of"} & {cell.lower() for cell in row.cells}:
            found = index if found is None or "osnr" in roles.values() else found
    return found


def _column(name: str | int, headings: list[str], width: int) -> int:
    wanted = str(name).strip().lower()
    if wanted in (lowered := [heading.lower() for heading in headings]):
        return lowered.index(wanted)
    if wanted.isdecimal() and 1 <= int(wanted) <= width:
        return int(wanted) - 1
    known = ", ".join(repr(heading) for heading in headings if heading)
    raise InputError(
        f"there is no column {name!r}; --columns takes 1 to {width}{known and ', ' + known}."
    )


def _named_pairs(headings: list[str], above: Row | None) -> list[Pair]:
    roles = [role_of(heading) for heading in headings]
    osnr = [column for column, role in enumerate(roles) if role == "osnr"]
    if not osnr:
        raise InputError(f"no heading among {headings} names the OSNR. {_COLUMNS_HINT}")
    if any(re.search(r"[(\[]lin(ear)?[)\]]", headings[column].lower()) for column in osnr):
        raise InputError("the OSNR's heading says it is linear; it must be in dB.")
    role = next((role for role in _VALUE_ROLES if role in roles), None)
    values = [column for column, found in enumerate(roles) if found == role and role]
    if not values and {"errors", "bits"} <= set(roles) and len(osnr) == 1:
        return [Pair("", osnr[0], None, "ber")]
    if not values or len(osnr) not in (1, len(values)):
        raise InputError(
            f"the headings {headings} do not pair each BER with one OSNR. {_COLUMNS_HINT}"
        )
    pairs = []
    for x, y in zip(osnr * len(values), values, strict=False):
        # WebPlotDigitizer names each pair of columns in the row above.
        title = above.cell(min(x, y)) if above and (role == "y" or len(osnr) > 1) else ""
        name = title or (headings[y] if len(values) > 1 else "")
        repeated = any(pair.name == name for pair in pairs)
        pairs.append(Pair(f"{name} ({len(pairs) + 1})" if repeated else name, x, y, role))
    return pairs


def _looks_like_ber(values: list[float]) -> bool:
    return all(0 <= value <= 0.5 for value in values) or all(value < 0 for value in values)


def _unnamed_pair(body: list[Row]) -> Pair:
    data = [row for row in body if _is_data(row)]
    columns = sorted({column for row in data for column in row.numeric_columns})
    if len(columns) != 2:
        raise InputError(
            f"there are {len(columns)} columns of numbers and no headings. {_COLUMNS_HINT}"
        )
    first, second = (
        _looks_like_ber([value for row in data if (value := number(row.cell(c))) is not None])
        for c in columns
    )
    if first and second:
        raise InputError(f"either column could be the BER. {_COLUMNS_HINT}")
    osnr, value = reversed(columns) if first else columns
    return Pair("", osnr, value, None)


def layout_of(rows: list[Row], columns: tuple[str | int, str | int] | None) -> Layout:
    if not any(map(_is_data, rows)):
        raise InputError("no row holds two numbers, an OSNR and a BER.")
    at = _heading_row(rows)
    start = next(
        i for i, row in enumerate(rows) if _is_data(row) and i > (-1 if at is None else at)
    )
    headings = rows[at].cells if at is not None else []
    if at is None and start and not rows[start - 1].numeric_columns:
        previous = rows[start - 1]
        headings = previous.cells if len(previous.cells) == len(rows[start].cells) else []
    # The first rows of data may have gaps, and so hold only one number.
    while (
        start - 1 > (-1 if at is None else at)
        and rows[start - 1].numeric_columns
        and at is not None
    ):
        start -= 1
    if at is not None and start > at + 1 and not (units := rows[at + 1]).commented:
        headings = [
            f"{h} {units.cell(c)}".strip() if "db" in units.cell(c).lower() else h
            for c, h in enumerate(headings)
        ]
    body = [row for row in rows[start:] if not row.commented]
    roles = [role_of(heading) for heading in headings]
    extras = {
        role: roles.index(role) for role in ("errors", "bits", "curve", "bound") if role in roles
    }
    if columns is not None:
        width = max(len(row.cells) for row in body)
        x, y = (_column(name, headings, width) for name in columns)
        if x == y:
            raise InputError("--columns names the same column twice.")
        role = roles[y] if y < len(roles) and roles[y] in _VALUE_ROLES else None
        return Layout([Pair("", x, y, role)], body, headings, extras)
    if at is None:
        if any("dbm" in heading.lower() for heading in headings):
            raise InputError(f"the headings {headings} name a power, not an OSNR. {_COLUMNS_HINT}")
        return Layout([_unnamed_pair(body)], body)
    pairs = _named_pairs(headings, rows[at - 1] if at else None)
    return Layout(pairs, body, headings, extras if len(pairs) == 1 else {})
