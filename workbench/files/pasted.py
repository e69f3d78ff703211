"""TOML as it was typed, from what a web page, a chat or a word processor made of it."""

import re
import textwrap
import unicodedata

from ..errors import InputError

_FENCED = re.compile(
    r"^[^\S\n]*(```|~~~)[^\n]*\n(.*?)(?:^[^\S\n]*\1[`~]*[^\S\n]*$|\1[`~]*\s*\Z|\Z)",
    re.MULTILINE | re.DOTALL,
)
_HIDDEN = r"[\u200b-\u200f\u2060\ufeff]{0,4}"
_ENDS_VALUE = r"(?=[^\S\n]*(?:[,\]}#=\n\u200b]|\Z))"
_PIECE = re.compile(
    r'(?P<kept>"""(?:\\.|[^\\])*?(?:"{3,5}|\\?\Z)'
    r"|'''.*?(?:'{3,5}|\Z)"
    r'|"(?:\\[^\n]|[^"\\\n])*"'
    r"|'[^'\n]*'|#[^\n]*)"
    rf'|["“”„«](?P<double>[^\n]*?)["“”»]{_ENDS_VALUE}'
    rf"|['‘’‚](?P<single>[^\n]*?)['‘’]{_ENDS_VALUE}"
    r"|(?P<unclosed>[\"'“”„«‘’‚][^\n]*)|[^\x00-\x7f]",
    re.DOTALL,
)
_FULL_WIDTH_OFFSET = ord("！") - ord("!")


def _unfenced(text: str) -> str:
    """The scenario inside a Markdown fence, on the same lines so that errors point to them."""
    text = re.sub(rf"{_HIDDEN}(```+|~~~+){_HIDDEN}", r"\1", text)
    blocks = list(_FENCED.finditer(text))
    scenarios = [block for block in blocks if re.search(r"\bformat\W{0,9}=", block[2])]
    if not scenarios:
        return re.sub(r"^```\s*\Z", "", text, flags=re.MULTILINE)  # only its end was copied
    if len(scenarios) > 1 or any(
        re.search(r"^[ \t]*(\[[\w.\[\]]+\]\s*$|[\w.]+\s*=)", outside, re.MULTILINE)
        for outside in (text[: scenarios[0].start()], text[scenarios[0].end() :])
    ):
        raise InputError("there are keys outside the first Markdown fence: give one scenario.")
    return "\n" * text.count("\n", 0, scenarios[0].start(2)) + textwrap.dedent(scenarios[0][2])


def _plain(piece: re.Match[str]) -> str:
    if piece["kept"] or piece["unclosed"]:
        return piece[0]
    if piece["double"] is not None:
        return '"' + re.sub(r'(?<!\\)"', r'\\"', piece["double"]) + '"'
    if piece["single"] is not None:
        return f"'{piece['single']}'"
    character = piece[0]
    if character in "−‐‑‒–—":
        return "-"
    if "！" <= character <= "～":
        return chr(ord(character) - _FULL_WIDTH_OFFSET)
    by_category = {"Zs": " ", "Cf": "", "Zl": "\n", "Zp": "\n"}
    return by_category.get(unicodedata.category(character), character)


def as_typed(text: str) -> str:
    """Plain spaces, quotes and minus signs, and no fence. What is inside a string stays."""
    return _PIECE.sub(_plain, _unfenced(text))
