"""The polar and nematic order of a whole flock, and its direction."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from hovm.analysis.structure._frames import Configurations, frames
from hovm.frame import Floats, Frame, known_headings, nematic_order_of, polar_order_of


class Orders(NamedTuple):
    polar: float
    nematic: float


def orders_of(frame: Frame) -> Orders:
    """Both are NaN where no particle has a heading."""
    headings = known_headings(frame)
    if len(headings) == 0:
        return Orders(np.nan, np.nan)
    return Orders(polar_order_of(headings), nematic_order_of(headings))


def nematic_excess(frame: Frame) -> float:
    """Above 0 where nematic order exceeds polar order by more than the noise, 2 / sqrt(n)."""
    orders = orders_of(frame)
    excess = orders.nematic - orders.polar - 2 / math.sqrt(frame.n)
    return float(np.nan_to_num(excess))


def director_of(headings: Floats) -> Floats:
    """The nematic axis: the eigenvector of the sum of e e with the largest eigenvalue."""
    _, eigenvectors = np.linalg.eigh(headings.T @ headings)
    return eigenvectors[:, -1]


def common_axis(frame: Frame) -> Floats:
    """The direction of the motion, or in a nematic flock its axis."""
    mean = frame.headings.mean(axis=0)
    if nematic_excess(frame) > 0 or not mean.any():
        return director_of(frame.headings)
    return mean / math.hypot(*mean)


def nematic_order(source: Configurations) -> pd.DataFrame:
    """A row per frame: step, polar = |<exp(i theta)>| and nematic = |<exp(2 i theta)>|.
    In three dimensions, nematic is the largest eigenvalue of (3 <e e> - 1) / 2.

    Args:
        source: A Simulation, a Frame, or several.
    """
    rows = [(frame.step, *orders_of(frame)) for frame in frames(source, one_box=False)]
    return pd.DataFrame(rows, columns=["step", "polar", "nematic"])
