"""Work that is done in pieces on all cores, and joined again."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from .progress import progress_of
from .threads import threaded_map

Piece = TypeVar("Piece")


def joined_map(
    work: Callable[[Piece], tuple[np.ndarray, ...]], pieces: Sequence[Piece], stage: str
) -> list[np.ndarray]:
    """Each of the arrays that `work` returns, joined over the pieces, with the stage's progress."""
    results = []
    with threaded_map(work, pieces) as done:
        for result in done:
            results.append(result)
            progress_of(stage)(len(results) / len(pieces))
    return [np.concatenate(parts) for parts in zip(*results, strict=True)]
