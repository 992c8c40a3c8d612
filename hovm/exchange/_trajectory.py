"""Trajectory: an open file, whose frames are read by its description."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from hovm.exchange._evidence import no_headings, weigh
from hovm.exchange._gsd import MEMORY
from hovm.exchange._options import Options
from hovm.exchange._particles import Particles, moves, particles_of
from hovm.exchange._source import Source
from hovm.exchange._survey import survey
from hovm.frame import LONGEST_SURE_MOVE, Floats, Frame


class Trajectory:
    def __init__(self, source: Source, options: Options) -> None:
        self.description = described = weigh(source, options, survey(source, options))
        self._source, self._may_fall_back = source, options.headings is None
        self._particles = lru_cache(3)(lambda index: particles_of(source.read(index), described))
        # In tracks a wholly missing heading is an individual's gap. Anywhere else it is a fault.
        self._has_gaps = source.identity in ("id", "format") and len(source.times) > 1

    def _moves(self, index: int) -> tuple[np.ndarray, np.ndarray, Floats]:
        """From the frame before this one."""
        after = self._particles(index)
        old, new, ways = moves(self._particles(index - 1), after)
        if after.unwrapped is None and np.any(np.abs(ways) > LONGEST_SURE_MOVE * after.periods):
            raise ValueError(
                f"{self.description.path}: particles cross much of the box before step "
                f"{self.description.steps[index]}, so their way is unknown: save frames more "
                "often or with image flags, or if the box is not periodic, give its walls"
            )
        return old, new, ways

    def _displacements(self, index: int) -> Floats:
        """The way from the frame before. A newcomer takes its way to the next."""
        if (count := len(self.description.steps)) < 2:
            raise ValueError(f"{self.description.path} has one frame, and displacements need two")
        vectors = np.full_like(self._particles(index).positions, np.nan)
        if index:
            _, new, ways = self._moves(index)
            vectors[new] = ways
        if index + 1 < count and (unknown := np.isnan(vectors[:, 0])).any():
            old, _, ways = self._moves(index + 1)
            vectors[old[unknown[old]]] = ways[unknown[old]]
        return vectors

    def _stored(self, particles: Particles) -> Floats:
        """Angles where the file has them, to keep their bits, and else vectors."""
        record, name = particles.record, self.description.headings or ""
        as_angles = name == "orientations" and "theta" in record.values and len(particles.box) == 2
        if as_angles and np.isfinite(record.values["theta"]).all():
            return record.values["theta"]
        vectors = particles.directions(name) if name else None
        if vectors is None and self._may_fall_back and not record.no_headings:
            vectors = particles.directions(name := "velocities")
        if vectors is None:
            raise no_headings(particles, self.description)
        form = "mu{}" if name == "orientations" else "v{}"
        names = ["theta"] if as_angles else record.names(form, vectors.shape[1])
        missing = ~np.isfinite([record.values[column] for column in names])
        if (faults := missing & ~(self._has_gaps & missing.all(axis=0))).any():
            column, row = np.argwhere(faults)[0]
            raise record.missing(names[column], row)
        if not (self._has_gaps or vectors.any()):
            raise ValueError(f"{record.place(0)}: {' and '.join(names)} are 0, which is no heading")
        return record.values["theta"] if as_angles else vectors

    def frame(self, index: int) -> Frame:
        described, particles = self.description, self._particles(index)
        moving = described.headings == "displacements"
        directions = self._displacements(index) if moving else self._stored(particles)
        resting = ~np.isfinite(directions)
        if directions.ndim == 2:
            resting = np.logical_or(resting.any(axis=1), ~directions.any(axis=1))
        species = (values := particles.record.values).get("species")
        if species is not None and self._source.format != "GSD file":  # whose types are numbered
            labels, codes = np.unique(species, return_inverse=True)
            species = np.array([described.species.index(label) for label in labels.tolist()])[codes]
        return Frame(
            particles.positions, directions, tuple(particles.box.tolist()),
            int(described.steps[index]), described.radius, ids=particles.ids,
            unwrapped=particles.unwrapped, species=species,  # type: ignore[arg-type]
            walls=described.walls, open_sides=described.open_sides, resting=resting,
            untracked=described.untracked,
            memory={k.removeprefix(MEMORY): v for k, v in values.items() if k.startswith(MEMORY)},
        )  # fmt: skip

    def frames(self, start: int = 0) -> Iterator[Frame]:
        count = len(self.description.steps)
        if not (indices := range(count)[start:]):
            raise ValueError(f"{self.description.path} has {count} frames: none from index {start}")
        return map(self.frame, indices)
