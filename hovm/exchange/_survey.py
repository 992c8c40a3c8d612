"""Works out a file's space and time from all its rows: dimensions, box, sides and steps."""

import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from hovm.exchange._description import Description
from hovm.exchange._options import Options, option
from hovm.exchange._source import Source
from hovm.frame import Floats
from hovm.model import sides_in

_ROUNDING = 1e-6  # of a side, as in single precision
_NEVER_WRAPPED = 1.5  # sides; positions that reach less far may be wrapped ones that overshoot
_LARGEST_RADIANS = 4 * np.pi
_JITTER = 0.25  # of the time between frames


@dataclass
class _Extent:
    """What the rows reach. Arrays run along x, y and z, and are NaN where the file has nothing."""

    least: Floats
    most: Floats
    low: Floats  # of the bounds in any frame
    high: Floats
    climbs: bool = False
    unwrapped: bool = True
    counts: list[int] = field(default_factory=list)
    species: set[Any] = field(default_factory=set)


def _scan(source: Source, options: Options) -> _Extent:
    extent = _Extent(*np.full((4, 3), np.nan))
    for piece in source.pieces():
        extent.counts.append(len(piece))
        for form in ("{}", "{}u", "i{}"):
            for axis, name in enumerate(piece.names(form, options.dim or 3)):
                values = piece.finite(name)
                if form == piece.position_form:
                    extent.least[axis] = np.fmin(extent.least[axis], values.min())
                    extent.most[axis] = np.fmax(extent.most[axis], values.max())
        if piece.low is not None and piece.high is not None:
            extent.low, extent.high = (
                np.fmin(extent.low, piece.low),
                np.fmax(extent.high, piece.high),
            )
        for names in (piece.names(form) for form in ("v{}", "mu{}")):
            if len(names) == 3:
                sizes = [np.fmax.reduce(np.abs(piece.values[name])) for name in names]
                extent.climbs |= bool(sizes[2] > _ROUNDING * max(sizes))
        extent.unwrapped &= bool(piece.names("{}u") or piece.names("i{}"))
        extent.species |= set(pd.unique(piece.values.get("species", np.zeros(0))).tolist())
        if options.headings in (None, "orientations") and "theta" in piece.values:
            angles = np.nan_to_num(np.abs(piece.values["theta"]), posinf=0)
            if angles[row := int(np.argmax(angles))] > _LARGEST_RADIANS:
                raise ValueError(
                    f"{piece.place(row)}: the angle {piece.values['theta'][row]:g} looks like "
                    "degrees; give radians, between -4 pi and 4 pi"
                )
    return extent


def _dimensions(source: Source, options: Options, extent: _Extent) -> int:
    spans, path, has_z = extent.most - extent.least, source.path, not np.isnan(extent.least[2])
    size = np.fmax.reduce([*spans[:2], *(extent.high - extent.low)[:2]])
    deep, flatten = spans[2] > _ROUNDING * size, f"to ignore z, give {option('dim', 2)}"
    sides = len(options.box or ())
    if options.dim is None and source.dim == 2 and deep:
        raise ValueError(f"{path} has a flat box, and particles at different z: {flatten}")
    if options.dim is None and extent.climbs and not has_z:
        raise ValueError(f"{path} has motion along z, and no column z: {flatten}")
    dim = options.dim or source.dim or (3 if deep or extent.climbs or sides == 3 else 2)
    if dim == 3 and not has_z:
        raise ValueError(f"three dimensions were asked for, and {path} has no column z")
    if dim == 3 and sides == 2:
        raise ValueError(f"{path} is three-dimensional, so box needs one side or three; {flatten}")
    return dim


def _steps(source: Source) -> tuple[np.ndarray, str, str]:
    """The step of each frame, a sentence on them, and why they give no lags if they do not."""
    times, text = source.times, f"told apart by {source.clock}" if len(source.times) > 1 else ""
    if np.all(times == np.round(times)):
        return times.astype(np.int64), text, ""
    if len(gaps := np.diff(times)) and gaps.min() > 0:
        interval = np.median(gaps[gaps < 1.5 * gaps.min()])
        if np.abs(gaps / interval - (whole := np.round(gaps / interval))).max() <= _JITTER:
            text += f"; a step is {interval:.4g} of its unit"
            text += (
                f", and {whole.sum() - len(gaps):.0f} frames are missing" if whole.max() > 1 else ""
            )
            return np.cumsum(np.r_[0, whole]).astype(np.int64), text, ""
    uneven = f"the times in {source.path} are not evenly spaced, so a lag has no one length"
    return np.arange(len(times)), text and f"{text}; numbered from 0", uneven if len(gaps) else ""


def _given_origin(source: Source, extent: _Extent, box: Floats, walls: str) -> Floats:
    """A table's box begins at 0, unless its walls can only be centred there."""
    origin = np.zeros(len(box))
    for axis in (k for k, letter in enumerate("xyz"[: len(box)]) if letter in walls):
        least, most, side = extent.least[axis], extent.most[axis], box[axis]
        fits = (
            low for low in (0, -side / 2) if max(low - least, most - low - side) <= _ROUNDING * side
        )
        if (low := next(fits, None)) is None:
            raise ValueError(
                f"{source.path} has {'xyz'[axis]} from {least:g} to {most:g}, which is beyond a "
                f"wall of a box of {side:g}: give a larger box, or none to fit it to the tracks"
            )
        origin[axis] = low
    return origin


