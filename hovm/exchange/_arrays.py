"""Reads arrays of numbers, in memory or in NumPy's .npy, as tables with a row for each position."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from hovm._support import PathLike, require_memory
from hovm.exchange._cells import BYTES_PER_CELL, Cells, TabularFile
from hovm.exchange._columns import find_layout, given_roles
from hovm.exchange._data_frames import data_frame_source
from hovm.exchange._options import Options, spell_option
from hovm.exchange._roles import AXES, guess_role, names_a_body_part
from hovm.exchange._source import Identity, Source
from hovm.exchange._tables import tabular_source

USUAL_AXES = ("step", "id", "coordinate")
_LABEL_AXES = {"step": "frame", "id": "id", "part": "part"}  # each with its column in the table
_WORDS_FOR_COORDINATE = ("coordinate", "space", "xy", "xyz")


def open_npy(path: PathLike) -> np.ndarray:
    """The array, which stays on the disk."""
    try:
        return np.load(path, mmap_mode="r", allow_pickle=False)
    except (ValueError, EOFError) as error:
        raise ValueError(
            f"{path} is damaged, or holds pickled objects, which hovm never opens ({error}): "
            "save a plain array of numbers, with NaN for an individual that was not seen"
        ) from None


def _axis_called(name: str) -> str:
    """One of step, id, part and coordinate, also from such names as frames and keypoints."""
    for spelling in (name, name.removesuffix("s")):
        if names_a_body_part(spelling):
            return "part"
        if guess_role(spelling) in _WORDS_FOR_COORDINATE:
            return "coordinate"
        if guess_role(spelling) in ("step", "id"):
            return guess_role(spelling)
    raise ValueError(f"axes has {name!r}, and each must be step, id, part or coordinate")


def _unnamed_axes_error(array: np.ndarray, path: PathLike) -> ValueError:
    """The example puts the coordinates along the last axis that has two or three entries."""
    found = f"{path} is a NumPy array with the shape {array.shape}"
    if array.ndim == 2:
        by_position = spell_option("columns", {"x": 0, "y": 1, "theta": 2})
        one_track = spell_option("axes", ("step", "coordinate"))
        return ValueError(
            f"{found}. If it is a table, say what its columns are, as in {by_position}. If it is "
            f"the track of one individual, give {one_track}"
        )
    short_axes = [axis for axis, length in enumerate(array.shape) if length in (2, 3)]
    if not short_axes or not 3 <= array.ndim <= 4:
        return ValueError(f"{found}, and hovm reads frames x individuals x coordinates")
    example = list(_LABEL_AXES)[: array.ndim - 1]
    example.insert(short_axes[-1], "coordinate")
    return ValueError(
        f"{found}, and not one of frames x individuals x coordinates: name its axes in their "
        f"order, as in {spell_option('axes', tuple(example))}"
    )


def _named_axes(array: np.ndarray, path: PathLike, options: Options) -> list[str]:
    if options.axes is None:
        has_known_coordinates = array.shape[-1:] in ((2,), (3,)) or "x" in given_roles(options)
        if array.ndim != 3 or not has_known_coordinates:
            raise _unnamed_axes_error(array, path)
        if array.shape[1:] == (2, 3) and not options.dim:
            other_way = spell_option("axes", ("step", "coordinate", "id"))
            warnings.warn(
                f"{path} is read as 2 individuals in 3D, as {spell_option('axes', USUAL_AXES)} "
                f"would say. For 3 individuals in 2D, give {other_way}",
                stacklevel=2,
            )
        return list(USUAL_AXES)
    axes = [_axis_called(name) for name in options.axes]
    if len(set(axes)) != len(axes) or len(axes) != array.ndim or "coordinate" not in axes:
        raise ValueError(
            f"axes is {options.axes}, and {path} has the shape {array.shape}: name each of its "
            "axes once, and one of them coordinate"
        )
    coordinate_count = array.shape[axes.index("coordinate")]
    if coordinate_count not in (2, 3) and "x" not in given_roles(options):
        raise ValueError(
            f"by axes={options.axes}, {path} has {coordinate_count} coordinates, since its shape "
            f"is {array.shape}: put the names in another order, or say which are the position, as "
            f"in {spell_option('columns', {'x': 0, 'y': 1})}"
        )
    return axes


def array_source(array: np.ndarray, path: PathLike, options: Options) -> Source:
    """The table's columns are the coordinates, and then the place along each other axis."""
    is_a_table = array.ndim == 2 and options.axes is None and "x" in given_roles(options)
    if array.dtype.names or is_a_table:
        return data_frame_source(pd.DataFrame(np.asarray(array)), options, path)
    if array.dtype.kind not in "fiu" or array.size == 0:
        raise ValueError(f"{path} has the shape {array.shape} and holds {array.dtype}, not numbers")
    axes = _named_axes(array, path, options)
    dimensions = array.ndim
    for name in ("step", "id"):
        if name not in axes:
            array = array[..., np.newaxis]
            axes.append(name)
    label_axes = [name for name in _LABEL_AXES if name in axes]
    array = array.transpose([axes.index(name) for name in (*label_axes, "coordinate")])
    *label_counts, coordinate_count = array.shape
    if coordinate_count <= 3:
        header = list(AXES[:coordinate_count])
    else:  # only the user can say what they are
        header = [str(column) for column in range(coordinate_count)]
    header += [_LABEL_AXES[name] for name in label_axes]
    row_count = array.size // coordinate_count
    require_memory(row_count * len(header) * BYTES_PER_CELL, str(path))

    def load(number_columns: Sequence[int], label_columns: Sequence[int]) -> Cells:
        places = np.indices(label_counts, sparse=True)
        values = {}
        for column in (*number_columns, *label_columns):
            if column < coordinate_count:
                values[column] = np.ma.filled(array[..., column].astype(float), np.nan).ravel()
            else:
                place = places[column - coordinate_count]
                values[column] = np.broadcast_to(place, label_counts).ravel()
        return Cells(values, range(row_count))

    layout = find_layout(header, options, path)
    source = tabular_source(TabularFile(path, "NumPy array", "row", layout, load), options)
    return replace(
        source,
        identity=Identity.FORMAT,
        clock=f"axis {axes.index('step')}",
        axes=tuple(axes[:dimensions]),
    )
