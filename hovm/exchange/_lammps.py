"""Reads LAMMPS dumps, in which each frame is a series of items such as "ITEM: TIMESTEP"."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from hovm._support import PathLike
from hovm.exchange._atoms import AtomFrame, DamagedFrameError, atom_source, parse_atoms
from hovm.exchange._options import Options
from hovm.exchange._roles import AXES
from hovm.exchange._source import Bounds, Identity, Source, tilted_box_error

_ITEM = re.compile(r"^ITEM: (TIMESTEP|NUMBER OF ATOMS|BOX BOUNDS|ATOMS|\w+)(.*)\n", re.MULTILINE)
# xs and xsu are x and xu as fractions of the box.
_SCALED = re.compile(r"(?P<axis>[xyz])s(?P<unwrapped>u?)")
# The boundary flags of an axis. With any others, such as "ss", its sides are open.
_PERIODIC = "pp"
_FIXED = "ff"


@dataclass(frozen=True)
class _Item:
    words: list[str]  # after the item's name, on the same line
    body: str  # the lines below


def _split_items(text: str) -> dict[str, _Item]:
    items = {}
    pieces = _ITEM.split(text)  # what precedes the first item, and then three pieces for each
    for start in range(1, len(pieces), 3):
        name, rest_of_line, body = pieces[start : start + 3]
        items[name] = _Item(rest_of_line.split(), body)
    return items


def _unscaled_header(names: list[str]) -> list[str]:
    """Let xs stand for x, and xsu for xu, unless the dump has that column too."""
    header = []
    for name in names:
        scaled = _SCALED.fullmatch(name)
        if scaled:
            unscaled_name = scaled["axis"] + scaled["unwrapped"]
            if unscaled_name not in names:
                name = unscaled_name
        header.append(name)
    return header


def _parse_frame(text: str, options: Options, place: str, text_roles: Collection[str]) -> AtomFrame:
    items = _split_items(text)
    try:
        step = int(items["TIMESTEP"].body)
        count = int(items["NUMBER OF ATOMS"].body)
        box = items["BOX BOUNDS"]
        atoms = items["ATOMS"]
        # A line for each axis: low, high, and perhaps a tilt.
        limits = np.array([line.split() for line in box.body.strip().split("\n")], float)
    except KeyError as error:
        raise DamagedFrameError(f"{place} is cut short: it has no ITEM: {error.args[0]}") from None
    except ValueError as error:
        raise DamagedFrameError(f"{place} is cut short or damaged: {error}") from None
    if "abc" in box.words or limits[:, 2:].any():  # "abc" marks a general triclinic box
        raise tilted_box_error(place)

    names = atoms.words
    header = _unscaled_header(names)
    record, layout = parse_atoms(atoms.body, header, count, options, place, text_roles)
    low, high = limits[:, :2].T
    bounds = Bounds(low, high)
    for role, column in layout.roles.items():
        scaled = _SCALED.fullmatch(names[column])
        if scaled:
            axis = AXES.index(scaled["axis"])
            record.values[role] = low[axis] + record.values[role] * bounds.sides[axis]

    walls = ""
    open_sides = ""
    for letter, flag in zip(AXES, box.words[-3:], strict=False):
        if flag == _FIXED:
            walls += letter
        elif flag != _PERIODIC:
            open_sides += letter
    return AtomFrame(
        record=replace(record, bounds=bounds),
        layout=replace(layout, header=tuple(names)),
        time=step,
        walls=walls,
        open_sides=open_sides,
    )


def _split_frames(text: str) -> Iterator[str]:
    starts = [match.start() for match in re.finditer("ITEM: TIMESTEP", text)]
    for start, end in pairwise([*starts, len(text)]):
        yield text[start:end]


def is_dump(beginning: str) -> bool:
    return beginning.lstrip().startswith("ITEM:")


def dump_source(path: PathLike, text: str, options: Options) -> Source:
    """Read the whole text of a dump."""
    return atom_source(
        path,
        "LAMMPS dump",
        partial(_split_frames, text),
        _parse_frame,
        options,
        identity_without_ids=Identity.NOTHING,  # LAMMPS sorts its atoms anew as it runs
    )
