"""Bytes to text and back, for every file that a user gives or gets."""

import codecs
import os
import uuid
from collections.abc import Iterable
from os import PathLike
from pathlib import Path

from ..errors import InputError

MAX_FILE_BYTES = 16 * 1024**2

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def check_size(content: bytes | str) -> None:
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"the file is larger than the limit of {MAX_FILE_BYTES >> 20} MiB.")


def read_bytes(path: str | PathLike[str]) -> bytes:
    """A file's content, up to just past the limit, so that `check_size` can refuse it."""
    try:
        with open(path, "rb") as file:
            return file.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}.") from None


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # UTF-16 with no mark: ASCII characters leave every other byte zero.
    even, odd = content[0::2].count(0), content[1::2].count(0)
    if max(even, odd) > len(content) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        content.decode()
    except UnicodeDecodeError:
        return "cp1252"  # keys and numbers are the same in every legacy code page
    return "utf-8"


def decode(content: bytes | str) -> str:
    """Text with plain newlines and no byte-order mark."""
    check_size(content)
    if isinstance(content, bytes):
        content = content.decode(_encoding(content), errors="replace")
    text = content.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError("this is not a text file.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def replace_file(path: Path, chunks: Iterable[bytes | memoryview]) -> None:
    """Write beside the file and rename, so that nobody ever sees half of it."""
    scratch = path.with_name(f".{path.name[:100]}.{uuid.uuid4().hex}.part")
    try:
        with open(scratch, "wb") as file:
            file.writelines(chunks)
        os.replace(scratch, path)
    finally:
        scratch.unlink(missing_ok=True)


def write_bytes(path: str | PathLike[str], content: bytes) -> None:
    try:
        replace_file(Path(path).resolve(), [content])
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}.") from None


def check_writable(path: str | PathLike[str]) -> None:
    """Refuse a place to write before long work, and not after it."""
    target = Path(path).resolve()
    if target.is_dir() or not target.parent.is_dir() or not os.access(target.parent, os.W_OK):
        raise InputError(
            f"cannot write {path}: it must be a file in a folder that exists and is writable."
        )


def make_folder(path: str | PathLike[str]) -> Path:
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {path}: {error.strerror}.") from None
    return Path(path)
