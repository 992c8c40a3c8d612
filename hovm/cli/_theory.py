"""The meanfield command."""

from functools import partial
from typing import Any

import pandas as pd

from hovm import meanfield as theory
from hovm import plot
from hovm._support import make_writable_folder, write_csv
from hovm.cli import _figures
from hovm.cli._reports import Section, show
from hovm.model import MAX_POINTS, MODEL


def meanfield(alpha: Any, out: str, eta: Any = None, format: str = "png") -> None:
    alphas, etas = MODEL["alpha"].values(alpha), [] if eta is None else MODEL["eta"].values(eta)
    if (count := len(alphas) * max(len(etas), 100)) > MAX_POINTS:
        raise ValueError(f"alpha and eta ask for {count:,} solutions; the limit is {MAX_POINTS:,}")
    spinodals = theory.spinodals(alphas)
    sections = [Section("spinodals", "Spinodals", spinodals, tuple(spinodals))]
    if etas:
        table = pd.concat(
            theory.fixed_points(a, e).assign(alpha=a, eta=e) for a in alphas for e in etas
        )
        columns = ("alpha", "eta", "order", "stable")
        sections.append(Section("fixed_points", "Fixed points", table[list(columns)], columns))
    folder = make_writable_folder(out)
    tables = {section.name: section.table for section in sections}
    tables["branches"] = pd.concat(map(theory.branches, alphas))
    figure = _figures.panels(partial(plot.meanfield_branches, alphas), plot.meanfield_diagram)
    written = write_csv(tables, folder) + _figures.draw({"meanfield": figure}, folder, format)
    print("Tricritical point: alpha={:.6f}, eta={:.6f}".format(*theory.tricritical_point()))
    show(*sections)
    print(f"Wrote {', '.join(written)} in {out}.")
