"""Figure 4: finite-size scaling, the free energy and hysteresis, at density 10 and alpha = 0."""

import pandas as pd
from matplotlib.figure import Figure

from hovm import plot
from hovm.paper._recipe import (
    Data,
    Study,
    label_panels,
    refine,
    scale_binder,
    shrink_labels,
    sweep,
    zoom,
)

SIZES = [490, 1000, 2250, 4000, 9000]  # L = 7, 10, 15, 20 and 30
LADDER = [1.2, 1.4, "1.5:1.7:0.02"]  # the noises that a hysteresis loop steps through


def _loop(folder: str, **keywords: object) -> Study:
    return Study(
        "hysteresis",
        {"n": 9000} | keywords,
        folder,
        table="hysteresis",
        further_tables={"loops": "loop"},
        in_the_paper=True,
    )


STUDIES: list[Study] = [
    sweep(n=SIZES, eta=[1.4, 1.5, 1.7, 1.8], realizations=8),
    sweep(n=490, eta=["1.46:1.68:0.02", 1.59], realizations=192),
    sweep(n=1000, eta="1.53:1.67:0.01", realizations=128),
    sweep(n=2250, eta=[1.54, "1.56:1.66:0.01"], realizations=72),
    sweep(n=4000, eta="1.57:1.66:0.01", realizations=48),
    sweep(n=9000, eta="1.58:1.66:0.01", realizations=32),
    sweep(n=[2250, 4000, 9000], eta=1.55, realizations=16),
    refine(n=1000, eta="1.58:1.6:0.01", realizations=1000),  # the shape of the free energy
    # The depth of the Binder dip is set by the rare runs that order.
    refine(n=490, eta="1.6:1.66:0.02", realizations=1000),
    refine(n=1000, eta="1.62:1.65:0.01", realizations=1000),
    refine(n=2250, eta="1.63:1.65:0.01", realizations=1000),
    refine(n=4000, eta="1.63:1.65:0.01", realizations=500),
    refine(n=9000, eta=[1.63, 1.64], realizations=500),
    refine(n=[1000, 2250], eta=1.66, realizations=192),
    refine(n=[2250, 4000], eta=1.62, realizations=128),
    refine(n=9000, eta=[1.62, 1.65], realizations=96),
    _loop("hysteresis", eta=LADDER, realizations=14),
    _loop("hysteresis", eta=LADDER, start="ordered", realizations=4),
    _loop("hysteresis-pairwise", alpha=1, eta="4.2:5.4:0.2", realizations=4),
]


def near_transition(data: Data) -> pd.DataFrame:
    """The summary of every size, over the range of noise that Figure 4 shows."""
    return data.select("summary", n=SIZES, density=10, alpha=0).query("1.4 <= eta <= 1.8")


def draw(data: Data, figure: Figure) -> None:
    figure.set_size_inches(11, 8)
    panels = figure.subplots(2, 2)
    label_panels(panels)
    chi, binder, landscape, loop = panels.flat
    sizes = near_transition(data)

    plot.curves(sizes, "chi", chi)
    inset = plot.size_scaling(sizes, "chi", chi.inset_axes((0.7, 0.55, 0.28, 0.42)))
    shrink_labels(inset)
    plot.curves(sizes, "binder", binder)
    scale_binder(binder)
    inset = plot.size_scaling(sizes, "binder", binder.inset_axes((0.13, 0.12, 0.32, 0.37)))
    inset.set_ylim(top=0.7)  # room for the slope
    shrink_labels(inset)

    etas = [1.55, 1.57, 1.58, 1.59, 1.61, 1.63]
    histograms = data.select("histograms", n=1000, density=10, alpha=0, eta=etas)
    plot.free_energy(histograms, landscape).set_ylim(0, 12)  # room for the inset
    inset = plot.free_energy(histograms, landscape.inset_axes((0.29, 0.7, 0.35, 0.28)))
    zoom(inset, xlim=(0, 0.7), ylim=(0, 0.9))

    branches = data.select("hysteresis", alpha=0)
    plot.hysteresis(branches, loop)
    inset = plot.hysteresis(branches, loop.inset_axes((0.1, 0.1, 0.48, 0.5)))
    zoom(inset, xlim=(1.55, 1.67), ylim=(0, 0.7))


def draw_controls(data: Data, figure: Figure) -> None:
    """The loop of Figure 4(d) from an ordered start, and with pairwise alignment."""
    figure.set_size_inches(9, 3.5)
    panels = figure.subplots(1, 2, sharey=True)
    label_panels(panels)
    plot.hysteresis(data.select("hysteresis", alpha=0, start="ordered"), panels[0])
    plot.hysteresis(data.select("hysteresis", alpha=1), panels[1])
    panels[0].set_title(r"$\alpha = 0$, ordered start")
    panels[1].set_title(r"$\alpha = 1$")


CONTROL_STUDIES: list[Study] = [study for study in STUDIES if study.kind == "hysteresis"]
