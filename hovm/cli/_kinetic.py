"""The kinetic command."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd

import hovm
from hovm import kinetic as theory
from hovm._support import make_writable_folder, write_csv
from hovm.analysis.tables import describe, shared_parameters, varying_parameters
from hovm.cli._figures import Panel, save_figures, side_by_side
from hovm.cli._text import Section, format_measured, print_sections
from hovm.kinetic import MAX_STEPS, POPULATION, SAMPLES, Disorder, Search, Status, points_of

_MOST_SENTENCES = 12
_ADVICE = {
    Status.NOT_STATIONARY: "the order had not settled: raise --max-steps. At low alpha and low "
    "noise it may change too slowly for any number of steps",
    Status.UNRESOLVED: "the order cannot be told from fluctuations: raise --population",
}


def _place(row: pd.Series, table: pd.DataFrame, always: tuple[str, ...] = ()) -> str:
    """As in "At alpha=0.1: ", or nothing where no parameter tells the rows apart."""
    names = list(dict.fromkeys([*varying_parameters(table), *always]))
    if not names:
        return ""
    return f"At {describe(row, names)}: "


def _threshold_sentences(thresholds: pd.DataFrame) -> Iterator[str]:
    for _, row in thresholds.head(_MOST_SENTENCES).iterrows():
        if row["disorder"] == Disorder.UNSTABLE:
            answer = f"order grows from disorder below eta_c = {format_measured(row, 'eta_c')}"
        elif row["disorder"] == Disorder.ALWAYS_STABLE:
            answer = "disorder is stable at every noise"
        else:
            answer = "the gain is within its error of 1, so raise --samples"
        yield f"{_place(row, thresholds, always=('alpha',))}{answer}."
    if len(thresholds) > _MOST_SENTENCES:
        yield "The table has the other points."


def _boundary_sentences(boundaries: pd.DataFrame) -> Iterator[str]:
    claims = (
        ("Disorder is always stable", "always_stable", "alpha_stable"),
        ("The transition turns first-order", "first_order", "alpha_first_order"),
    )
    for _, row in boundaries.iterrows():
        for claim, search, alpha in claims:
            if row[search] == Search.FOUND:
                answer = f"{claim} below alpha = {format_measured(row, alpha)}."
            elif row[search] == Search.CANNOT_TELL:
                answer = f"{claim}? That is not resolved: raise --samples."
            else:
                answer = f"{claim}: {row[search]}."
            yield _place(row, boundaries) + answer


def _order_sentences(orders: pd.DataFrame) -> Iterator[str]:
    for status, advice in _ADVICE.items():
        count = (orders["status"] == status).sum()
        if count:
            yield f"At {count} of {len(orders)} points {advice}."


def kinetic(
    *,
    out: str,
    samples: str,
    population: str,
    max_steps: str,
    start: Any,
    eta: Any = None,
    boundaries: bool = False,
    seed: int | None = None,
    format: str = "png",
    quiet: bool = False,
    **model: Any,
) -> None:
    sample_count = SAMPLES.parse(samples)
    size = POPULATION.parse(population)
    step_limit = MAX_STEPS.parse(max_steps)
    points_of(model | {"eta": eta, "start": start}, size)  # refuses before any work
    folder = make_writable_folder(out)
    common: dict[str, Any] = {"population": size, "seed": seed}
    common["progress"] = False if quiet else None

    thresholds = theory.threshold(samples=sample_count, **common, **model)
    sentences = list(_threshold_sentences(thresholds))
    columns = ("alpha", "gain", "eta_c", "disorder")
    sections = [Section("thresholds", "Thresholds", thresholds, columns)]
    edges = None
    if boundaries:
        without_alpha = {name: value for name, value in model.items() if name != "alpha"}
        edges = theory.boundaries(samples=sample_count, **common, **without_alpha)
        sentences += _boundary_sentences(edges)
        sections.append(Section("boundaries", "Boundaries", edges))
    panels: list[Panel] = [partial(hovm.plot.kinetic_diagram, thresholds, edges)]
    if eta is not None:
        orders = theory.order(eta=eta, start=start, max_steps=step_limit, **common, **model)
        sentences += _order_sentences(orders)
        order_columns = ("alpha", "eta", "order", "status", "last_order")
        sections.append(Section("orders", "Stationary order", orders, order_columns))
        panels.append(partial(hovm.plot.kinetic_order, orders))

    written = write_csv({section.name: section.table for section in sections}, folder)
    written += save_figures({"kinetic": side_by_side(*panels)}, folder, format, thresholds)
    shared = shared_parameters(thresholds)
    print("\n".join(sentences))
    print(f"\nThis is a well-mixed flock, whatever its speed and size: {describe(shared, shared)}")
    print_sections(sections)
    print(f"Wrote {', '.join(written)} in {out}.")
