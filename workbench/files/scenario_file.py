"""Scenario files: TOML with a format version."""

import os
import reprlib
import tomllib
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Any

import tomli_w

from ..errors import InputError, warn
from .pasted import as_typed
from .shipped import shipped_folder
from .text import code_page_warning, decode, read_bytes, write_bytes

FORMAT = 1
_SHIPPED = shipped_folder("data") / "scenarios"


def shipped_names() -> list[str]:
    return sorted(path.stem for path in _SHIPPED.glob("*.toml"))


def shipped_content(name: str) -> bytes:
    return read_bytes(_SHIPPED / f"{name}.toml")


def read(source: str | PathLike[str]) -> bytes:
    """The content of a file or, if there is none of that name, of a shipped scenario."""
    if not isinstance(source, str | PathLike):
        raise InputError(f"a scenario is loaded from a path or a name, not {reprlib.repr(source)}.")
    if source in shipped_names() and not os.path.isfile(source):
        return shipped_content(str(source))
    if not os.path.exists(source):
        names = ", ".join(shipped_names())
        raise InputError(f"there is no file {source}. The shipped scenarios are: {names}.")
    return read_bytes(source)


def _tables(content: str | bytes) -> dict[str, Any]:
    text = decode(content)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError):
        text = as_typed(text)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        message = f"this is not valid TOML: {error}."
        if line := _faulty_line(text, error):
            message += f" The line reads: {line!r} {code_page_warning(content, [line]) or ''}"
        raise InputError(message.rstrip()) from None


def _strings(table: dict[str, Any]) -> Iterator[str]:
    pending: list[object] = [table]
    for value in pending:
        if isinstance(value, str):
            yield value
        elif isinstance(value, dict | list):
            pending.extend(value.values() if isinstance(value, dict) else value)


def parse(content: str | bytes) -> dict[str, Any]:
    """The tables of a file, without its `format`."""
    table = _tables(content)
    if message := code_page_warning(content, _strings(table)):
        warn(message)
    version = table.pop("format", None)
    if version is None:
        raise InputError(f"format is missing: a scenario starts with the line format = {FORMAT}.")
    if type(version) is not int or version != FORMAT:
        newer = type(version) is int and version > FORMAT
        hint = " This file needs a newer workbench." * newer
        raise InputError(f"format must be the number {FORMAT}, not {reprlib.repr(version)}.{hint}")
    return table


def _faulty_line(text: str, error: Exception) -> str:
    """The line that a TOML error points to, which holds the key."""
    number = str(error).rpartition("(at line ")[2].partition(",")[0]
    if not number.isdigit():
        return ""
    return text.split("\n")[int(number) - 1].strip()[:100]


def dump(table: dict[str, Any]) -> str:
    return tomli_w.dumps({"format": FORMAT} | table)


def write(path: str | PathLike[str], text: str) -> None:
    write_bytes(Path(path), text.encode())
