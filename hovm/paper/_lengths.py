"""Not in the paper: how the measured tau grows with the length of its series."""

import pandas as pd
from matplotlib.figure import Figure

from hovm import plot
from hovm.paper._figure4 import SIZES
from hovm.paper._markdown import quantity_table
from hovm.paper._recipe import Data, Study, label_panels
from hovm.paper._supplement import ETAS, PAPER_TAU_MAX, PAPER_TIMES
from hovm.paper._verdicts import AGREES, of_order

_FOLLOWED = [490, 9000]  # the sizes that get the longer series


def _series(t_sample: int, realizations: int, **keywords: object) -> Study:
    keywords |= {"t_sample": t_sample, "realizations": realizations}
    return Study("autocorr", keywords, "lengths")


def _studies(alpha: int) -> list[Study]:
    """The paper's length over the whole grid, then longer series where tau is largest."""
    lowest_eta = ETAS[alpha][0]
    return [
        _series(5_000, 4, n=SIZES, alpha=alpha, eta=ETAS[alpha]),
        _series(5_000, 8, n=_FOLLOWED, alpha=alpha, eta=lowest_eta),
        _series(15_000, 8, n=_FOLLOWED, alpha=alpha, eta=lowest_eta),
        _series(50_000, 4, n=_FOLLOWED, alpha=alpha, eta=lowest_eta),
        _series(150_000, 4, n=_FOLLOWED, alpha=alpha, eta=lowest_eta),
        # Only the smallest flock can be followed until its tau stops growing.
        _series(500_000, 8, n=490, alpha=alpha, eta=lowest_eta),
    ]


STUDIES: list[Study] = [*_studies(alpha=0), *_studies(alpha=1)]


def _rows_at_lowest_noise(data: Data, alpha: int) -> pd.DataFrame:
    return data.select("lengths", alpha=alpha, eta=ETAS[alpha][0], n=_FOLLOWED)


def draw(data: Data, figure: Figure) -> None:
    """tau against the length of its series, with a panel for each alpha."""
    figure.set_size_inches(10, 4)
    panels = figure.subplots(1, 2, sharey=True)
    label_panels(panels)
    highest = data.tables["lengths"]["tau"].max()
    for ax, alpha in zip(panels, ETAS, strict=True):
        ax.axhline(PAPER_TAU_MAX, **plot.GUIDE, label=r"the paper's $\tau_\mathrm{max}$")
        times = _rows_at_lowest_noise(data, alpha)
        plot.tau(times, ax, against="t_sample")
        ax.set(xscale="log", xlabel="length of the series (steps)")
        ax.set(ylim=(0.6 * min(times["tau"].min(), PAPER_TAU_MAX), 2 * highest))
        ax.set_title(rf"$\alpha = {alpha}$, $\eta = {ETAS[alpha][0]}$")
    panels[1].set_ylabel("")


def _tau_max_of_shortest_series(data: Data) -> tuple[int, pd.Series]:
    """The shortest length, and tau_max from it for each alpha and size."""
    times = data.select("lengths")
    length = int(times["t_sample"].min())
    shortest = times[times["t_sample"] == length]
    return length, shortest.groupby(["alpha", "n"])["tau"].max()


def explains_the_paper(data: Data) -> bool:
    """Whether series as short as the paper's give its tau_max, at every size and alpha."""
    length, tau_max = _tau_max_of_shortest_series(data)
    verdict = of_order(tau_max.min(), tau_max.max(), PAPER_TAU_MAX, only_lower_bounds=False)
    return length == PAPER_TIMES["t_sample"] and verdict == AGREES


def tables(data: Data) -> list[str]:
    length, tau_max = _tau_max_of_shortest_series(data)
    tau_range = f"{tau_max.min():,.0f} to {tau_max.max():,.0f}"
    quantities = {
        f"τ_max from {length:,} steps, over all N and α": tau_range,
        "the length alone explains the paper's 10³": "yes" if explains_the_paper(data) else "no",
    }
    return [quantity_table(quantities)]
