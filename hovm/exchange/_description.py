"""Description: how hovm reads a file."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from hovm.exchange._options import Headings


@dataclass(frozen=True, eq=False, repr=False)
class Description:
    """What hovm makes of a whole file. Printed, it says so in a few lines, with the reasons.

    Args:
        path: The file, or "the table" or "the array".
        format: Its kind, such as "text table".
        steps: The step of each frame.
        particles: The fewest and the most in a frame.
        columns: The file's name for each role, such as {"id": "fish"}.
        dim: 2 or 3.
        box: The sides, in the last frame. An open side reaches as far as any particle does.
        origin: The file's coordinates of the box's lower corner. Frames count from there.
        walls: The letters of the axes that end in walls.
        open_sides: Those that have neither walls nor a period. The others are periodic.
        radius: The interaction radius, which links particles into clusters.
        species: The file's label for each species, in the order of their numbers.
        unwrapped: Whether the file has positions that were never wrapped into the box.
        headings: "orientations", "velocities" or "displacements"; None if there are none.
        untracked: Why particles cannot be followed from frame to frame, if they cannot.
        reasons: A sentence on each of these choices.
        ignored: The columns that are not used.
        times: The time of each frame, as the file gives it.
        jumps: A row for each jump in a track: the `step` that it arrives at, the `id`, its
            `length`, and its `sign`, which is "trade", "wrap", "surge" or "leap".
    """

    path: str
    format: str
    steps: np.ndarray
    particles: tuple[int, int]
    columns: dict[str, str]
    dim: int
    box: tuple[float, ...]
    origin: tuple[float, ...]
    walls: str
    open_sides: str
    radius: float
    species: tuple[object, ...]
    unwrapped: bool
    headings: Headings | None = None
    untracked: str = ""
    reasons: dict[str, str] = field(default_factory=dict)
    ignored: tuple[str, ...] = ()
    times: np.ndarray = field(default_factory=lambda: np.zeros(0))
    jumps: pd.DataFrame = field(
        default_factory=lambda: pd.DataFrame(columns=["step", "id", "length", "sign"])
    )

    def __repr__(self) -> str:
        fewest, most = self.particles
        particles = f"{most:,}"
        if fewest != most:
            particles = f"{fewest:,} to {most:,}"
        frames = f"{len(self.steps):,} frames"
        if len(self.steps) == 1:
            frames = "1 frame"
        lines = [f"{self.path}: {self.format}, {frames} of {particles} particles in {self.dim}D"]
        for topic, reason in self.reasons.items():
            if reason:
                lines.append(f"  {topic}: {reason}")
        return "\n".join(lines)
