"""The library's warnings on the page, each with the result that it concerns."""

import html
from collections.abc import Generator
from contextlib import contextmanager
from dataclasses import dataclass

import pandas as pd

from ..errors import Caution, collected, warn
from ..model.idle_keys import IdleKeys
from .style import sentence


@dataclass(frozen=True)
class _Notice(Caution):
    source: str


@contextmanager
def concerning(source: str) -> Generator[None]:
    """The block's warnings are shown under this name.

    The figures on top tell which of the user's keys are idle. The other results come from variants
    of the scenario, so they add only the keys that their own method ignores.
    """
    with collected() as cautions:
        yield
    for caution in cautions:
        if not isinstance(caution, IdleKeys):
            warn(_Notice(caution.kind, caution.text, source))
        elif caution.by_method:
            warn(caution)


def warn_again(source: str, table: pd.DataFrame | None) -> None:
    """The warnings of a table that was made earlier and is still shown."""
    for text in [] if table is None else table.attrs.get("warnings", []):
        warn(_Notice("earlier", text, source))


def notice_lines(cautions: list[Caution]) -> list[str]:
    """Escaped HTML. A text that several results share is given once."""
    sources: dict[str, dict[str, None]] = {}
    for caution in cautions:
        source = caution.source if isinstance(caution, _Notice) else ""
        sources.setdefault(caution.text, {})[source] = None
    return [
        ("" if "" in names else f"<b>{html.escape(', '.join(names))}:</b> ") + sentence(text)
        for text, names in sources.items()
    ]


def notices_html(cautions: list[Caution]) -> str:
    return f'<div class="notices" tabindex="0">{"<br>".join(notice_lines(cautions))}</div>'
