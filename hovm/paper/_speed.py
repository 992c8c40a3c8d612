"""Not in the paper: does triadic order need neighbours that stay?"""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hovm import plot
from hovm.paper._answers import (
    NO,
    OPEN,
    YES,
    Answer,
    Question,
    is_above,
    questions_table,
    somewhere,
)
from hovm.paper._markdown import markdown_table
from hovm.paper._recipe import Data, Study, label_panels, side_by_side, summary_with
from hovm.paper._verdicts import Measure, difference, value_with_error
from hovm.simulation import Simulation

ORDERED = 0.2  # a flock with more order than this has ordered; 1000 random headings have 0.03
SPEEDS = [0.03, 0.1, 0.3, 1, 2, 3, 4.3, 7.3, 23.7]
ETAS = {0: [0.8, 1.2, 1.4, 1.6, 1.8], 1: [2.3, 3.5, 4.6, 5, 5.4]}  # by alpha
_BELOW_TRANSITION = ETAS[0][:3]
_STEPS_BETWEEN_SHUFFLES = 10
_LONGEST_PLAIN_BAR = 0.25  # longer ones are faint: there some runs ordered, and others did not


def reshuffle(sim: Simulation, rng: np.random.Generator) -> None:
    """Deal the headings out anew. The order and the density stay as they are."""
    sim.set_state(headings=rng.permutation(sim.headings))


_FLOCK = {"n": 1000, "density": 10}
_TRIADIC = _FLOCK | {"alpha": 0, "eta": ETAS[0], "speed": SPEEDS, "t_eq": 15_000, "t_sample": 5_000}
_PAIRWISE = _FLOCK | {"alpha": 1, "eta": ETAS[1], "speed": SPEEDS, "t_eq": 4_000, "t_sample": 3_000}
_NEAREST = _FLOCK | {"alpha": 0, "eta": 1.2, "speed": [0.3, 23.7], "nearest": 31}
_NEAREST |= {"precision": "double", "t_eq": 3_000, "t_sample": 1_000, "realizations": 8}
_KEPT = _FLOCK | {"alpha": 0, "eta": _BELOW_TRANSITION, "speed": SPEEDS, "start": "ordered"}
_KEPT |= {"t_eq": 100, "steps": 1, "observables": ["neighbour_retention"], "realizations": 8}
_UNSHUFFLED = _FLOCK | {"alpha": [0, 1], "eta": 1.2, "speed": [0.03, 0.3]}
_UNSHUFFLED |= {"steps": 10_000, "realizations": 8}
_SHUFFLES = dict.fromkeys(range(0, 10_000, _STEPS_BETWEEN_SHUFFLES), reshuffle)

STUDIES: list[Study] = [
    Study("sweep", _TRIADIC | {"start": "random", "realizations": 8}, "speed"),
    Study("sweep", _TRIADIC | {"start": "ordered", "realizations": 4}, "speed"),
    Study("sweep", _PAIRWISE | {"start": ["random", "ordered"], "realizations": 4}, "speed"),
    Study("sweep", _NEAREST, "speed-nearest"),
    Study("evolve", _KEPT, "speed-kept"),
    Study(
        "evolve",
        _UNSHUFFLED,
        "unshuffled",
        table="speed-shuffles",
        reduce=partial(summary_with, reshuffled=False),
    ),
    Study(
        "evolve",
        _UNSHUFFLED | {"at": _SHUFFLES},
        "reshuffled",
        table="speed-shuffles",
        reduce=partial(summary_with, reshuffled=True),
    ),
]


def _has_ordered(row: pd.Series) -> Answer:
    return is_above(Measure.from_row(row, "order"), ORDERED)


def _asks_for_order(text: str, rows: pd.DataFrame) -> Question:
    """Whether any of these points has ordered."""
    measured = ", ".join(value_with_error(row, "order") for row in rows.iloc)
    return Question(text, f"order {measured}", somewhere(map(_has_ordered, rows.iloc)))


def _order_and_neighbours(data: Data) -> pd.DataFrame:
    """The triadic rows from a random start, with the share of neighbours that order would keep."""
    kept = data.select("speed-kept", start="ordered")
    columns = [name for name in kept if name.startswith("neighbour_retention")]
    rows = data.select("speed", alpha=0)
    return rows.merge(kept[["speed", "eta", *columns]]).sort_values(["eta", "speed"])


