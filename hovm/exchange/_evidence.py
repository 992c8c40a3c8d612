"""Holds the guesses about identities and headings against how the particles move."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.spatial import KDTree

from hovm.exchange._columns import NEEDED, ROW, given_roles
from hovm.exchange._description import Description
from hovm.exchange._options import Options, option
from hovm.exchange._particles import Particles, moves, particles_of
from hovm.exchange._source import Source
from hovm.frame import Floats

_MOST_PAIRS = 32  # of frames, for what does not change along a file
_MOST_ROWS = 2000  # of a frame, where neighbours are sought
_AGREES = 0.5  # a mean cosine
_STORED = ("orientations", "velocities")
USE_DISPLACEMENTS = (
    f"with several frames, {option('headings', 'displacements')} takes them from the motion"
)


@dataclass(frozen=True)
class _Pair:
    before: Particles
    after: Particles
    old: np.ndarray
    new: np.ndarray
    moves: Floats
    time: float

    def directions(self, name: str) -> Floats | None:
        """Halfway along the move."""
        first, second = self.before.directions(name), self.after.directions(name)
        return None if first is None or second is None else (first[self.old] + second[self.new]) / 2

    def nearest(self, frame: Particles, rows: np.ndarray, rank: int) -> tuple[Floats, np.ndarray]:
        """The distance and row of the nearest, or next nearest, in `frame` to rows of `before`."""
        periods = self.after.periods
        places, others = (
            np.mod(np.mod(p, periods), periods)
            for p in (self.before.positions[rows], frame.positions)
        )
        distance, row = KDTree(others, boxsize=periods, balanced_tree=False).query(places, [rank])
        return distance[:, 0], row[:, 0]


def _agreement(couples: list[tuple[Floats | None, Floats | None]]) -> float:
    """The mean cosine between two sets of vectors, wherever both have a direction."""
    cosines = [np.zeros(0)]
    for a, b in couples:
        if a is not None and b is not None:
            with np.errstate(invalid="ignore", divide="ignore"):
                cosines.append(
                    (a * b).sum(axis=1) / np.sqrt((a * a).sum(axis=1) * (b * b).sum(axis=1))
                )
    known = (every := np.concatenate(cosines))[np.isfinite(every)]
    return float(known.mean()) if len(known) else np.nan


def _rows_keep_their_order(pair: _Pair) -> bool:
    """All move about equally far and not far, or each is the nearest to where it was."""
    if len(pair.before.ids) != len(pair.after.ids):
        return False
    lengths, spread = np.linalg.norm(pair.moves, axis=1), np.ptp(pair.after.positions, axis=0)
    if lengths.max() <= min(1.5 * np.median(lengths), spread.max() / 4):
        return True
    return bool(np.all(pair.nearest(pair.after, pair.old, 1)[0] >= lengths * (1 - 1e-9)))


def _ids_are_shuffled(pair: _Pair) -> bool:
    """The picture has hardly changed, and yet ids have leapt to other individuals."""
    if len(pair.old) < 2:
        return False
    some = slice(None, None, -(-len(pair.old) // _MOST_ROWS))
    spacing = np.median(pair.nearest(pair.before, pair.old[some], 2)[0])
    unchanged = np.quantile(pair.nearest(pair.after, pair.old[some], 1)[0], 0.9) < 0.1 * spacing
    return bool(unchanged and np.mean(np.linalg.norm(pair.moves, axis=1) > spacing / 2) > 0.1)


class _Evidence:
    def __init__(self, source: Source, options: Options, described: Description) -> None:
        self.source, self.options, self.described, self.path = (
            source,
            options,
            described,
            source.path,
        )
        self._read = lru_cache(2)(lambda index: particles_of(source.read(index), described))
        gaps, most = (
            np.diff(source.times),
            int(np.clip(2e6 // described.particles[1], 1, _MOST_PAIRS)),
        )
        sample = {*np.linspace(0, len(gaps) - 1, most), np.argmax(gaps)} if len(gaps) else ()
        self.pairs = list(self._pairs(sorted(set(map(int, sample)))))
        self.frames = [f for pair in self.pairs for f in (pair.before, pair.after)] or [
            self._read(0)
        ]
        self.wraps = not described.unwrapped and self.frames[0].periodic.any()

    def _pairs(self, indices: Iterable[int] | None = None) -> Iterator[_Pair]:
        times = self.source.times
        for k in range(len(times) - 1) if indices is None else indices:
            before, after = self._read(k), self._read(k + 1)
            if len((moved := moves(before, after))[0]):
                yield _Pair(before, after, *moved, times[k + 1] - times[k])

    def identities(self) -> tuple[str, str]:
        """What follows a particle, or else why nothing does."""
        identity, given = self.source.identity, given_roles(self.options).get("id")
        if len(self.source.times) < 2:
            return "", ""
        if identity == "id":
            name = self.source.columns["id"]
            if given is None and any(map(_ids_are_shuffled, self.pairs)):
                return "", (
                    f"the column {name} of {self.path} leaps between individuals, as if it "
                    "numbered detections: name the column that follows them, or insist with "
                    + option("columns", {"id": name})
                )
            return f"the column {name}", ""
        if identity == "format" or given == ROW:
            return "their order in each frame", ""
        if identity == "rows" and all(map(_rows_keep_their_order, self._pairs())):
            return "the order of the rows, which their moves bear out", ""
        why = "LAMMPS reorders its atoms" if identity == "nothing" else "its rows may change places"
        return "", (
            f"{self.path} has no id, and {why}: add a column id, or if the rows do keep their "
            f"order, give {option('columns', {'id': ROW})}"
        )

    def refuse_body_heights(self) -> None:
        stated = self.options.dim or self.source.dim or len(self.options.box or ()) == 3
        if self.described.dim == 3 and not stated and self.pairs:
            travels, climbs = (
                any(pair.moves[:, axes].any() for pair in self.pairs) for axes in ([0, 1], [2])
            )
            if travels and not climbs:
                raise ValueError(
                    f"in {self.path}, each individual keeps its own z, as it would a body height: "
                    f"give {option('dim', 2)} to ignore z, or {option('dim', 3)}"
                )

    def refuse_a_hidden_period(self) -> None:
        """A box that was fitted to the tracks is wrong if they were wrapped."""
        fitted = self.frames[0].record.low is None and self.options.box is None
        for pair in self._pairs() if fitted and self.options.walls is None else ():
            lengths = np.abs(pair.moves)
            far = lengths > 0.8 * pair.after.box
            if far.any() and np.any(far & (lengths > 10 * np.median(lengths, axis=0))):
                raise ValueError(
                    f"box is needed: particles in {self.path} leap from side to side, as in a "
                    "periodic box. If there is none, give "
                    + option("walls", "xyz"[: self.described.dim])
                )

    def hidden_crossings(self) -> str:
        """Why the shortest way between frames is not the way that the flock went, if it is not."""
        for pair in self.pairs if self.wraps and self.source.velocities_per_step else ():
            if (velocities := pair.directions("velocities")) is not None:
                way = np.abs(np.nan_to_num(velocities).mean(axis=0)) * pair.time
                if (share := np.max(way / pair.after.box * pair.after.periodic)) > 0.5:
                    return (
                        f"by its velocities, the flock in {self.path} crosses {share:.2g} of the "
                        "box between frames, so the shortest way is not the way it went: add "
                        "unwrapped columns xu and yu, or if the velocities have another unit of "
                        f"time, give {option('columns', {'vx': None})}"
                    )
        name = self.options.headings
        if self.wraps and name in _STORED and self._with_motion(str(name)) < -_AGREES:
            return (
                f"the {name} in {self.path} point against the shortest way between frames: save "
                "them more often or unwrapped, or trust that way with "
                + option("headings", "displacements")
            )
        return ""

    def _holds(self, name: str) -> bool:
        """A lone frame's empty column is a fault to name, and that of tracks is no column."""
        found = (frame.directions(name) for frame in self.frames)
        return any(v is not None and (not self.pairs or np.isfinite(v).any()) for v in found)

    def _with_motion(self, name: str) -> float:
        return _agreement([(pair.directions(name), pair.moves) for pair in self.pairs])

    def headings(self, tracked: bool) -> tuple[str | None, str]:
        """Their source, and a sentence on it."""
        if asked := self.options.headings:
            return asked, f"{asked}, as asked"
        stored = [name for name in _STORED if self._holds(name)]
        if not stored:
            tracks = self.source.whole is not None and self.source.identity != "rows" and self.pairs
            return (
                ("displacements", "displacements, for want of others") if tracks else (None, "none")
            )
        name, choices = stored[0], [option("headings", k) for k in stored]
        if self.source.written_by_hovm:
            return name, name
        with_motion = self._with_motion(name) if tracked else np.nan
        between = _agreement(
            [(f.directions(_STORED[0]), f.directions(_STORED[1])) for f in self.frames]
        )
        if between < _AGREES:
            if with_motion > max(_AGREES, self._with_motion("velocities")):
                return name, f"{name}, which the motion follows; the velocities disagree"
            raise ValueError(
                f"the orientations and velocities in {self.path} disagree (their mean cosine is "
                f"{between:.2f}): choose {' or '.join(choices)}"
            )
        if with_motion < -_AGREES:
            raise ValueError(
                f"the {name} in {self.path} point against the displacements, perhaps since the "
                f"flock goes round the box between frames: choose {choices[0]} or "
                + option("headings", "displacements")
            )
        return name, name


