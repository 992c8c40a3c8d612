"""What LAMMPS dumps and XYZ files share: each frame is a heading, and then a line for each atom."""

import warnings
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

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


# Takes a frame's text, the options, its place for messages, and the roles to keep as text.
FrameParser = Callable[[str, Options, str, Collection[str]], AtomFrame]


def fortran_float(word: str) -> float:
    """A number whose exponent may be marked by D, as in 1.5D-3."""
    return float(word.lower().replace("d", "e"))


def _layout_with_one_id(header: Sequence[str], options: Options, place: str) -> Layout:
    layout = find_layout(header, options, place)
    id_columns = layout.sure_ids or layout.id_candidates
    if len(id_columns) > 1:
        raise several_ids_error(place, layout, id_columns)
    if id_columns:
        return replace(layout, roles=layout.roles | {"id": id_columns[0]})
    return layout


def _load_columns(lines: list[str], layout: Layout, exact_width: bool) -> list[np.ndarray]:
    """Every column, so that a line that is cut short is noticed. Unused ones are not kept whole."""
    width = len(layout.header)
    types = ["U1"] * width
    for column in layout.label_columns:
        types[column] = "O"
    for column in layout.number_columns:
        types[column] = "f8"
    fields = [(str(column), kind) for column, kind in enumerate(types)]
    load = partial(np.loadtxt, lines, np.dtype(fields), ndmin=1)
    if exact_width:
        load = partial(load, comments=None)  # a label may hold a #
    else:
        load = partial(load, usecols=range(width))
    try:
        table: np.ndarray = load()
    except ValueError:
        table = load(converters=dict.fromkeys(layout.number_columns, fortran_float))  # far slower
    return [table[name] for name, _ in fields]


def _first_fault(lines: list[str], layout: Layout, exact_width: bool) -> str | None:
    """What is wrong with the first faulty line, in the file's own terms."""
    width = len(layout.header)
    for atom, words in enumerate(map(str.split, lines), start=1):
        if len(words) < width or (exact_width and len(words) > width):
            return f"atom {atom} has {len(words)} values for the {width} columns"
        for column in layout.number_columns:
            try:
                fortran_float(words[column])
            except ValueError:
                return f"atom {atom} has {words[column]!r} as {layout.name(column)}"
    return None


def _parse_labels(cells: np.ndarray, as_text: bool, are_ids: bool) -> np.ndarray:
    """Whole numbers if the cells are such, and else text. Ids such as 1 and 01 stay apart."""
    indices, words = pd.factorize(cells)
    labels = as_labels(words)
    if as_text or (are_ids and len(pd.unique(labels)) < len(words)):
        labels = words.astype(str)
    return labels[indices]


def parse_atoms(
    text: str,
    header: Sequence[str],
    count: int,
    options: Options,
    place: str,
    text_roles: Collection[str] = (),
    exact_width: bool = False,
) -> tuple[Record, Layout]:
    """Read the lines of one frame's atoms, of which its heading promised `count`.

    The labels of `text_roles` stay text even if they are numbers. With `exact_width`, a line may
    hold nothing beyond the columns of the header.
    """
    layout = _layout_with_one_id(header, options, place)
    if count == 0:
        raise ValueError(f"{place} has no atoms")
    if not text.strip():
        raise DamagedFrameError(f"{place} is cut short or damaged: it has no atoms")
    lines = text.strip().split("\n")
    try:
        columns = _load_columns(lines, layout, exact_width)
    except ValueError as error:
        fault = _first_fault(lines, layout, exact_width) or error
        raise DamagedFrameError(f"{place} is cut short or damaged: {fault}") from None
    found = len(columns[0])
    if found != count:
        raise DamagedFrameError(f"{place} is cut short: it has {found} of its {count} atoms")

    # Copies, since a view would keep the whole table alive.
    values = {column: columns[column].copy() for column in layout.number_columns}
    text_columns = {layout.roles.get(role) for role in text_roles}
    for column in layout.label_columns:
        values[column] = _parse_labels(
            columns[column],
            as_text=column in text_columns,
            are_ids=column == layout.roles.get("id"),
        )
    return frame_record(layout, values, place, "atom"), layout


def _parse_frames(
    path: PathLike,
    frame_texts: Iterator[str],
    parse_frame: FrameParser,
    options: Options,
    text_roles: Collection[str] = (),
) -> tuple[list[AtomFrame], DamagedFrameError | None]:
    """The whole frames, and what is wrong with the last if that is damaged."""
    frames: list[AtomFrame] = []
    for index, text in enumerate(frame_texts):
        try:
            frames.append(parse_frame(text, options, f"{path}, frame {index}", text_roles))
        except DamagedFrameError as error:
            is_last = next(frame_texts, None) is None
            if not frames or not is_last:
                raise ValueError(str(error)) from None
            return frames, error
    if not frames:
        raise ValueError(f"{path} has 0 frames")
    return frames, None


def _roles_of_mixed_kind(frames: list[AtomFrame]) -> list[str]:
    """The labels that are numbers in some frames and text in others, and so would not match."""
    mixed = []
    for role in ("id", "species"):
        columns = [frame.record.values[role] for frame in frames if role in frame.record.values]
        if len({np.issubdtype(column.dtype, np.number) for column in columns}) > 1:
            mixed.append(role)
    return mixed


def _warn_of_changing_boundaries(path: PathLike, frames: list[AtomFrame]) -> None:
    kinds = [(frame.walls, frame.open_sides, frame.record.bounds is None) for frame in frames]
    for index, kind in enumerate(kinds):
        if kind != kinds[-1]:
            warnings.warn(
                f"{path}, frame {index} states other boundaries than the last frame, "
                "whose boundaries are used for all",
                stacklevel=2,
            )
            return


def atom_source(
    path: PathLike,
    format: str,
    split_frames: Callable[[], Iterator[str]],
    parse_frame: FrameParser,
    options: Options,
    identity_without_ids: Identity,
) -> Source:
    """Parse the text of every frame. A damaged last frame is left out, with a warning."""
    frames, damage = _parse_frames(path, split_frames(), parse_frame, options)
    text_roles = _roles_of_mixed_kind(frames)
    if text_roles:
        frames, damage = _parse_frames(path, split_frames(), parse_frame, options, text_roles)
    if damage is not None:
        warnings.warn(f"{damage}. That last frame is left out", stacklevel=2)
    _warn_of_changing_boundaries(path, frames)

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
