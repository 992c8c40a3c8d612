"""Figures S1 and S2: the decorrelation time at density 10, for alpha = 0 and alpha = 1."""

from matplotlib.figure import Figure

from hovm import plot
from hovm.paper._figure4 import SIZES
from hovm.paper._recipe import Data, Study, label_panels, zoom

# The noises for each alpha. The last two lie in the disordered phase.
ETAS = {0: [1.2, 1.5, 1.56, 1.6, 1.64, 1.7, 2, 3], 1: [2, 4, 4.5, 4.75, 5, 5.5]}
PAPER_TIMES = {"t_eq": 10_000, "t_sample": 5_000}
PAPER_TAU_MAX = 1e3
_INSET_BOXES = {0: (0.62, 0.26, 0.33, 0.3), 1: (0.2, 0.1, 0.33, 0.3)}  # clear of the curves


def studies(alpha: int) -> list[Study]:
    # Measuring tau takes a far longer series than the sampling window that it is to justify.
    keywords = {"n": SIZES, "alpha": alpha, "eta": ETAS[alpha], "t_sample": 50_000}
    return [Study("autocorr", keywords | {"realizations": 2}, "autocorr", in_the_paper=True)]


def draw(data: Data, figure: Figure, alpha: int) -> None:
    figure.set_size_inches(11, 4.2)
    panels = figure.subplots(1, 2)
    label_panels(panels)
    times = data.select("autocorr", alpha=alpha)
    plot.tau(times, panels[0])
    disordered = times[times["eta"] >= ETAS[alpha][-2]]
    inset_box = _INSET_BOXES[alpha]
    inset = plot.tau(disordered, panels[0].inset_axes(inset_box), against="eta")
    zoom(inset, yscale="linear", ylim=(0, 1.15 * disordered["tau"].max()))
    plot.tau_max(times, panels[1], **PAPER_TIMES)
    panels[1].legend(fontsize="small", frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
