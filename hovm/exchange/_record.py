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
    angles: Callable[[], Floats]  # refuses, naming the cause, where the file has none
    box: tuple[float, ...]
    step: int
    radius: float = 1.0
    ids: np.ndarray | None = None
    unwrapped: Floats | None = None


@dataclass(frozen=True)
class Records:
    count: int
    read: Callable[[int], Record]


def direction(vectors: Floats, refusal: Callable[[int], str]) -> Floats:
    """The angle of each vector. `refusal` names the row of one that has no length."""
    if (still := ~vectors.any(axis=1)).any():
        raise ValueError(refusal(int(np.argmax(still))))
    return np.arctan2(vectors[:, 1], vectors[:, 0])


def flat(vectors: Floats, what: str) -> Floats:
    """x and y of positions whose z, if they have one, is constant."""
    if vectors.shape[1] == 3 and np.ptp(vectors[:, 2]) > 0:
        raise ValueError(f"{what} is three-dimensional (z varies), and hovm reads two dimensions")
    return vectors[:, :2]
