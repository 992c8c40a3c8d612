"""Trajectory: an open file, whose frames are read by its description."""

from collections.abc import Iterator
from functools import lru_cache, partial
from itertools import chain

import numpy as np

from hovm.exchange._columns import NEEDED_COLUMNS
from hovm.exchange._description import Description
from hovm.exchange._evidence import settle_identities_and_headings
from hovm.exchange._gsd import MEMORY_PREFIX
from hovm.exchange._options import Options, StoredHeadings, spell_option
from hovm.exchange._particles import HEADING_VECTORS, Moves, Particles, moves_between, particles_of
from hovm.exchange._source import Record, Source
from hovm.exchange._survey import survey
from hovm.frame import LONGEST_SURE_MOVE, Floats, Frame, split_frame

_ROWS_AT_ONCE = 2**14  # of a table; checking each small frame alone would take most of the time


def _no_headings_error(record: Record, description: Description) -> ValueError:
    path = description.path
    advice = (
        f"with several frames, {spell_option('headings', 'displacements')} takes them from "
        "the motion"
    )
    if record.why_no_headings:
        return ValueError(f"{path} {record.why_no_headings}; {advice}")
    if description.dim == 3:
        return ValueError(
            f"{path} is three-dimensional, and needs vx, vy and vz; "
            f"{advice}, and {spell_option('dim', 2)} ignores z"
        )
    return ValueError(
        f"{path} has no {description.headings or 'headings'}: it needs a header with "
        f"{NEEDED_COLUMNS}; {advice}"
    )


def _are_resting(directions: Floats) -> np.ndarray:
    """Which particles have no heading: a missing angle, or a missing or zero vector."""
    is_missing = ~np.isfinite(directions)
    if directions.ndim == 1:
        return is_missing
    is_zero = ~directions.any(axis=1)
    return np.logical_or(is_missing.any(axis=1), is_zero)


def _memory_in(record: Record) -> dict[str, np.ndarray]:
    """What a behaviour remembers for each particle, as stored in hovm's GSD files."""
    memory = {}
    for name, values in record.values.items():
        if name.startswith(MEMORY_PREFIX):
            memory[name.removeprefix(MEMORY_PREFIX)] = values
    return memory


