"""Describes a file's space and time from all its rows, with a reason for each choice."""

import warnings
from dataclasses import dataclass

import numpy as np

from hovm.exchange._description import Description
from hovm.exchange._extent import ROUNDING, Extent, measure_extent
from hovm.exchange._options import Options
from hovm.exchange._source import Source
from hovm.exchange._space import BoxBasis, Space, find_space
from hovm.frame import Floats

_NEVER_WRAPPED = 1.5  # sides; positions that reach less far may be wrapped ones that overshoot
_TIME_JITTER = 0.25  # of the interval between frames


@dataclass(frozen=True)
class _Timing:
    steps: np.ndarray  # of each frame
    reason: str
    untracked: str = ""  # why the steps measure no lags, if they do not


def _find_timing(source: Source) -> _Timing:
    """Give each frame a whole step.

    Whole times are the steps. Other times are counted in the usual interval between frames, if
    every gap is near a multiple of it. Failing that, the frames are just numbered.
    """
    times = source.times
    reason = ""
    if len(times) > 1:
        reason = f"told apart by {source.clock}"
    if np.all(times == np.round(times)):
        return _Timing(times.astype(np.int64), reason)
    if len(times) == 1:
        return _Timing(np.arange(1), reason)

    gaps = np.diff(times)
    if gaps.min() > 0:
        single_gaps = gaps[gaps < 1.5 * gaps.min()]  # those in which no frame is missing
        interval = np.median(single_gaps)
        steps_per_gap = np.round(gaps / interval)
        if np.abs(gaps / interval - steps_per_gap).max() <= _TIME_JITTER:
            reason += f"; a step is {interval:.4g} of its unit"
            if steps_per_gap.max() > 1:
                reason += f", and {steps_per_gap.sum() - len(gaps):.0f} frames are missing"
            steps = np.concatenate([[0], np.cumsum(steps_per_gap)])
            return _Timing(steps.astype(np.int64), reason)
    return _Timing(
        np.arange(len(times)),
        reason=f"{reason}; numbered from 0",
        untracked=f"the times in {source.path} are not evenly spaced, so a lag has no one length",
    )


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


def _describe_columns(source: Source) -> str:
    """Such as "x, y, fish as id; ignored: size"."""
    used = []
    for role, name in source.columns.items():
        if name == role:
            used.append(name)
        else:
            used.append(f"{name} as {role}")
    text = ", ".join(used)
    if source.ignored_columns:
        text += f"; ignored: {', '.join(source.ignored_columns)}"
    return text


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


def survey(source: Source, options: Options) -> Description:
    """The description, except for identities and headings, which depend on the motion."""
    extent = measure_extent(source, options)
    space = find_space(source, options, extent)
    timing = _find_timing(source)
    unwrapped, wrapping_reason = _find_wrapping(source, extent, space)
    numbers_then_words = sorted(extent.species, key=lambda label: (isinstance(label, str), label))
    species = tuple(numbers_then_words)
    radius = options.radius or source.radius
    particle_counts = extent.rows_per_record
    if source.rows_per_frame is not None:  # a table is one record
        particle_counts = source.rows_per_frame.tolist()

    reasons = {
        "columns": _describe_columns(source),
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
    )
