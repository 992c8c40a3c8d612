"""Not in the paper: how the measured tau grows with the length of its series."""

import pandas as pd
from matplotlib.figure import Figure

from hovm import plot
from hovm.paper._figure4 import SIZES
from hovm.paper._markdown import numbers, table
from hovm.paper._recipe import Data, Study, letter
from hovm.paper._supplement import ETAS, PAPER_TAU_MAX, PAPER_TIMES
from hovm.paper._verdicts import AGREES, cell, of_order

_FOLLOWED = [490, 9000]


def _series(t_sample: int, realizations: int, **keywords: object) -> Study:
    keywords |= {"t_sample": t_sample, "realizations": realizations}
    return Study("autocorr", keywords, "lengths")


# The paper's length over the whole grid; then longer series at the lowest noise, where tau is
# largest. Only the smallest flock can be followed until its tau stops growing.
STUDIES = [
    study
    for alpha, etas in ETAS.items()
    for study in (
        _series(5_000, 4, n=SIZES, alpha=alpha, eta=etas),
        _series(5_000, 8, n=_FOLLOWED, alpha=alpha, eta=etas[0]),
        _series(15_000, 8, n=_FOLLOWED, alpha=alpha, eta=etas[0]),
        _series(50_000, 4, n=_FOLLOWED, alpha=alpha, eta=etas[0]),
        _series(150_000, 4, n=_FOLLOWED, alpha=alpha, eta=etas[0]),
        _series(500_000, 8, n=490, alpha=alpha, eta=etas[0]),
    )
]


def _followed(data: Data, alpha: int) -> pd.DataFrame:
    return data.select("lengths", alpha=alpha, eta=ETAS[alpha][0], n=_FOLLOWED)


def draw(data: Data, figure: Figure) -> None:
    figure.set_size_inches(10, 4)
    letter(panels := figure.subplots(1, 2, sharey=True))
    highest = data.tables["lengths"]["tau"].max()
    for ax, alpha in zip(panels, ETAS, strict=True):
        ax.axhline(PAPER_TAU_MAX, **plot.GUIDE, label=r"the paper's $\tau_\mathrm{max}$")
        plot.tau(times := _followed(data, alpha), ax, against="t_sample")
        ax.set(xscale="log", xlabel="length of the series (steps)")
        ax.set(ylim=(0.6 * min(times["tau"].min(), PAPER_TAU_MAX), 2 * highest))
        ax.set_title(rf"$\alpha = {alpha}$, $\eta = {ETAS[alpha][0]}$")
        ax.legend(fontsize="small", frameon=False, loc="upper left")
    panels[1].set_ylabel("")


def _shortest(data: Data) -> tuple[int, pd.Series]:
    """The shortest length, and tau_max from it for each alpha and size."""
    times = data.select("lengths")
    length = int(times["t_sample"].min())
    return length, times[times["t_sample"] == length].groupby(["alpha", "n"])["tau"].max()


def explains_the_paper(data: Data) -> bool:
    length, tops = _shortest(data)
    verdict = of_order(tops.min(), tops.max(), PAPER_TAU_MAX, only_lower_bounds=False)
    return length == PAPER_TIMES["t_sample"] and verdict == AGREES


def _tau_table(data: Data) -> str:
    times = pd.concat(_followed(data, alpha) for alpha in ETAS)
    times["cell"] = [
        cell(row, "tau") if row["tau_reliable"] else f"≥ {row['tau']:,.0f}" for row in times.iloc
    ]
    cells = times.pivot(index=["alpha", "eta", "n"], columns="t_sample", values="cell").fillna("")
    return table(
        ";".join(["α;η;N", *(f"τ from {length:,} steps" for length in cells.columns)]),
        ([*(f"{value:g}" for value in point), *row] for point, row in cells.iterrows()),
    )


def tables(data: Data) -> list[str]:
    length, tops = _shortest(data)
    found = {
        f"τ_max from {length:,} steps, over all N and α": f"{tops.min():,.0f} to {tops.max():,.0f}",
        "the length alone explains the paper's 10³": "yes" if explains_the_paper(data) else "no",
    }
    return [_tau_table(data), numbers(found)]
