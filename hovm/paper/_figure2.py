"""Figure 2: the triadic and the pairwise transition at density 8, and two checks on it."""

from matplotlib.figure import Figure

from hovm import plot
from hovm.paper._recipe import Data, Study, label_panels, refine, scale_binder, sweep

WHOLE_RANGE = "0.25:6:0.25"

STUDIES: list[Study] = [
    sweep(density=8, alpha=[0, 1], eta=WHOLE_RANGE, realizations=8),
    sweep(density=8, alpha=0, eta="1.48:1.68:0.02", realizations=56),
    sweep(density=8, alpha=1, eta="4:5.25:0.125", realizations=24),
    refine(density=8, alpha=0, eta=["1:1.4:0.1", 1.25, 1.44], realizations=48),
    refine(density=8, alpha=0, eta="1.48:1.66:0.02", realizations=128),
    refine(density=8, alpha=0, eta="1.6:1.64:0.02", realizations=256),
]


def draw(data: Data, figure: Figure) -> None:
    figure.set_size_inches(11, 3.5)
    summary = data.select("summary", density=8, alpha=[0, 1])
    panels = plot.transition(summary, figure.subplots(1, 3))
    label_panels(panels)
    scale_binder(panels[2])


RULE_STUDIES: list[Study] = [
    *STUDIES,
    sweep(density=8, rule="equations", alpha=[0, 1], eta=WHOLE_RANGE, realizations=4),
    sweep(density=8, rule="equations", alpha=0, eta="2.3:2.6:0.025", realizations=20),
    sweep(density=8, rule="equations", alpha=1, eta="4.25:5.25:0.125", realizations=12),
]


def draw_rules(data: Data, figure: Figure) -> None:
    """Figure 2 under both readings of the model."""
    figure.set_size_inches(11, 6.6)
    panels = figure.subplots(2, 3, sharex=True, sharey="col")
    for row, rule in zip(panels, ("figures", "equations"), strict=True):
        plot.transition(data.select("summary", density=8, alpha=[0, 1], rule=rule), row)
        row[1].set_title(f'rule="{rule}"')
    scale_binder(panels[0, 2])
    label_panels(panels)


START_STUDIES: list[Study] = [
    sweep(start=["random", "ordered"], eta="1.53:1.75:0.02", realizations=24),
    sweep(start=["random", "ordered"], eta=[1.4, 1.45, 1.5, 1.8], realizations=8),
]


def draw_starts(data: Data, figure: Figure) -> None:
    """The triadic transition at N = 1000, L = 10 from a random and from an ordered start."""
    figure.set_size_inches(11, 3.5)
    both = data.select("summary", n=1000, density=10, alpha=0, start=["random", "ordered"])
    panels = plot.transition(both.query("1.4 <= eta <= 1.8"), figure.subplots(1, 3))
    label_panels(panels)
    scale_binder(panels[2])
