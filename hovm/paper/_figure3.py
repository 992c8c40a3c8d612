"""Figure 3: how the transition moves with density and with alpha, at N = 1000."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from hovm import plot
from hovm.analysis.tables import split
from hovm.paper._recipe import Data, Study, label_panels, refine, scale_chi, sweep

DENSITIES = [0.1, 0.5, 2, 4, 8, 10]
ALPHAS = [0, 0.02, 0.05, 0.1, 0.2, 0.4, 0.7, 1]
SHOWN_ALPHAS = [0, 0.05, 0.1, 0.2, 1]

STUDIES: list[Study] = [
    sweep(density=DENSITIES, eta="0.2:2:0.2", realizations=8),
    sweep(density=0.1, eta="0.05:0.6:0.05", realizations=16),
    sweep(density=0.5, eta="0.7:1.3:0.1", realizations=24),
    sweep(density=2, eta="1.2:1.6:0.05", realizations=24),
    sweep(density=4, eta="1.4:1.625:0.025", realizations=24),
    sweep(density=8, eta="1.48:1.66:0.02", realizations=56),
    sweep(density=10, eta="1.53:1.66:0.01", realizations=128),
    sweep(density=10, alpha=ALPHAS, eta="0.25:6:0.25", realizations=4),
    sweep(density=10, alpha=0.02, eta="1.75:2.25:0.0625", realizations=16),
    sweep(density=10, alpha=0.05, eta="2.25:3:0.125", realizations=24),
    sweep(density=10, alpha=0.1, eta="2.75:4:0.125", realizations=16),
    sweep(density=10, alpha=0.2, eta="3.75:5:0.125", realizations=16),
    sweep(density=10, alpha=[0.4, 0.7, 1], eta="4.25:5:0.125", realizations=12),
    refine(density=0.1, eta="0.05:0.6:0.05", realizations=64),
    refine(density=0.5, eta="0.5:1.2:0.1", realizations=64),
    refine(density=2, eta=[1, 1.1, "1.2:1.55:0.05"], realizations=64),
    refine(density=4, eta=[1.2, 1.3, "1.4:1.6:0.025"], realizations=64),
    refine(density=8, eta="1.48:1.66:0.02", realizations=128),
    refine(density=[8, 10], eta=[1.2, 1.3, 1.4, 1.5], realizations=48),
    refine(density=10, alpha=SHOWN_ALPHAS, eta="0.25:6:0.25", realizations=8),
    # At low noise chi is the scatter between runs that have frozen in different states.
    refine(density=10, alpha=SHOWN_ALPHAS[:-1], eta="0.25:1.75:0.25", realizations=80),
]


def without_strays(summary: pd.DataFrame) -> pd.DataFrame:
    """Leaves out the points that have under a quarter of the runs of their neighbours in eta.

    The studies share their runs, so one's coarse grid falls between another's refined points.
    """
    curves = []
    for _, rows in split(summary, ["eta"]):
        curve = rows.sort_values("eta")
        runs = curve["realizations"]
        neighbour_runs = np.fmin(runs.shift(1), runs.shift(-1))
        is_stray = 4 * runs < neighbour_runs
        curves.append(curve[~is_stray])
    return pd.concat(curves)


def draw(data: Data, figure: Figure) -> None:
    figure.set_size_inches(12, 7)
    # In a single grid, the colour bar's margin would part both rows.
    top, bottom = figure.subfigures(2, squeeze=False).flat
    panels = top.subplot_mosaic("ab") | bottom.subplot_mosaic("cde")
    by_density = data.select("summary", n=1000, alpha=0, density=DENSITIES).query("eta <= 2")
    by_density = without_strays(by_density)
    plot.curves(by_density, "order", panels["a"])
    plot.curves(by_density, "chi", panels["b"])
    plot.phase_diagram(data.select("summary", n=1000, density=10), "alpha", panels["c"])
    by_alpha = without_strays(data.select("summary", n=1000, density=10, alpha=SHOWN_ALPHAS))
    plot.curves(by_alpha, "order", panels["d"])
    scale_chi(plot.curves(by_alpha, "chi", panels["e"]))
    label_panels(list(panels.values()))
