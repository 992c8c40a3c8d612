"""Reads XYZ files, in which a frame is a count, a comment, and then a line for each atom.

In extended XYZ the comment holds pairs, such as Lattice="..." and Properties=pos:R:3.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hovm._support import PathLike
from hovm.exchange._atoms import AtomFrame, DamagedFrameError, atom_source, parse_atoms
from hovm.exchange._options import Options
from hovm.exchange._roles import AXES, Vector
from hovm.exchange._source import Bounds, Identity, Source, tilted_box_error

_VECTORS = {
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
_PLAIN_PROPERTIES = "species:S:1:pos:R:3"
_PAIR = re.compile(r'(\w+)\s*=\s*("[^"]*"|\S+)')  # key=value, or key="several values"


def _header_of(properties: str) -> list[str]:
    """The names of the columns, from triples of name:type:width such as "id:I:1:pos:R:3"."""
    words = properties.split(":")
    names = words[0::3]
    widths = map(int, words[2::3])
    header = []
    for name, width in zip(names, widths, strict=True):
        if width == 1:
            header.append(name)
        elif width not in (2, 3):
            header.extend(f"{name}_{index}" for index in range(width))
        elif name.lower() in _VECTORS:
            header.extend(_VECTORS[name.lower()].roles[:width])
        else:
            header.extend(f"{name}_{letter}" for letter in AXES[:width])
    return header


def _parse_comment(comment: str) -> dict[str, str]:
    """The comment's pairs, with keys in lower case, and spaces between the numbers of a value."""
    pairs = {}
    for key, value in _PAIR.findall(comment):
        pairs[key.lower()] = value.strip('"').replace(",", " ")
    return pairs


def _stated_time(pairs: dict[str, str]) -> float | None:
    """The frame's time, from the first of these keys that its comment has."""
    for key in ("step", "timestep", "frame", "time"):
        if key in pairs:
            return float(pairs[key])
    return None


def _split_heading(text: str) -> tuple[str, str, str]:
    """The line of the count, the comment, and all that follows."""
    count_line, _, rest = text.partition("\n")
    comment, _, atom_lines = rest.partition("\n")
    return count_line, comment, atom_lines


def _parse_frame(text: str, options: Options, place: str) -> AtomFrame:
    count_line, comment, atom_lines = _split_heading(text)
    pairs = _parse_comment(comment)
    try:
        header = _header_of(pairs.get("properties", _PLAIN_PROPERTIES))
        count = int(count_line)
        time = _stated_time(pairs)
        lattice = np.zeros((3, 3))
        if "lattice" in pairs:
            lattice = np.array(pairs["lattice"].split(), float).reshape(3, 3)
        origin = np.array(pairs.get("origin", "0 0 0").split(), float).reshape(3)
    except ValueError as error:
        raise DamagedFrameError(f"{place} has a damaged heading: {error}") from None
    record, layout = parse_atoms(atom_lines, header, count, options, place)

    sides = lattice.diagonal()
    off_diagonal = lattice - np.diag(sides)
    if off_diagonal.any():
        raise tilted_box_error(place)
    if lattice.any():
        record = replace(record, bounds=Bounds(origin, origin + sides))
    open_sides = ""
    for letter, is_periodic in zip(AXES, pairs.get("pbc", "").upper().split(), strict=False):
        if is_periodic.startswith(("F", "0")):
            open_sides += letter
    return AtomFrame(record, layout, time, open_sides=open_sides)


def _split_frames(text: str) -> Iterator[str]:
    """The text of each frame. Where a count is damaged, all the rest is taken as one frame."""
    lines = text.strip().split("\n")
    start = 0
    while start < len(lines):
        end = len(lines)
        if lines[start].strip().isdigit():
            end = start + 2 + int(lines[start])  # the count, the comment and the atoms
        yield "\n".join(lines[start:end])
        start = end


def is_xyz(path: PathLike, beginning: str) -> bool:
    """Whether a file begins with a count, and has the suffix or the comment of an XYZ file."""
    count_line, comment, _ = _split_heading(beginning.lstrip())
    has_suffix = str(path).lower().endswith("xyz")
    is_extended = bool(re.search(r"(?i)(lattice|properties)\s*=", comment))
    return count_line.strip().isdigit() and (has_suffix or is_extended)


def xyz_source(path: PathLike, text: str, options: Options) -> Source:
    """Read the whole text of an XYZ file."""
    return atom_source(
        path,
        "XYZ file",
        _split_frames(text),
        _parse_frame,
        options,
        identity_without_ids=Identity.ROW_ORDER,
    )