def _follows_the_neighbours(data: Data) -> Question:
    """Whether one share of neighbours kept parts the flocks that order from those that do not."""
    text = "one share of neighbours kept decides it, at every η"
    rows = _order_and_neighbours(data).sort_values("neighbour_retention")
    ordered = [row for row in rows.iloc if _has_ordered(row) == YES]
    disordered = [row for row in rows.iloc if _has_ordered(row) == NO]
    if not ordered or not disordered:
        return Question(text, "-", OPEN)
    least = Measure.from_row(ordered[0], "neighbour_retention")
    most = Measure.from_row(disordered[-1], "neighbour_retention")
    measured = f"order forms down to {least.value:.3f} a step, and fails up to {most.value:.3f}"
    return Question(text, measured, is_above(difference(most, least), 0))


def questions(data: Data) -> list[Question]:
    triadic = partial(data.select, "speed", alpha=0)
    nearest = partial(data.select, "speed-nearest")
    shuffled = partial(data.select, "speed-shuffles", reshuffled=True)
    unshuffled = partial(data.select, "speed-shuffles", reshuffled=False)
    fastest = max(SPEEDS)
    rows_by_text = {
        "slow triads order": triadic(speed=0.03, eta=1.2),
        "well-mixed triads order": triadic(speed=fastest),
        "well-mixed triads keep their order": triadic(speed=fastest, eta=1.2, start="ordered"),
        "well-mixed pairs order": data.select("speed", alpha=1, speed=fastest, eta=3.5),
        "slow triads order with `nearest`": nearest(speed=0.3),
        "well-mixed triads order with `nearest`": nearest(speed=fastest),
        "triads order in 10,000 steps": unshuffled(alpha=0),
        "reshuffled triads order": shuffled(alpha=0),
        "reshuffled pairs order": shuffled(alpha=1),
    }
    asked = [_asks_for_order(text, rows) for text, rows in rows_by_text.items()]
    return [*asked, _follows_the_neighbours(data)]


def _end_of_order_table(data: Data) -> str:
    """For each noise, the fastest flock that ordered and the slowest that did not."""
    lines = []
    for eta, curve in _order_and_neighbours(data).groupby("eta"):
        ordered = [row for row in curve.iloc if _has_ordered(row) == YES]
        disordered = [row for row in curve.iloc if _has_ordered(row) == NO]
        cells = [f"{eta:g}"]
        for rows in (ordered[-1:], disordered[:1]):
            if rows:
                cells += [f"{rows[0]['speed']:g}", value_with_error(rows[0], "neighbour_retention")]
            else:
                cells += ["-", "-"]
        lines.append(cells)
    kept = "neighbours kept in a step"
    return markdown_table(["η", "order forms up to speed", kept, "and fails from", kept], lines)


def tables(data: Data) -> list[str]:
    return [questions_table(questions(data), data.is_quick), _end_of_order_table(data)]


def _draw_lines(rows: pd.DataFrame, x: str, ax: Axes) -> None:
    """The order against the column `x`, with a line for each noise."""
    for index, (eta, curve) in enumerate(rows.groupby("eta")):
        curve = curve.sort_values(x)
        line = plot.restyled(plot.style(index), label=f"η = {eta:g}")
        bars = plot.bars(curve, "order")
        plot.points(ax, curve[x], curve["order"], bars, _LONGEST_PLAIN_BAR, **line)


def draw_order(data: Data, alpha: int, start: str, ax: Axes) -> None:
    _draw_lines(data.select("speed", alpha=alpha, start=start), "speed", ax)
    title = f"α = {alpha}, {start} start"
    plot.finish(ax, "speed", "order", legend_columns=3, xscale="log", ylim=(0, 1.2), title=title)


def _draw_shuffles(data: Data, ax: Axes) -> None:
    series = []
    for index, (reshuffled, label) in enumerate([(False, "left alone"), (True, "reshuffled")]):
        rows = data.select("speed-shuffles", reshuffled=reshuffled).sort_values(["alpha", "speed"])
        series.append((rows, plot.restyled(plot.style(index), label=label)))
    names = [f"α = {row['alpha']:g}\n$v_0$ = {row['speed']:g}" for row in rows.iloc]
    side_by_side(ax, names, "order", series)
    plot.finish(ax, "", "order", ylim=(0, 1.05), title="after 10,000 steps at η = 1.2")


def draw(data: Data, figure: Figure) -> None:
    figure.set_size_inches(12, 7)
    panels = figure.subplots(2, 3)
    label_panels(panels)
    for alpha in ETAS:
        draw_order(data, alpha, "random", panels[alpha, 0])
        draw_order(data, alpha, "ordered", panels[alpha, 1])
    _draw_lines(_order_and_neighbours(data), "neighbour_retention", panels[0, 2])
    x_label = "share of neighbours kept in a step"
    plot.finish(panels[0, 2], x_label, "order", ylim=(0, 1.05), title="α = 0, random start")
    _draw_shuffles(data, panels[1, 2])
