"""The meanfield command."""

from functools import partial
from typing import Any

import pandas as pd

from hovm import meanfield as theory
from hovm import plot
from hovm._support import make_writable_folder, write_csv
from hovm.cli._figures import save_figures, side_by_side
from hovm.cli._text import Section, print_sections
from hovm.model import MAX_POINTS, MODEL

_SOLUTIONS_PER_BRANCH = 100  # roughly, for the limit on the work


def _fixed_points_section(alphas: list[float], etas: list[float]) -> Section:
    tables = []
    for alpha in alphas:
        for eta in etas:
            tables.append(theory.fixed_points(alpha, eta).assign(alpha=alpha, eta=eta))
    columns = ("alpha", "eta", "order", "stable")
    return Section("fixed_points", "Fixed points", pd.concat(tables)[list(columns)], columns)


def meanfield(alpha: Any, out: str, eta: Any = None, format: str = "png") -> None:
    alphas = MODEL["alpha"].values(alpha)
    etas = [] if eta is None else MODEL["eta"].values(eta)
    count = len(alphas) * max(len(etas), _SOLUTIONS_PER_BRANCH)
    if count > MAX_POINTS:
        raise ValueError(f"alpha and eta ask for {count:,} solutions; the limit is {MAX_POINTS:,}")
    spinodals = theory.spinodals(alphas)
    sections = [Section("spinodals", "Spinodals", spinodals, tuple(spinodals))]
    if etas:
        sections.append(_fixed_points_section(alphas, etas))

    folder = make_writable_folder(out)
    tables = {section.name: section.table for section in sections}
    tables["branches"] = pd.concat(map(theory.branches, alphas))
    figure = side_by_side(partial(plot.meanfield_branches, alphas), plot.meanfield_diagram)
    written = write_csv(tables, folder) + save_figures({"meanfield": figure}, folder, format)

    tricritical_alpha, tricritical_eta = theory.tricritical_point()
    print(f"Tricritical point: alpha={tricritical_alpha:.6f}, eta={tricritical_eta:.6f}")
    print_sections(sections)
    print(f"Wrote {', '.join(written)} in {out}.")
