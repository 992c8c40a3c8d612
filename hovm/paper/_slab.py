"""Not in the paper: do gas and liquid reach the same densities from both sides?"""

import pandas as pd
from matplotlib.figure import Figure

from hovm import plot
from hovm.analysis.stats import decide
from hovm.paper._answers import ANSWERS, Answer, Question, everywhere, questions_table
from hovm.paper._coexistence import CASES
from hovm.paper._recipe import ALIGNMENTS, Data, Study, label_panels, share_legend, side_by_side
from hovm.paper._verdicts import Measure, absent, difference, value_with_error

# An ordered start has both phases at the mean density. This slab has the liquid at 3 times the
# mean and the gas at a seventh of it, which is beyond where either ends.
_SLAB = "slab:share=0.9,width=0.3"
_STARTS = {"ordered": "ordered", "slab": _SLAB}
_PHASES = ("gas", "liquid")
_GAP_THAT_MATTERS = 0.15  # as a share of the density
_SAMPLING = {"start": list(_STARTS.values()), "observables": ["coexistence"], "observe_every": 250}
STUDIES: list[Study] = [
    Study("sweep", CASES["triadic, fast"] | _SAMPLING | {"density": [8, 12]}, "slab"),
    Study("sweep", CASES["pairwise, fast"] | _SAMPLING | {"density": 2}, "slab"),
]


def _rows(data: Data, alpha: int, start: str) -> pd.DataFrame:
    return data.select("slab", alpha=alpha, start=start).sort_values("density")


def _agree(ordered: pd.Series, slab: pd.Series, phase: str) -> Answer:
    """Yes if a gap that matters is ruled out, and no if one is shown."""
    from_order = Measure.from_row(ordered, f"{phase}_density")
    gap = difference(from_order, Measure.from_row(slab, f"{phase}_density"))
    matters = _GAP_THAT_MATTERS * from_order.value
    return ANSWERS[absent(decide(gap.value, gap.error, gap.freedom, negligible=matters))]


def questions(data: Data) -> list[Question]:
    asked = []
    for alpha, alignment in ALIGNMENTS.items():
        pairs = list(
            zip(*(_rows(data, alpha, start).iloc for start in _STARTS.values()), strict=True)
        )
        for phase in _PHASES:
            column = f"{phase}_density"
            measured = [
                f"{value_with_error(ordered, column)} and {value_with_error(slab, column)}"
                for ordered, slab in pairs
            ]
            answer = everywhere(_agree(ordered, slab, phase) for ordered, slab in pairs)
            text = f"the fast {alignment} {phase} has one density from both starts"
            asked.append(Question(text, "; ".join(measured), answer))
    return asked


def tables(data: Data) -> list[str]:
    return [questions_table(questions(data), data.is_quick)]


def draw(data: Data, figure: Figure) -> None:
    figure.set_size_inches(9, 3.8)
    panels = figure.subplots(1, len(ALIGNMENTS))
    label_panels(panels)
    for ax, (alpha, alignment) in zip(panels, ALIGNMENTS.items(), strict=True):
        for phase, marker in zip(_PHASES, ("v", "^"), strict=True):
            series = []
            for index, (name, start) in enumerate(_STARTS.items()):
                rows = _rows(data, alpha, start)
                label = f"{phase}, {name} start"
                series.append((rows, plot.restyled(plot.style(index), label=label, marker=marker)))
            densities = [f"{density:g}" for density in rows["density"]]
            side_by_side(ax, densities, f"{phase}_density", series)
        plot.finish(ax, "mean density", "density of each phase", ylim=0, title=f"{alignment}, fast")
    share_legend(figure, panels)
