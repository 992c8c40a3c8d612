"""Reads the formats that list atoms under a heading for each frame: LAMMPS dumps and XYZ."""

import io
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from hovm._support import PathLike
from hovm.exchange._columns import Layout, as_labels, lay_out
from hovm.exchange._options import Options, option
from hovm.exchange._source import Record, Source, by_role

_ITEM = re.compile(r"^ITEM: (TIMESTEP|NUMBER OF ATOMS|BOX BOUNDS|ATOMS|\w+)(.*)\n", re.MULTILINE)
_SCALED = re.compile(r"([xyz])s(u?)")
_XYZ_VECTORS = {"pos": "{}", "positions": "{}", "image": "i{}", "dipoles": "mu{}", "dipole": "mu{}"}
_XYZ_VECTORS |= dict.fromkeys(("vel", "velo", "velocity", "velocities", "momenta"), "v{}")


class _CutShort(ValueError):
    pass


@dataclass(frozen=True)
class _Block:
    record: Record
    layout: Layout
    time: float | None
    walls: str = ""
    open_sides: str = ""


def _atoms(
    text: str, header: Sequence[str], count: int, options: Options, place: str
) -> tuple[Record, Layout]:
    layout = lay_out(header, options, place)
    if len(sure := [k for k in layout.ids if layout.is_surely_id(k)] or layout.ids) > 1:
        choices = " or ".join(option("columns", {"id": layout.name(k)}) for k in sure)
        raise ValueError(f"{place} has several columns that could be the id: give {choices}")
    layout = replace(layout, roles=layout.roles | ({"id": sure[0]} if sure else {}))
    if not count:
        raise ValueError(f"{place} has no atoms")
    values: dict[int, np.ndarray] = {}
    try:
        if not text.strip():
            raise ValueError("it has no atoms")
        for indices, kind in ((layout.numbers, float), ([*layout.labels, len(header) - 1], object)):
            cells = np.loadtxt(io.StringIO(text), kind, ndmin=2, usecols=indices).T
            values = (
                dict(zip(indices, cells if kind is float else map(as_labels, cells), strict=True))
                | values
            )
    except ValueError as error:
        raise _CutShort(f"{place} is cut short or damaged: {error}") from None
    if cells.shape[1] != count:
        raise _CutShort(f"{place} is cut short: it has {cells.shape[1]} of its {count} atoms")
    return by_role(layout, values, place, "atom"), layout


def _dump_block(text: str, options: Options, place: str) -> _Block:
    pieces = _ITEM.split(text)[1:]
    items = {pieces[k]: (pieces[k + 1].split(), pieces[k + 2]) for k in range(0, len(pieces), 3)}
    try:
        step, count = (int(items[name][1]) for name in ("TIMESTEP", "NUMBER OF ATOMS"))
        (flags, lines), (names, atoms) = items["BOX BOUNDS"], items["ATOMS"]
        bounds = np.array([line.split() for line in lines.strip().split("\n")], float)
    except KeyError as error:
        raise _CutShort(f"{place} is cut short: it has no ITEM: {error.args[0]}") from None
    except ValueError as error:
        raise _CutShort(f"{place} is cut short or damaged: {error}") from None
    if "abc" in flags or bounds[:, 2:].any():
        raise ValueError(f"{place} has a tilted box, and hovm's is rectangular")
    # xs stands for x only where there is no x.
    header = [
        name
        if (plain := _SCALED.sub(r"\1\2", name)) in names or not _SCALED.fullmatch(name)
        else plain
        for name in names
    ]
    record, layout = _atoms(atoms, header, count, options, place)
    low, high = bounds[:, :2].T
    for role, index in layout.roles.items():
        if scaled := _SCALED.fullmatch(names[index]):
            axis = "xyz".index(scaled[1])
            record.values[role] = low[axis] + record.values[role] * (high - low)[axis]
    sides = list(zip("xyz", flags[-3:], strict=False))
    return _Block(
        replace(record, low=low, high=high),
        replace(layout, header=tuple(names)),
        step,
        "".join(axis for axis, flag in sides if flag == "ff"),
        "".join(axis for axis, flag in sides if flag not in ("pp", "ff")),
    )