class Trajectory:
    """An open file. `description` says how it is read, and `frames` reads it."""

    def __init__(self, source: Source, options: Options) -> None:
        settled = settle_identities_and_headings(source, options, survey(source, options))
        self.description = settled.description
        self._source = settled.source
        self._refusal = settled.refusal
        self._headings_were_guessed = options.headings is None
        # Displacements need the frames before and after too.
        self._particles = lru_cache(maxsize=3)(
            partial(particles_of, self._source, self.description)
        )

    def _moves(self, before: Particles, after: Particles) -> Moves:
        """Moves too long for the minimum image are refused."""
        moves = moves_between(before, after)
        if after.unwrapped is not None:
            return moves
        is_too_long = np.abs(moves.displacements) > LONGEST_SURE_MOVE * after.periods
        if is_too_long.any():
            frame = after.frame_of_each[moves.rows_after[is_too_long.any(axis=1)]].min()
            raise ValueError(
                f"{self.description.path}: particles cross much of the box before step "
                f"{self.description.steps[frame]}, so their way is unknown: save frames more "
                "often or with image flags, or if the box is not periodic, give its walls"
            )
        return moves

    def _displacements(self, particles: Particles) -> Floats:
        """Each particle's move from the frame before; for a newcomer, its move to the next."""
        frame_count = len(self.description.steps)
        if frame_count < 2:
            raise ValueError(f"{self.description.path} has one frame, and displacements need two")
        frames = particles.frames
        displacements = np.full_like(particles.positions, np.nan)
        earlier = range(max(frames.start - 1, 0), frames.stop - 1)
        if earlier:
            arriving = self._moves(self._particles(earlier), particles)
            displacements[arriving.rows_after] = arriving.displacements
        is_newcomer = np.isnan(displacements[:, 0])
        later = range(frames.start + 1, min(frames.stop + 1, frame_count))
        if later and is_newcomer.any():
            leaving = self._moves(particles, self._particles(later))
            by_newcomer = is_newcomer[leaving.rows_before]
            displacements[leaving.rows_before[by_newcomer]] = leaving.displacements[by_newcomer]
        return displacements

    def _refuse_missing_headings(self, record: Record, roles: list[str]) -> None:
        """In tracks, a wholly missing heading is a gap in an individual's. Others are faults."""
        if all(np.isfinite(record.values[role]).all() for role in roles):
            return
        is_fault = ~np.isfinite([record.values[role] for role in roles])  # roles x rows
        if self._source.has_tracks:
            is_gap = is_fault.all(axis=0)
            is_fault &= ~is_gap
        if is_fault.any():
            role_index, row = np.argwhere(is_fault)[0]
            raise record.missing_value_error(roles[role_index], row)

    def _stored_headings(self, particles: Particles, stored: StoredHeadings | None) -> Floats:
        """Angles where the file has them, to keep their bits, and else vectors."""
        record = particles.record
        if stored == "orientations" and particles.has_angles:
            self._refuse_missing_headings(record, ["theta"])
            return record.values["theta"]

        vectors = None
        if stored is not None:
            vectors = particles.directions(stored)
        if vectors is None and self._headings_were_guessed and not record.why_no_headings:
            stored = "velocities"  # the frames of a dump may differ in their columns
            vectors = particles.directions(stored)
        if stored is None or vectors is None:
            raise _no_headings_error(record, self.description)

        roles = record.components(HEADING_VECTORS[stored], self.description.dim)
        self._refuse_missing_headings(record, roles)
        if not self._source.has_tracks:
            starts = np.cumsum(particles.sizes) - particles.sizes
            is_all_zero = ~np.logical_or.reduceat(vectors.any(axis=1), starts)
            if is_all_zero.any():
                place = record.place(starts[np.argmax(is_all_zero)])
                raise ValueError(f"{place}: {' and '.join(roles)} are 0, which is no heading")
        return vectors

    def _species_numbers(self, record: Record) -> np.ndarray | None:
        """Each particle's species, as an index into those of the whole file."""
        species = record.values.get("species")
        if species is None or self._source.species_are_numbered:
            return species
        labels, label_indices = np.unique(species, return_inverse=True)
        numbers = np.array([self.description.species.index(label) for label in labels.tolist()])
        return numbers[label_indices]

    def _frames_at_once(self, frames: range) -> list[Frame]:
        """They are made and checked as one flock, which is then split."""
        description = self.description
        particles = self._particles(frames)
        if description.headings == "displacements":
            directions = self._displacements(particles)
        else:
            directions = self._stored_headings(particles, description.headings)
        together = Frame(
            particles.positions,
            directions,
            tuple(particles.box.tolist()),
            0,
            description.radius,
            ids=particles.ids,
            unwrapped=particles.unwrapped,
            species=self._species_numbers(particles.record),  # type: ignore[arg-type]
            walls=description.walls,
            open_sides=description.open_sides,
            resting=_are_resting(directions),
            untracked=description.untracked,
            memory=_memory_in(particles.record),
        )
        steps = description.steps[frames.start : frames.stop]
        return split_frame(together, particles.sizes.tolist(), steps.tolist())

    def frames(self, start: int = 0) -> Iterator[Frame]:
        """The frames from the index `start` on. A negative one counts from the end."""
        count = len(self.description.steps)
        indices = range(count)[start:]
        if not indices:
            raise ValueError(f"{self.description.path} has {count} frames: none from index {start}")
        if self._refusal:
            raise ValueError(self._refusal)
        at_once = 1
        if self._source.all_rows is not None:
            _, most_particles = self.description.particles
            at_once = max(_ROWS_AT_ONCE // most_particles, 1)
        batches = (indices[k : k + at_once] for k in range(0, len(indices), at_once))
        return chain.from_iterable(map(self._frames_at_once, batches))
