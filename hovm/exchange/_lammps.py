"""Reads the text dumps of LAMMPS."""

import io
import re
from dataclasses import replace

import numpy as np

from hovm._files import PathLike
from hovm.exchange._columns import Columns, find_columns
from hovm.exchange._record import Record, Records

_ITEM = re.compile(r"^ITEM: (TIMESTEP|NUMBER OF ATOMS|BOX BOUNDS|ATOMS|\w+)(.*)\n", re.MULTILINE)
_SCALED = re.compile(r"([xyz])s(u?)")


def _items(text: str) -> dict[str, tuple[list[str], str]]:
    """The words after each item's name, and the lines under it."""
    pieces = _ITEM.split(text)[1:]
    return {pieces[k]: (pieces[k + 1].split(), pieces[k + 2]) for k in range(0, len(pieces), 3)}


def _numbers(lines: str, columns: list[int] | None = None) -> np.ndarray:
    if not lines.strip():
        raise ValueError("an item is empty")
    return np.loadtxt(io.StringIO(lines), ndmin=2, usecols=columns)


def _record(text: str, place: str, source: str | None) -> Record:
    items = _items(text)
    try:
        step, count = (int(items[name][1]) for name in ("TIMESTEP", "NUMBER OF ATOMS"))
        flags, bounds = items["BOX BOUNDS"][0], _numbers(items["BOX BOUNDS"][1])
        header = items["ATOMS"][0]
        found = find_columns([_SCALED.sub(r"\1\2", name) for name in header], place) or {}
        atoms = _numbers(items["ATOMS"][1], list(found.values()) or [0])
    except KeyError as error:
        raise ValueError(f"{place} is cut short: it has no ITEM: {error.args[0]}") from None
    except ValueError as error:
        raise ValueError(f"{place} is cut short or damaged: {error}") from None
    if not found:
        raise ValueError(f"{place} has no positions among its columns: {' '.join(header)}")
    if len(atoms) != count:
        raise ValueError(f"{place} is cut short: it has {len(atoms)} of its {count} atoms")
    if "abc" in flags or bounds[:, 2:].any():
        raise ValueError(f"{place} has a tilted box, and hovm's is rectangular")
    values = dict(zip(found, atoms.T, strict=True))
    sides = bounds[:, 1] - bounds[:, 0]
    for axis, low, side in zip("xyz", bounds[:, 0], sides, strict=False):
        for name in values.keys() & {axis, f"{axis}u"}:
            scaled = _SCALED.fullmatch(header[found[name]])
            values[name] = values[name] * side if scaled else values[name] - low
    table = Columns(place, values, np.arange(count) + 1, "atom")
    if "id" in values:
        values["id"] = table.finite("id").astype(np.int64)
        table = table.take(np.argsort(values["id"]))
    dim = 3 if table.is_spatial() else 2
    walls = "".join(
        axis for axis, flag in zip("xyz"[:dim], flags[-3:], strict=False) if flag != "pp"
    )
    return replace(table.record(tuple(sides[:dim].tolist()), step, source), walls=walls)


def records(text: str, path: PathLike, source: str | None) -> Records:
    edges = [found.start() for found in re.finditer(r"ITEM: TIMESTEP", text)] + [len(text)]

    def read(index: int) -> Record:
        return _record(text[edges[index] : edges[index + 1]], f"{path}, frame {index}", source)

    return Records(len(edges) - 1, read)
