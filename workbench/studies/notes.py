"""A sweep's failures and warnings, summed up so that a common one does not hide a rare one."""

import re
from dataclasses import dataclass

import pandas as pd

# Between the warnings of one row.
SEPARATOR = " | "
# Messages that differ only in their numbers and quoted values are of one kind.
_PARTICULARS = re.compile(r"'[^']*'|[-+]?\d[\d.,]*(e[-+]?\d+)?")


@dataclass(frozen=True)
class Note:
    """One kind of message in words, and the positions of the rows that have it."""

    text: str
    rows: frozenset[int]


def notes_of(table: pd.DataFrame) -> list[Note]:
    """Failures come first. Each note quotes the first row of its kind."""
    notes = []
    for column, verb in (("error", "failed"), ("warnings", "gave a warning")):
        kinds: dict[str, dict[int, str]] = {}
        for row, cell in enumerate(table[column]):
            for message in filter(None, cell.split(SEPARATOR) if column == "warnings" else [cell]):
                kinds.setdefault(_PARTICULARS.sub("", message), {}).setdefault(row, message)
        for messages in kinds.values():
            row, message = next(iter(messages.items()))
            place = ""
            if len(messages) < len(table) or len(set(messages.values())) > 1:
                values = (f"{name} = {table[name].iloc[row]}" for name in table.attrs["parameters"])
                place = f", the first at {' and '.join(values)}"
            text = f"{len(messages)} of {len(table)} rows {verb}{place}: {message}"
            notes.append(Note(text, frozenset(messages)))
    return notes
