"""The columns that give a system's size, and the length L for finite-size scaling."""

import numpy as np
import pandas as pd

from hovm.model import SIDES, check

SIZE = ("n", *SIDES)
GEOMETRY = (*SIZE, "density")
_SAME_SHAPE = 0.02  # the ratios of the sides may differ by so much, from rounding


def _differ_by_rounding(n: int, density: float, larger_n: int, larger_density: float) -> bool:
    """Whether two densities can come from one, by rounding each n by up to half a particle."""
    difference_in_particles = abs(larger_density / density - 1) * n
    return difference_in_particles <= 0.5 + n / larger_n / 2


def with_common_density(table: pd.DataFrame) -> pd.DataFrame:
    """Where densities differ only by the rounding of n, all take that of the largest size."""
    if "n" not in table or "density" not in table or table["density"].nunique() < 2:
        return table
    sizes = table[["n", "density"]].drop_duplicates().sort_values("n", ascending=False)
    common: dict[tuple[int, float], float] = {}  # by n and the density as it stands in the table
    for n, density in sizes.itertuples(index=False):
        chosen = density
        for (other_n, _), other_density in common.items():
            if other_n > n and _differ_by_rounding(n, density, other_n, other_density):
                chosen = other_density
                break
        common[n, density] = chosen
    densities = [common[size] for size in zip(table["n"], table["density"], strict=True)]
    return table.assign(density=densities)


def side(table: pd.DataFrame, length: str | None = None) -> pd.Series:
    """L: the side that `length` names, or else that of a square or cube as large as the box."""
    if check("length", length):
        if length not in table or not table[length].all():
            raise ValueError(f"length is {length}, and the boxes have no such side")
        return table[length]
    area = table["lx"] * table["ly"]
    depth = table.get("lz", 0)  # 0 in two dimensions
    is_3d = np.broadcast_to(depth, len(table)) > 0
    return np.sqrt(area).mask(is_3d, np.cbrt(area * depth))


def why_no_scaling_length(sizes: pd.DataFrame, length: str | None) -> str:
    """Why the boxes of a family have no L to scale with, or "" if they have one."""
    sides = [name for name in SIDES if name in sizes and sizes[name].all()]
    boxes = sizes[sides].drop_duplicates()
    if length:
        if side(boxes, length).duplicated().any():
            return f"two sizes have the same {length}: name the side that grows"
        return ""
    aspect_ratios = boxes.div(boxes["lx"], axis=0).to_numpy(float)
    if np.ptp(np.log(aspect_ratios), axis=0).max() < _SAME_SHAPE:
        return ""
    grows = boxes.nunique().idxmax()
    return (
        "the boxes differ in shape, so L is unclear: name the side to scale with, "
        f"as in length='{grows}' (--length {grows})"
    )