def _xyz_header(properties: str) -> list[str]:
    words, header = properties.split(":"), []
    for name, count in zip(words[::3], map(int, words[2::3]), strict=True):
        form = _XYZ_VECTORS.get(name.lower(), name + "_{}") if count in (2, 3) else None
        if form:
            header += [form.format(axis) for axis in "xyz"[:count]]
        else:
            header += [name] if count == 1 else [f"{name}_{k}" for k in range(count)]
    return header


def _xyz_block(text: str, options: Options, place: str) -> _Block:
    first, comment, atoms = (*text.split("\n", 2), "", "")[:3]
    try:
        pairs = re.findall(r'(\w+)\s*=\s*("[^"]*"|\S+)', comment)
        stated = {key.lower(): value.strip('"').replace(",", " ") for key, value in pairs}
        header = _xyz_header(stated.get("properties", "species:S:1:pos:R:3"))
        clock = next((key for key in ("step", "timestep", "frame", "time") if key in stated), None)
        count, time = int(first), float(stated[clock]) if clock else None
        cell = np.array(stated.get("lattice", "0 " * 9).split(), float).reshape(3, 3)
        low = np.array(stated.get("origin", "0 0 0").split(), float).reshape(3)
    except ValueError as error:
        raise _CutShort(f"{place} has a damaged heading: {error}") from None
    record, layout = _atoms(atoms, header, count, options, place)
    if (cell - np.diag(cell.diagonal())).any():
        raise ValueError(f"{place} has a tilted box, and hovm's is rectangular")
    flags = zip("xyz", stated.get("pbc", "").upper().split(), strict=False)
    open_sides = "".join(axis for axis, flag in flags if flag[0] in "F0")
    if cell.any():
        record = replace(record, low=low, high=low + cell.diagonal())
    return _Block(record, layout, time, open_sides=open_sides)


def _dump_texts(text: str) -> Iterator[str]:
    edges = [found.start() for found in re.finditer(r"ITEM: TIMESTEP", text)] + [len(text)]
    return (text[first:last] for first, last in pairwise(edges))


def _xyz_texts(text: str) -> Iterator[str]:
    lines, first = text.strip().split("\n"), 0
    while first < len(lines):
        last = first + 2 + int(lines[first]) if lines[first].strip().isdigit() else len(lines)
        yield "\n".join(lines[first:last])
        first = last


def _source(
    path: PathLike,
    format: str,
    texts: Iterator[str],
    parse: Callable[[str, Options, str], _Block],
    options: Options,
) -> Source:
    blocks: list[_Block] = []
    for index, text in enumerate(texts):
        try:
            blocks.append(parse(text, options, f"{path}, frame {index}"))
        except _CutShort as error:
            if not blocks or next(texts, None) is not None:
                raise ValueError(str(error)) from None
            warnings.warn(f"{error}. That last frame is left out", stacklevel=2)
    if not blocks:
        raise ValueError(f"{path} has 0 frames")
    timed, last = all(block.time is not None for block in blocks), blocks[-1]
    has_ids = all("id" in block.layout.roles for block in blocks)
    return Source(
        path, format, np.array([block.time for block in blocks] if timed else range(len(blocks))),
        lambda index: blocks[index].record, last.layout.names(),
        "their stated times" if timed else "their order", "id" if has_ids else "rows",
        last.layout.ignored(), last.walls, last.open_sides,
    )  # fmt: skip


def dump_source(path: PathLike, text: str, options: Options) -> Source:
    source = _source(path, "LAMMPS dump", _dump_texts(text), _dump_block, options)
    # LAMMPS sorts its atoms anew as it runs, so their order means nothing.
    return replace(source, identity="nothing") if source.identity == "rows" else source


def is_xyz(path: PathLike, beginning: str) -> bool:
    count, comment = (*beginning.lstrip().split("\n", 2), "")[:2]
    named = str(path).lower().endswith("xyz") or re.search(r"(?i)(lattice|properties)\s*=", comment)
    return count.strip().isdigit() and bool(named)


def xyz_source(path: PathLike, text: str, options: Options) -> Source:
    return _source(path, "XYZ file", _xyz_texts(text), _xyz_block, options)
