"""Figures S1 and S2: the decorrelation time at density 10, for alpha = 0 and alpha = 1."""

from matplotlib.figure import Figure

from hovm import plot
from hovm.paper._figure4 import SIZES
from hovm.paper._recipe import Data, Study, letter, zoom

ETAS = {0: [1.2, 1.5, 1.56, 1.6, 1.64, 1.7, 2, 3], 1: [2, 4, 4.5, 4.75, 5, 5.5]}
PAPER_TIMES = {"t_eq": 10_000, "t_sample": 5_000}


def studies(alpha: int) -> list[Study]:
    # Measuring tau takes a far longer series than the sampling window that it is to justify.
    keywords = {"n": SIZES, "alpha": alpha, "eta": ETAS[alpha], "t_sample": 50_000}
    return [Study("autocorr", keywords | {"realizations": 2}, "autocorr")]


def _series(t_sample: int, realizations: int, **keywords: object) -> Study:
    keywords |= {"t_sample": t_sample, "realizations": realizations}
    return Study("autocorr", keywords, "lengths")


# The paper's length over the whole grid; then longer series at the lowest noise, where tau is
# largest. Only the smallest flock can be followed until its tau stops growing.
LENGTH_STUDIES = [
    study
    for alpha, etas in ETAS.items()
    for study in (
        _series(5_000, 4, n=SIZES, alpha=alpha, eta=etas),
        _series(5_000, 8, n=[490, 9000], alpha=alpha, eta=etas[0]),
        _series(15_000, 8, n=[490, 9000], alpha=alpha, eta=etas[0]),
        _series(50_000, 4, n=[490, 9000], alpha=alpha, eta=etas[0]),
        _series(150_000, 4, n=[490, 9000], alpha=alpha, eta=etas[0]),
        _series(500_000, 8, n=490, alpha=alpha, eta=etas[0]),
    )
]


def draw(data: Data, figure: Figure, alpha: int) -> None:
    figure.set_size_inches(11, 4.2)
    letter(panels := figure.subplots(1, 2))
    times = data.select("autocorr", alpha=alpha)
    plot.tau(times, panels[0])
    disordered = times[times["eta"] >= ETAS[alpha][-2]]
    corner = (0.62, 0.26) if alpha == 0 else (0.36, 0.1)
    inset = plot.tau(disordered, panels[0].inset_axes((*corner, 0.33, 0.3)), against="eta")
    zoom(inset, yscale="linear", ylim=(0, 1.15 * disordered["tau"].max()))
    plot.tau_max(times, panels[1], **PAPER_TIMES)
    panels[1].legend(fontsize="small", frameon=False, loc="upper left", bbox_to_anchor=(1, 1))


def draw_lengths(data: Data, figure: Figure) -> None:
    figure.set_size_inches(11, 4.2)
    letter(panels := figure.subplots(1, 2, sharey=True))
    for ax, (alpha, etas) in zip(panels, ETAS.items(), strict=True):
        times = data.select("lengths", alpha=alpha, eta=etas[0], n=[490, 9000])
        plot.tau(times, ax, against="t_sample").set(xscale="log")