def weigh(source: Source, options: Options, described: Description) -> Description:
    """The description with its identities and headings, or a refusal where evidence conflicts."""
    evidence = _Evidence(source, options, described)
    follows, untracked = evidence.identities()
    if not untracked:
        evidence.refuse_body_heights()
        evidence.refuse_a_hidden_period()
        untracked = evidence.hidden_crossings()
    headings, why = evidence.headings(tracked=not untracked)
    if untracked and headings == "displacements":
        raise ValueError(f"headings cannot come from displacements: {untracked}")
    untracked = untracked or described.untracked
    identities = f"not followed: {untracked}" if untracked else follows
    reasons = described.reasons | {"identities": identities, "headings": why}
    return replace(described, headings=headings, untracked=untracked, reasons=reasons)


def no_headings(particles: Particles, described: Description) -> ValueError:
    if particles.record.no_headings:
        return ValueError(f"{described.path} {particles.record.no_headings}; {USE_DISPLACEMENTS}")
    if described.dim == 3:
        return ValueError(
            f"{described.path} is three-dimensional, and needs vx, vy and vz; "
            f"{USE_DISPLACEMENTS}, and {option('dim', 2)} ignores z"
        )
    return ValueError(
        f"{described.path} has no {described.headings or 'headings'}: it needs a header with "
        f"{NEEDED}; {USE_DISPLACEMENTS}"
    )
