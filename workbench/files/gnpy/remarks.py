"""What an import had to assume, change or leave out."""

from ...errors import Caution, listed

_NAMED_IN_WARNING = 12
_NAMED_IN_SCENARIO = 3


def shown(name: str) -> str:
    """A user's text, fit for one line of a message."""
    plain = "".join(character if character.isprintable() else " " for character in name[:101])
    return plain if len(plain) <= 100 else plain[:99] + "…"


def some_of(names: list[str], most: int) -> str:
    more = len(names) - most
    return listed([*map(shown, names[:most]), *[f"{more:,} more"] * (more > 0)])


class Remarks:
    """One sentence of each kind, which ends with all that it concerns."""

    def __init__(self) -> None:
        self._subjects: dict[tuple[str, str], dict[str, None]] = {}

    def add(self, kind: str, text: str, *subjects: str) -> None:
        self._subjects.setdefault((kind, text), {}).update(dict.fromkeys(subjects))

    def _sentences(self, most: int) -> list[tuple[str, str]]:
        return [
            (kind, f"{text}: {some_of(list(subjects), most)}." if subjects else f"{text}.")
            for (kind, text), subjects in self._subjects.items()
        ]

    def cautions(self) -> list[Caution]:
        return [Caution(f"gnpy {kind}", text) for kind, text in self._sentences(_NAMED_IN_WARNING)]

    def summary(self) -> str:
        """The same with fewer names, since it is shown beside every result."""
        return " ".join(text for _, text in self._sentences(_NAMED_IN_SCENARIO))
