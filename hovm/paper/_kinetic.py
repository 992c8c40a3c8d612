"""Not in the paper: the kinetic theory's diagram, beside the mean field and the simulations."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hovm import kinetic, plot
from hovm.analysis.transitions import PeakFlag
from hovm.paper._claims import transition_line
from hovm.paper._markdown import markdown_table
from hovm.paper._recipe import Data, label_panels
from hovm.paper._verdicts import value_with_error

_ALPHAS = [0, 0.025, 0.05, 0.055, 0.06, 0.08, 0.1, 0.15, 0.2, 0.3, 0.4, 0.6, 0.8, 1]


def compute(seed: int) -> dict[str, pd.DataFrame]:
    return {
        "kinetic": kinetic.threshold(density=10, alpha=_ALPHAS, seed=seed, progress=False),
        "kinetic-boundaries": kinetic.boundaries(density=10, seed=seed, progress=False),
    }


def _simulated(data: Data) -> pd.DataFrame:
    """Figure 3's peaks of chi against alpha, or no rows if the folder lacks that figure."""
    if "3" not in data.record["figures"]:
        return pd.DataFrame(columns=["alpha", "eta_c", "eta_c_err"], dtype=float)
    line = transition_line(data, "alpha")
    return line[line["chi_flag"] != PeakFlag.EDGE.value]


def tables(data: Data) -> list[str]:
    simulated = {row["alpha"]: value_with_error(row, "eta_c") for row in _simulated(data).iloc}
    lines = []
    for row in data.tables["kinetic"].iloc:
        if row["alpha"] in simulated:
            eta_c = row["disorder"] if pd.isna(row["eta_c"]) else value_with_error(row, "eta_c")
            gain = value_with_error(row, "gain")
            lines.append([f"{row['alpha']:g}", gain, eta_c, simulated[row["alpha"]]])
    return [markdown_table(["α", "gain", "η_c when well mixed", "χ peak at speed 0.03"], lines)]


def draw_diagram(data: Data, ax: Axes) -> None:
    plot.kinetic_diagram(data.tables["kinetic"], data.tables["kinetic-boundaries"], ax)
    simulated = _simulated(data)
    line = plot.restyled(plot.style(1), label="simulated at speed 0.03", linestyle="none")
    ax.errorbar(simulated["eta_c"], simulated["alpha"], xerr=simulated["eta_c_err"], **line)
    plot.finish(ax, "eta", "alpha", title="kinetic theory, at density 10")


def draw(data: Data, figure: Figure) -> None:
    figure.set_size_inches(10, 4)
    mean_field, theory = figure.subplots(1, 2)
    label_panels([mean_field, theory])
    plot.meanfield_diagram(mean_field)
    mean_field.set_title("the paper's mean field")
    draw_diagram(data, theory)
