"""From a spreadsheet or delimited text to rows of cells, and from a cell to its number."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from dataclasses import dataclass
from itertools import islice

from ..errors import InputError
from .text import check_size, decode

MAX_ROWS = 50_000
MAX_COLUMNS = 256
MAX_UNPACKED_BYTES = 128 * 1024**2

_SUPERSCRIPTS = re.compile("[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_DASHES = str.maketrans(dict.fromkeys("−‐‑‒–—", "-") | dict.fromkeys("\u200b\ufeff\u200e\u200f"))
_DECIMAL = r"(?:\d+(?:[.,]\d+|\.)?|[.,]\d+)"
_NUMBER = re.compile(
    rf"([+-]?{_DECIMAL})(?:(?:[ed]|[x×*·]10(?:\^|\*\*))[({{]?([+-]?\d+)[)}}]?)?(%|db)?"
)
_POWER = re.compile(rf"10(?:\^|\*\*)[({{]?([+-]?{_DECIMAL})[)}}]?")
_GROUPED = re.compile(r"\d{1,3}(?:([,.' ])\d{3})(?:\1\d{3})*")
_COMMENT = re.compile(r"\s*(?:#(?!n/a)|//|%|!|```)", re.IGNORECASE)
# Words that belong to the heading before them, where only spaces part the columns.
_WORD = re.compile(
    r'"[^"]*"|(?:-?log(?:10)?\s+)?\S+(?:\s+(?:[(\[][^)\]]*[)\]]|dB\b|factor\b))*', re.IGNORECASE
)


@dataclass(frozen=True)
class Row:
    """`commented` rows hold no data, but may hold the headings."""

    line: int
    cells: list[str]
    commented: bool = False

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def numeric_columns(self) -> list[int]:
        return [i for i, cell in enumerate(self.cells) if number(cell.lstrip("<≤=")) is not None]


def _tidy(cell: str) -> str:
    cell = _SUPERSCRIPTS.sub(lambda match: "^" + match[0], cell)
    cell = unicodedata.normalize("NFKC", cell).translate(_DASHES).strip()
    return cell.removeprefix('="').strip("\"'“”‘’").strip()


def number(cell: str) -> float | None:
    """The value of 1.5, 1,5, 1E-9, 2×10^-9, 0.1 % or 12 dB. No OSNR or BER has thousands."""
    if re.search(r"\d\s+\d", cell):
        return None
    cell = cell.lower().replace(" ", "")
    if match := _POWER.fullmatch(cell):
        return 10 ** min(float(match[1].replace(",", ".")), 308)
    if match := _NUMBER.fullmatch(cell):
        value = float(f"{match[1].replace(',', '.')}e{match[2] or 0}")
        return value / 100 if match[3] == "%" else value
    return None


def count(cell: str, decimal_mark: str) -> float | None:
    """A number of errors or bits, which may have its thousands marked."""
    match = _GROUPED.fullmatch(cell)
    if match and (match[1] != decimal_mark or cell.count(match[1]) > 1):
        return float(cell.replace(match[1], ""))
    return number(cell)


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return _WORD.findall(line)
    if delimiter == "|":
        line = line.strip().removeprefix("|").removesuffix("|")
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])


def _text_rows(text: str) -> list[Row]:
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip()]
    if len(lines) > MAX_ROWS or any(len(line) > 100_000 for _, line in lines):
        raise InputError(
            f"the file has more than {MAX_ROWS:,} rows, or a line over 100,000 characters."
        )

    def rows(delimiter: str, lines: list[tuple[int, str]]) -> list[Row]:
        result = []
        for line_number, line in lines:
            comment = _COMMENT.match(line)
            line = line[comment.end() :] if comment else re.split(r"\s#\s", line)[0]
            cells = [_tidy(cell) for cell in _split(line, delimiter)]
            result.append(Row(line_number, cells, comment is not None))
        return result

    def merit(delimiter: str) -> tuple[int, int]:
        """The rows with two numbers or more, then the fewest cells in them that are not numbers."""
        data = [
            r
            for r in rows(delimiter, lines[:300])
            if not r.commented and len(r.numeric_columns) > 1
        ]
        clean = [
            row for row in data if not any(re.search(r"\d\s*[;|\t ]\s*-?\d", c) for c in row.cells)
        ]
        return len(clean), len(data)

    return rows(max("\t;|, ", key=merit), lines)


def _sheet_rows(content: bytes, sheet: str | None) -> list[Row]:
    import openpyxl  # slow to import, and needed only here

    check_size(content)
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(item.file_size for item in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise InputError(
                    f"the workbook unpacks to more than {MAX_UNPACKED_BYTES >> 20} MiB."
                )
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = {}
            for page in book.worksheets:
                page.reset_dimensions()  # pyright: ignore
                values = islice(page.iter_rows(values_only=True, max_col=MAX_COLUMNS), MAX_ROWS + 1)
                rows = [_sheet_row(n, row) for n, row in enumerate(values, 1)]
                sheets[page.title] = [row for row in rows if any(row.cells)]
    except InputError:
        raise
    except Exception as error:  # a damaged workbook can fail anywhere in the library
        raise InputError(f"this is not a readable xlsx workbook ({error}).") from None
    filled = [
        name for name, rows in sheets.items() if sum(len(r.numeric_columns) > 1 for r in rows)
    ]
    if sheet is None and len(filled) > 1:
        raise InputError(
            f"the sheets {', '.join(map(repr, filled))} all hold numbers: choose with --sheet."
        )
    if sheet is not None and sheet not in sheets:
        raise InputError(
            f"there is no sheet {sheet!r}; --sheet takes {', '.join(map(repr, sheets))}."
        )
    rows = sheets.get(sheet or next(iter(filled), ""), [])
    if rows and rows[-1].line > MAX_ROWS:
        raise InputError(f"the sheet has more than {MAX_ROWS:,} rows.")
    return rows


def _sheet_row(line: int, values: tuple[object, ...]) -> Row:
    cells = ["" if value is None else _tidy(str(value)) for value in values]
    while cells and not cells[-1]:
        cells.pop()
    return Row(line, cells, bool(cells and _COMMENT.match(cells[0])))


def rows_of(content: bytes | str, sheet: str | None = None) -> list[Row]:
    """The rows that are not empty, from an xlsx workbook or from text with any common delimiter."""
    if isinstance(content, bytes) and content.startswith(b"PK\3\4"):
        return _sheet_rows(content, sheet)
    if isinstance(content, bytes) and content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old xls or a protected workbook: save it as xlsx or CSV.")
    try:
        return [row for row in _text_rows(decode(content)) if any(row.cells)]
    except csv.Error as error:
        raise InputError(f"this is not delimited text ({error}).") from None
