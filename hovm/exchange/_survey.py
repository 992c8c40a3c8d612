"""Describes a file's space and time from all its rows, with a reason for each choice."""

import warnings

import numpy as np

from hovm.exchange._description import Description
from hovm.exchange._extent import ROUNDING, Extent, measure_extent
from hovm.exchange._options import Options, spell_option
from hovm.exchange._roles import Vector
from hovm.exchange._source import Source
from hovm.exchange._space import BoxBasis, Space, find_space
from hovm.exchange._timing import find_timing
from hovm.frame import Floats

_NEVER_WRAPPED = 1.5  # sides; positions that reach less far may be wrapped ones that overshoot


def _format_sides(sides: Floats) -> str:
    return " x ".join(f"{side:g}" for side in sides)


def _find_wrapping(source: Source, extent: Extent, space: Space) -> tuple[bool, str]:
    """Whether unwrapped positions are known, and the reason."""
    if extent.has_unwrapped:
        return True, "the file has them unwrapped too"
    has_one_frame = len(source.times) == 1
    widest_wrapped = 1 + ROUNDING if has_one_frame else _NEVER_WRAPPED  # in sides
    spans = extent.position_spans[: space.dim]
    if np.any(spans > space.box * widest_wrapped):
        warnings.warn(
            f"positions in {source.path} span {_format_sides(spans)}: wrapped into the box",
            stacklevel=2,
        )
        return True, "never wrapped, since they reach far outside the box"
    if space.periodic_axes and not has_one_frame:
        return False, "wrapped, so a move takes the shortest way"
    return False, ""


def _columns_in_use(source: Source, dim: int) -> dict[str, str]:
    """Without those along z in two dimensions, or that are a vector's lone component."""
    idle: set[str] = set()
    for vector in Vector:
        is_whole = vector.is_among(source.columns)
        idle.update(vector.roles[dim:] if is_whole else vector.roles)
    return {role: name for role, name in source.columns.items() if role not in idle}


def _describe_columns(in_use: dict[str, str], ignored: list[str]) -> str:
    """Such as "x, y, fish as id; ignored: size"."""
    used = []
    for role, name in in_use.items():
        if name == role:
            used.append(name)
        else:
            used.append(f"{name} as {role}")
    text = ", ".join(used)
    if ignored:
        text += f"; ignored: {', '.join(ignored)}"
    return text


def unnamed_id_message(source: Source, options: Options) -> str:
    choices = [
        spell_option("columns", options.columns | {"id": name}) for name in source.possible_ids
    ]
    return (
        f"{source.path} has no column that is named like an id, and {source.possible_ids[0]} "
        f"could be one: give {' or '.join(choices)}"
    )


def _describe_rows(source: Source, options: Options) -> str:
    """Which rows were kept, if not all."""
    parts = [f"{name} = {value}" for name, value in options.where.items()]
    if source.lost_rows:
        parts.append(f"{source.lost_rows:,} without a position left out")
    return ", ".join(parts)


def _describe_box(space: Space, options: Options) -> str:
    """Such as "10 x 5, as given; periodic along x; walls along y"."""
    parts = [f"{_format_sides(space.box)}, {space.basis}"]
    for boundary, axes in (
        ("periodic", space.periodic_axes),
        ("walls", space.walls),
        ("open", space.open_sides),
    ):
        if axes:
            parts.append(f"{boundary} along {', '.join(axes)}")
    text = "; ".join(parts)
    if space.basis is BoxBasis.GIVEN and options.walls is None:
        text += " (assumed: see walls)"
    return text


def _refuse_one_place(source: Source, options: Options, extent: Extent) -> None:
    """Some formats fill x and y with a placeholder, and keep the positions elsewhere."""
    if options.box is None and source.has_tracks and not extent.position_spans[:2].any():
        advice = spell_option("columns", {"x": "NAME", "y": "NAME"})
        raise ValueError(
            f"every position in {source.path} is the same: if other columns hold the positions, "
            f"give {advice}"
        )


def survey(source: Source, options: Options) -> Description:
    """The description, except for identities and headings, which depend on the motion."""
    if source.possible_ids and options.box is None:  # tracks would need no box
        raise ValueError(unnamed_id_message(source, options))
    extent = measure_extent(source, options)
    _refuse_one_place(source, options, extent)
    space = find_space(source, options, extent)
    timing = find_timing(source)
    unwrapped, wrapping_reason = _find_wrapping(source, extent, space)
    numbers_then_words = sorted(extent.species, key=lambda label: (isinstance(label, str), label))
    species = tuple(numbers_then_words)
    radius = options.radius or source.radius
    particle_counts = extent.rows_per_record
    if source.frame_starts is not None:  # a table is one record
        particle_counts = np.diff(source.frame_starts).tolist()
    in_use = _columns_in_use(source, space.dim)
    idle = [name for role, name in source.columns.items() if role not in in_use]
    ignored = source.ignored_columns + idle

    reasons = {
        "columns": _describe_columns(in_use, ignored),
        "axes": ", ".join(source.axes),
        "rows": _describe_rows(source, options),
        "frames": timing.reason,
        "box": _describe_box(space, options),
        "positions": wrapping_reason,
        "radius": "1 (assumed)",
        "species": "",
    }
    if radius:
        reasons["radius"] = f"{radius:g}"
    if len(species) > 1:
        reasons["species"] = ", ".join(str(label) for label in species)
    return Description(
        path=str(source.path),
        format=source.format,
        steps=timing.steps,
        particles=(min(particle_counts), max(particle_counts)),
        columns=source.columns,
        dim=space.dim,
        box=tuple(space.box.tolist()),
        origin=tuple(space.origin.tolist()),
        walls=space.walls,
        open_sides=space.open_sides,
        radius=radius or 1.0,
        species=species,
        unwrapped=unwrapped,
        untracked=timing.untracked,
        reasons=reasons,
        ignored=tuple(ignored),
        times=source.times,
    )
