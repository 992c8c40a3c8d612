"""Record: one frame as a file holds it, whose headings may be missing."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hovm.frame import Floats

USE_DISPLACEMENTS = (
    'with several frames, headings="displacements" (--headings displacements) takes them from '
    "the motion"
)


@dataclass(frozen=True)
class Record:
    positions: Floats
    headings: Callable[[], Floats]  # angles or vectors; refuses where the file has none
    box: tuple[float, ...]
    step: int
    radius: float = 1.0
    ids: np.ndarray | None = None
    unwrapped: Floats | None = None
    species: np.ndarray | None = None
    walls: str = ""


@dataclass(frozen=True)
class Records:
    count: int
    read: Callable[[int], Record]


def direction(vectors: Floats, refusal: Callable[[int], str]) -> Floats:
    """The vectors, none of which is 0. `refusal` names the row of one that is."""
    if (still := ~vectors.any(axis=1)).any():
        raise ValueError(refusal(int(np.argmax(still))))
    return vectors


def varies_in_z(positions: Floats | None) -> bool:
    return positions is not None and positions.shape[1] == 3 and bool(np.ptp(positions[:, 2]))
