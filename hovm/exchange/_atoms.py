"""What LAMMPS dumps and XYZ files share: each frame is a heading, and then a line for each atom."""

import io
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hovm._support import PathLike
from hovm.exchange._columns import Layout, find_layout, several_ids_error
from hovm.exchange._labels import as_labels
from hovm.exchange._options import Options
from hovm.exchange._source import Identity, Record, Source, frame_record


class DamagedFrameError(ValueError):
    """A frame cannot be parsed. That is forgiven in the last, which a killed run cuts short."""


@dataclass(frozen=True)
class AtomFrame:
    """The atoms of one frame, and what its heading states."""

    record: Record
    layout: Layout
    time: float | None
    walls: str = ""
    open_sides: str = ""


def _layout_with_one_id(header: Sequence[str], options: Options, place: str) -> Layout:
    layout = find_layout(header, options, place)
    id_columns = layout.sure_ids or layout.id_candidates
    if len(id_columns) > 1:
        raise several_ids_error(place, layout, id_columns)
    if id_columns:
        return replace(layout, roles=layout.roles | {"id": id_columns[0]})
    return layout


def _load_columns(text: str, columns: list[int], dtype: type) -> np.ndarray:
    """An array of columns x atoms."""
    return np.loadtxt(io.StringIO(text), dtype, ndmin=2, usecols=columns).T


def parse_atoms(
    text: str, header: Sequence[str], count: int, options: Options, place: str
) -> tuple[Record, Layout]:
    """Read the lines of one frame's atoms, of which its heading promised `count`."""
    layout = _layout_with_one_id(header, options, place)
    if count == 0:
        raise ValueError(f"{place} has no atoms")
    if not text.strip():
        raise DamagedFrameError(f"{place} is cut short or damaged: it has no atoms")
    # The last column is read even if it is not needed, to notice a line that is cut short.
    label_columns = [*layout.label_columns, len(header) - 1]
    try:
        numbers = _load_columns(text, layout.number_columns, float)
        labels = [as_labels(cells) for cells in _load_columns(text, label_columns, object)]
    except ValueError as error:
        raise DamagedFrameError(f"{place} is cut short or damaged: {error}") from None
    found = numbers.shape[1]
    if found != count:
        raise DamagedFrameError(f"{place} is cut short: it has {found} of its {count} atoms")
    values = dict(zip(label_columns, labels, strict=True))
    values.update(zip(layout.number_columns, numbers, strict=True))
    return frame_record(layout, values, place, "atom"), layout


def atom_source(
    path: PathLike,
    format: str,
    frame_texts: Iterator[str],
    parse_frame: Callable[[str, Options, str], AtomFrame],
    options: Options,
    identity_without_ids: Identity,
) -> Source:
    """Parse the text of every frame. A damaged last frame is left out, with a warning."""
    frames: list[AtomFrame] = []
    for index, text in enumerate(frame_texts):
        try:
            frames.append(parse_frame(text, options, f"{path}, frame {index}"))
        except DamagedFrameError as error:
            is_last = next(frame_texts, None) is None
            if not frames or not is_last:
                raise ValueError(str(error)) from None
            warnings.warn(f"{error}. That last frame is left out", stacklevel=2)
    if not frames:
        raise ValueError(f"{path} has 0 frames")

    if all(frame.time is not None for frame in frames):
        times = np.array([frame.time for frame in frames])
        clock = "their stated times"
    else:
        times = np.arange(len(frames))
        clock = "their order"
    identity = identity_without_ids
    if all("id" in frame.layout.roles for frame in frames):
        identity = Identity.ID_COLUMN
    last = frames[-1]
    return Source(
        path=path,
        format=format,
        times=times,
        read_frame=lambda index: frames[index].record,
        columns=last.layout.names_by_role(),
        clock=clock,
        identity=identity,
        ignored_columns=last.layout.ignored_names(),
        walls=last.walls,
        open_sides=last.open_sides,
    )
