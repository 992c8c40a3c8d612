"""Clusters: particles that are chained by short distances."""

from collections import Counter

import numpy as np
import pandas as pd

from hovm.analysis.structure._frames import Configurations, frames
from hovm.analysis.structure._pairs import sizes_of_clusters
from hovm.frame import Frame
from hovm.model import check


def cluster_sizes(source: Configurations, radius: float | None = None) -> pd.DataFrame:
    """size, count and probability of clusters: particles chained by short distances.

    Args:
        source: A Simulation, a Frame, or several.
        radius: The longest link; the interaction radius without it.
    """
    sizes: Counter[int] = Counter()
    for frame in frames(source, one_box=False):
        link = check("radius", frame.radius if radius is None else radius)
        sizes.update(sizes_of_clusters(frame, link).tolist())
    table = pd.DataFrame(sorted(sizes.items()), columns=["size", "count"])
    return table.assign(probability=table["count"] / table["count"].sum())


def cluster_shares(frame: Frame) -> pd.Series:
    """The share of the particles in clusters of 1, 2 to 3, 4 to 7, and so on."""
    sizes = sizes_of_clusters(frame, frame.radius)
    octaves = frame.n.bit_length()
    _, exponents = np.frexp(sizes)  # 2^(exponent - 1) <= size < 2^exponent
    shares = np.bincount(exponents - 1, sizes / frame.n, octaves)
    return pd.Series(shares, pd.Index(2 ** np.arange(octaves), name="size"))
