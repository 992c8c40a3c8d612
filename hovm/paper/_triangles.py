"""Not in the paper: Figure 3(c) with triads whose three particles are all neighbours."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from hovm import analysis, plot
from hovm.paper._figure3 import without_strays
from hovm.paper._markdown import markdown_table
from hovm.paper._recipe import Data, Study, label_panels, scale_chi
from hovm.paper._verdicts import value_with_error

ALPHAS = [0, 0.1, 0.4]


def _triangles(alpha: float, eta: object, realizations: int) -> Study:
    # The integer engine has no triangles. A run costs about thirty of the default rule's.
    keywords = {"triads": "triangles", "precision": "double", "alpha": alpha, "eta": eta}
    return Study("sweep", keywords | {"realizations": realizations}, "triangles")


STUDIES: list[Study] = [
    _triangles(0, [0.5, 1, 2, 2.5, 3], 2),
    _triangles(0, "1.2:1.8:0.1", 4),
    _triangles(0.1, "1.5:5:0.5", 2),
    _triangles(0.4, "3:5.5:0.5", 2),
]


def _peak_bracket(data: Data, alpha: float) -> tuple[float, float, float]:
    """The grid's eta of largest chi, between its neighbours: the grid is too coarse for a fit."""
    curve = data.select("triangles", alpha=alpha).sort_values("eta")
    etas = curve["eta"].to_numpy()
    top = int(np.argmax(curve["chi"]))
    below = max(top - 1, 0)
    above = min(top + 1, len(etas) - 1)
    return etas[below], etas[top], etas[above]


def _with_default_triads(data: Data, alpha: object) -> pd.DataFrame:
    return data.select("summary", n=1000, density=10, alpha=alpha)


def draw(data: Data, figure: Figure) -> None:
    """The order, chi and the transition line, each beside that of the default triads."""
    figure.set_size_inches(11, 3.6)
    panels = figure.subplots(1, 3)
    label_panels(panels)
    for ax, name in zip(panels[:2], ("order", "chi"), strict=True):
        for index, alpha in enumerate(ALPHAS):
            line = plot.restyled(plot.style(index), linewidth=1.1)
            rows = data.select("triangles", alpha=alpha).sort_values("eta")
            ax.plot(rows["eta"], rows[name], **line, label=rf"$\alpha = {alpha}$")
            rows = without_strays(_with_default_triads(data, alpha))
            ax.plot(rows["eta"], rows[name], **plot.restyled(line, marker="", linestyle="--"))
    panels[0].plot([], [], "--", color="0.3", linewidth=1.1, label="default triads")
    plot.finish(panels[0], "eta", "order")
    plot.finish(panels[1], "eta", "chi")
    scale_chi(panels[1])

    low, top, high = np.transpose([_peak_bracket(data, alpha) for alpha in ALPHAS])
    panels[2].errorbar(
        top, ALPHAS, xerr=[top - low, high - top], fmt="ko", ms=4, capsize=2, label="triangles"
    )
    default = analysis.peaks(_with_default_triads(data, ALPHAS))
    panels[2].plot(default["eta_c"], default["alpha"], "s--", color="0.5", ms=4, label="default")
    plot.finish(panels[2], r"noise $\eta$ at the peak of $\chi$", "alpha")


def tables(data: Data) -> list[str]:
    rows = []
    for alpha in ALPHAS:
        low, top, high = _peak_bracket(data, alpha)
        place = "at the grid's edge"
        if low < top < high:
            place = f"between {low:g} and {high:g}"
        default = analysis.peaks(_with_default_triads(data, alpha)).iloc[0]
        runs = data.select("triangles", alpha=alpha)["realizations"].max()
        rows.append([f"{alpha:g}", runs, f"{top:g}", place, value_with_error(default, "eta_c")])
    header = [
        "α",
        "most runs a point",
        "η of the largest χ",
        "η_c with triangles",
        "η_c with the default triads",
    ]
    return [markdown_table(header, rows)]
