"""Sightings: every position in a file, each linked to the same individual's position before."""

from dataclasses import dataclass

import numpy as np

from hovm._support import require_memory
from hovm.exchange._description import Description
from hovm.exchange._labels import ranks_of
from hovm.exchange._particles import periods_of, space_of
from hovm.exchange._roles import Vector
from hovm.exchange._source import Record, Source
from hovm.frame import Floats

Rows = np.ndarray | slice
_BYTES_PER_SIGHTING = 64
_MOST_SAMPLED = 30_000


@dataclass(frozen=True)
class Sightings:
    """The arrays have an entry for each row of each frame, unless they say otherwise."""

    coordinates: list[Floats]  # x, y and perhaps z; unwrapped if the file allows it
    frame: np.ndarray  # its index
    track: np.ndarray  # the individual's number
    previous: np.ndarray  # the row in which it was last seen, or -1
    ids: np.ndarray  # of each track
    periods: Floats | None  # a row for each frame, or one for all; None if nothing is wrapped

    def sample(self) -> np.ndarray:
        """Some rows, at irregular strides, so that they favour no individual."""
        row_count = len(self.frame)
        if row_count <= _MOST_SAMPLED:
            return np.arange(row_count)
        return np.sort(np.random.default_rng(0).integers(row_count, size=_MOST_SAMPLED))

    def positions(self, rows: Rows) -> Floats:
        return np.column_stack([along_axis[rows] for along_axis in self.coordinates])

    def differences(self, rows: Rows) -> Floats:
        """From the previous sighting, as the numbers stand. A first sighting gives rubbish."""
        previous = self.previous[rows].astype(np.intp)
        return np.transpose([x[rows] - x.take(previous) for x in self.coordinates])

    def shortest(self, differences: Floats, rows: Rows) -> Floats:
        """The minimum image, in the box of each row's frame."""
        if self.periods is None:
            return differences
        periods = self.periods[0] if len(self.periods) == 1 else self.periods[self.frame[rows]]
        return differences - np.rint(differences / periods) * periods

    def moves(self, rows: Rows) -> Floats:
        return self.shortest(self.differences(rows), rows)


def _coordinates(record: Record, description: Description) -> list[Floats]:
    """The record's own columns where they serve, since a table may fill most of the memory."""
    dim = description.dim
    vector = record.position_vector
    if description.unwrapped and record.has(Vector.UNWRAPPED):
        vector = Vector.UNWRAPPED
    roles = record.components(vector, dim)
    if len(roles) < dim:
        raise ValueError(f"{record.place(0)} has no z")
    columns = [record.values[role] for role in roles]
    images = record.components(Vector.IMAGE, dim)
    if vector is Vector.UNWRAPPED or not description.unwrapped or len(images) < dim:
        return columns
    _, box, _ = space_of(record, description)
    return [
        x + record.values[image] * side for x, image, side in zip(columns, images, box, strict=True)
    ]


def _joined(arrays: list[np.ndarray]) -> np.ndarray:
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)


def _previous_rows(track: np.ndarray, track_count: int) -> np.ndarray:
    previous = np.full(len(track), -1, np.int32)
    repeats = np.array_equal(track[track_count:], track[:-track_count])
    if repeats and len(np.unique(track[:track_count])) == track_count:  # all in every frame
        previous[track_count:] = np.arange(len(track) - track_count, dtype=np.int32)
        return previous
    by_track = np.argsort(track, kind="stable").astype(np.int32)
    same_track = np.diff(track[by_track]) == 0
    previous[by_track[1:][same_track]] = by_track[:-1][same_track]
    return previous


def read_sightings(source: Source, description: Description) -> Sightings:
    frame_count = len(source.times)
    _, most_particles = description.particles
    if source.all_rows is None:
        needed_bytes = _BYTES_PER_SIGHTING * frame_count * most_particles
        require_memory(needed_bytes, f"checking the tracks in {source.path}")
    coordinates = []
    ids = []
    periods = []
    sizes = []
    for record, frame_sizes in source.records_and_sizes():
        coordinates.append(_coordinates(record, description))
        ids.append(record.ids(frame_sizes))
        _, box, periodic = space_of(record, description)
        periods.append(periods_of(box, periodic))
        sizes.append(frame_sizes)
    all_ids = _joined(ids)
    track, track_count = ranks_of(all_ids)
    track_ids = np.zeros(track_count, all_ids.dtype)
    track_ids[track] = all_ids
    is_wrapped = periodic.any() and not description.unwrapped
    return Sightings(
        coordinates=[_joined(list(along_axis)) for along_axis in zip(*coordinates, strict=True)],
        frame=np.repeat(np.arange(frame_count, dtype=np.int32), _joined(sizes)),
        track=track,
        previous=_previous_rows(track, track_count),
        ids=track_ids,
        periods=np.array(periods) if is_wrapped else None,
    )


def ids_follow_time(sightings: Sightings) -> bool:
    """Whether each row is far nearer to the next in its frame than to its own next sighting, as
    when the individuals have been taken for the frames."""
    rows = sightings.sample()
    rows = rows[
        (sightings.previous[rows] >= 0) & (sightings.frame[rows] == sightings.frame[rows - 1])
    ]
    if len(rows) < 5:
        return False
    to_next_id = sightings.shortest(sightings.positions(rows) - sightings.positions(rows - 1), rows)
    in_frame = np.median(np.linalg.norm(to_next_id, axis=1))
    in_time = np.median(np.linalg.norm(sightings.moves(rows), axis=1))
    return bool(in_time > 2 * in_frame)


def are_seen_in_turn(sightings: Sightings) -> bool:
    """Whether most moves pass over a frame, in which only others were seen."""
    rows = sightings.sample()
    rows = rows[sightings.previous[rows] >= 0]
    frames_passed = sightings.frame[rows] - sightings.frame[sightings.previous[rows]] - 1
    return len(rows) >= 10 and bool(np.mean(frames_passed > 0) > 2 / 3)
