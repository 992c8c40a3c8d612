"""Reads XYZ files, in which a frame is a count, a comment, and then a line for each atom.

In extended XYZ the comment holds pairs, such as Lattice="..." and Properties=pos:R:3.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from hovm._support import PathLike
from hovm.exchange._atoms import AtomFrame, DamagedFrameError, atom_source, parse_atoms
from hovm.exchange._columns import given_roles
from hovm.exchange._options import Options
from hovm.exchange._roles import AXES, Vector, guess_role
from hovm.exchange._source import Bounds, Identity, Source, tilted_box_error
from hovm.exchange._xyz_comment import Comment, Property, find_pairs, parse_comment

_VECTORS = {  # of two names for one vector, the earlier counts
    "pos": Vector.POSITION,
    "positions": Vector.POSITION,
    "image": Vector.IMAGE,
    "dipole": Vector.ORIENTATION,
    "dipoles": Vector.ORIENTATION,
    "vel": Vector.VELOCITY,
    "velo": Vector.VELOCITY,
    "velocity": Vector.VELOCITY,
    "velocities": Vector.VELOCITY,
    "momenta": Vector.VELOCITY,
}
_PLAIN_PROPERTIES = (Property("species", 1), Property("pos", 3))
_ATOMIC_NUMBER = "Z"
_NO_TILT = 1e-12  # of the longest side; a box made from right angles has cos(90°) = 6e-17


def _vector_names(properties: Sequence[Property]) -> dict[Vector, str]:
    """The property that gives each vector, in lower case."""
    present = {entry.name.lower() for entry in properties if entry.width in (2, 3)}
    names: dict[Vector, str] = {}
    for name, vector in _VECTORS.items():
        if name in present:
            names.setdefault(vector, name)
    return names


def _declared_header(properties: Sequence[Property]) -> list[str]:
    """A name for each column: pos gives x, y and z, and forces gives forces_x and so on."""
    vectors = {name: vector for vector, name in _vector_names(properties).items()}
    header = []
    for entry in properties:
        if entry.width == 1:
            header.append(entry.name)
        elif entry.width > 3:
            header.extend(f"{entry.name}_{index}" for index in range(entry.width))
        elif entry.name.lower() in vectors:
            header.extend(vectors[entry.name.lower()].roles[: entry.width])
        else:
            header.extend(f"{entry.name}_{letter}" for letter in AXES[: entry.width])
    return header


def _undeclared_header(atom_lines: str, declared: int) -> list[str]:
    """Names such as column_5 for the further columns that every line has."""
    first_line, _, _ = atom_lines.partition("\n")
    if len(first_line.split()) <= declared:
        return []
    width = min(len(line.split()) for line in atom_lines.split("\n"))
    return [f"column_{index + 1}" for index in range(declared, width)]


def _with_atomic_numbers(options: Options, header: Sequence[str]) -> Options:
    """Beside x and y, Z is the atomic number and no coordinate. It may serve as the species."""
    if _ATOMIC_NUMBER not in header or "x" not in header:
        return options
    columns: dict[str, str | None] = {"z": "z" if "z" in header else None}
    if not any(guess_role(name) == "species" for name in header):
        columns["species"] = _ATOMIC_NUMBER
    return replace(options, columns=columns | given_roles(options))


def _bounds(comment: Comment, place: str) -> Bounds | None:
    if comment.lattice is None or not comment.lattice.any():
        return None
    sides = comment.lattice.diagonal()
    tilts = comment.lattice - np.diag(sides)
    if np.abs(tilts).max() > _NO_TILT * np.abs(sides).max():
        raise tilted_box_error(place)
    if sides.min() < 0:
        raise ValueError(f"{place} has a Lattice with the negative side {sides.min():g}")
    if comment.origin is None:
        return Bounds(np.zeros(3), sides, origin_is_stated=False)
    return Bounds(comment.origin, comment.origin + sides)


def _open_sides(comment: Comment, bounds: Bounds | None) -> str:
    """The axes that pbc calls not periodic, and those to which the Lattice gives no length."""
    periodic = np.array(comment.periodic or (True, True, True))
    if bounds is not None:
        periodic &= bounds.sides > 0
    return "".join(letter for axis, letter in enumerate(AXES) if not periodic[axis])


def _split_heading(text: str) -> tuple[str, str, str]:
    """The line of the count, the comment, and all that follows."""
    count_line, _, rest = text.partition("\n")
    comment, _, atom_lines = rest.partition("\n")
    return count_line, comment, atom_lines


def _is_count(line: str) -> bool:
    return line.strip().isdecimal()


def _parse_frame(text: str, options: Options, place: str, text_roles: Collection[str]) -> AtomFrame:
    count_line, comment_line, atom_lines = _split_heading(text)
    if not _is_count(count_line):
        raise DamagedFrameError(
            f"{place} has a damaged heading: {count_line.strip()[:60]!r} is no number of atoms. "
            "Or the frame before has more atoms than it says"
        )
    count = int(count_line)
    if count > 0 and not atom_lines.strip():  # so the comment may be incomplete too
        raise DamagedFrameError(f"{place} is cut short or damaged: it has no atoms")
    try:
        comment = parse_comment(comment_line)
    except ValueError as error:
        raise DamagedFrameError(f"{place} has a damaged heading: {error}") from None

    header = _declared_header(comment.properties or _PLAIN_PROPERTIES)
    options = _with_atomic_numbers(options, header)
    header += _undeclared_header(atom_lines, len(header))
    is_extended = comment.properties is not None
    record, layout = parse_atoms(
        atom_lines, header, count, options, place, text_roles, exact_width=is_extended
    )
    bounds = _bounds(comment, place)
    return AtomFrame(
        record=replace(record, bounds=bounds),
        layout=layout,
        time=comment.time,
        open_sides=_open_sides(comment, bounds),
    )


def _split_frames(text: str) -> Iterator[str]:
    """The text of each frame. One without a count reaches to the next count."""
    lines = text.rstrip().split("\n")
    start = 0
    while start < len(lines):
        end = start + 1
        if _is_count(lines[start]):
            end = start + 2 + int(lines[start])  # the count, the comment and the atoms
            yield "\n".join(lines[start:end])
        elif lines[start].strip():
            while end < len(lines) and not _is_count(lines[end]):
                end += 1
            yield "\n".join(lines[start:end])
        start = end


def is_xyz(path: PathLike, beginning: str) -> bool:
    """Whether a file begins with a count, and has the suffix or the comment of an XYZ file."""
    count_line, comment_line, _ = _split_heading(beginning.lstrip())
    if not _is_count(count_line):
        return False
    pairs = find_pairs(comment_line)
    return str(path).lower().endswith("xyz") or "lattice" in pairs or "properties" in pairs


def xyz_source(path: PathLike, text: str, options: Options) -> Source:
    """Read the whole text of an XYZ file."""
    return atom_source(
        path,
        "XYZ file",
        partial(_split_frames, text),
        _parse_frame,
        options,
        identity_without_ids=Identity.ROW_ORDER,
    )