def _space(
    source: Source, options: Options, extent: _Extent, dim: int
) -> tuple[Floats, Floats, str, str, str]:
    """The origin, the sides, the walls, the open sides, and where the box is from."""
    axes, last = "xyz"[:dim], source.read(len(source.times) - 1)
    if options.walls and not set(options.walls) <= set(axes):
        raise ValueError(f"walls has z, and {source.path} is read in two dimensions")
    walls = "".join(
        a for a in axes if a in (source.walls if options.walls is None else options.walls)
    )
    if last.low is None and options.box is not None:
        box = np.array(sides_in(options.box, dim))
        return _given_origin(source, extent, box, walls), box, walls, "", "as given"
    if last.low is None and (source.identity not in ("id", "format") or len(source.times) < 2):
        raise ValueError(f"box is needed: {source.path} does not say how large the box is")
    open_sides = "".join(
        a for a in axes if a not in walls and (last.low is None or a in source.open_sides)
    )
    low, high = np.fmin(extent.low, extent.least), np.fmax(extent.high, extent.most)
    if last.low is not None and last.high is not None:
        inside = high - low <= (extent.high - extent.low) * (1 + 2 * _ROUNDING)
        low, high = np.where(inside, extent.low, low), np.where(inside, extent.high, high)
        periodic = [axis not in walls + open_sides for axis in "xyz"]
        low, high = np.where(periodic, last.low, low), np.where(periodic, last.high, high)
        own, asked = (last.high - last.low)[:dim], options.box
        if asked and (len(asked) not in (1, dim) or not np.allclose(asked, own, rtol=1e-6)):
            raise ValueError(f"box is {asked}, but {source.path} has the box {tuple(own.tolist())}")
    box = (high - low)[:dim]
    whence = (
        "as far as the tracks reach, since no box was given"
        if last.low is None
        else "from the file"
    )
    return low[:dim], np.where(box > 0, box, box.max() or 1), walls, open_sides, whence


def _sides_text(dim: int, walls: str, open_sides: str) -> str:
    periodic = "".join(axis for axis in "xyz"[:dim] if axis not in walls + open_sides)
    kinds = {"periodic": periodic, "walls": walls, "open": open_sides}
    return "; ".join(f"{kind} along {', '.join(axes)}" for kind, axes in kinds.items() if axes)


def _wrapping(source: Source, extent: _Extent, box: Floats, periodic: bool) -> tuple[bool, str]:
    """Whether positions are known unwrapped, and a sentence on it."""
    if extent.unwrapped:
        return True, "the file has them unwrapped too"
    spans, lone = (extent.most - extent.least)[: len(box)], len(source.times) == 1
    if not np.any(spans > box * (1 + _ROUNDING if lone else _NEVER_WRAPPED)):
        return False, "wrapped, so a move takes the shortest way" if periodic and not lone else ""
    shape = " x ".join(f"{span:g}" for span in spans)
    warnings.warn(f"positions in {source.path} span {shape}: wrapped into the box", stacklevel=2)
    return True, "never wrapped, since they reach far outside the box"


def _on_the_table(source: Source, options: Options) -> dict[str, str]:
    used = [role if role == name else f"{name} as {role}" for role, name in source.columns.items()]
    ignored = f"; ignored: {', '.join(source.ignored)}" if source.ignored else ""
    rows = [f"{name} = {value}" for name, value in options.where.items()]
    rows += [f"{source.lost_rows:,} without a position left out"] if source.lost_rows else []
    return {"columns": ", ".join(used) + ignored, "rows": ", ".join(rows)}


def survey(source: Source, options: Options) -> Description:
    extent = _scan(source, options)
    dim = _dimensions(source, options, extent)
    origin, box, walls, open_sides, whence = _space(source, options, extent, dim)
    steps, on_frames, untracked = _steps(source)
    unwrapped, on_positions = _wrapping(source, extent, box, len(walls + open_sides) < dim)
    species = tuple(sorted(extent.species, key=lambda label: (isinstance(label, str), label)))
    radius, shape = options.radius or source.radius, " x ".join(f"{side:g}" for side in box)
    assumed = " (assumed: see walls)" if whence == "as given" and options.walls is None else ""
    reasons = _on_the_table(source, options) | {
        "frames": on_frames,
        "box": f"{shape}, {whence}; {_sides_text(dim, walls, open_sides)}{assumed}",
        "positions": on_positions,
        "radius": f"{radius:g}" if radius else "1 (assumed)",
        "species": ", ".join(map(str, species)) if len(species) > 1 else "",
    }
    counts = extent.counts if source.counts is None else source.counts.tolist()
    return Description(
        str(source.path), source.format, steps, (min(counts), max(counts)), source.columns, dim,
        tuple(box.tolist()), tuple(origin.tolist()), walls, open_sides, radius or 1.0, species,
        unwrapped, untracked=untracked, reasons=reasons,
    )  # fmt: skip
