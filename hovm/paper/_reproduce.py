"""Runs the recipes' studies, exports their tables, and draws from those."""

import re
import sys
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from hovm import plot
from hovm import studies as kinds
from hovm._support import PathLike, atomic, make_writable_folder, usable_cores
from hovm.model import check
from hovm.paper import (
    _coexistence,
    _data,
    _figure2,
    _figure3,
    _figure4,
    _figure5,
    _lengths,
    _steady,
    _supplement,
    _triangles,
)
from hovm.paper._budgets import keywords_for
from hovm.paper._page import NEEDED_FIGURES, comparison_page
from hovm.paper._recipe import Data, Study
from hovm.studies import Estimate, estimate_together, load

_RECIPES: dict[str, tuple[list[Study], Callable[[Data, Figure], None]]] = {
    "2": (_figure2.STUDIES, _figure2.draw),
    "3": (_figure3.STUDIES, _figure3.draw),
    "4": (_figure4.STUDIES, _figure4.draw),
    "5": ([], _figure5.draw),
    "S1": (_supplement.studies(0), partial(_supplement.draw, alpha=0)),
    "S2": (_supplement.studies(1), partial(_supplement.draw, alpha=1)),
    "rules": (_figure2.RULE_STUDIES, _figure2.draw_rules),
    "starts": (_figure2.START_STUDIES, _figure2.draw_starts),
    "controls": (_figure4.CONTROL_STUDIES, _figure4.draw_controls),
    "steady": (_steady.STUDIES, _steady.draw),
    "lengths": (_lengths.STUDIES, _lengths.draw),
    "triangles": (_triangles.STUDIES, _triangles.draw),
    "coexistence": (_coexistence.STUDIES, _coexistence.draw),
}
FIGURES = tuple(_RECIPES)
_LOW_STATISTICS = "Low statistics: the quick budget has few runs, a quarter of the paper's length"

Names = str | int | Iterable[str | int] | None


def _names(figures: Names) -> list[str]:
    """Accepts 4, "4", "fig4", "4c" and "s1"."""
    known, names = {name.lower(): name for name in FIGURES}, []
    for figure in [figures] if isinstance(figures, str | int) else figures or ():
        word = re.sub(r"^fig(ure)?[.\s_-]*|(?<=\d)[a-e]$", "", str(figure).lower())
        if word not in known:
            raise ValueError(f"figure must be one of {', '.join(FIGURES)}, not {figure!r}")
        names.append(known[word])
    return list(dict.fromkeys(names))


def _studies(names: list[str], budget: str) -> list[Study]:
    studies = [study for name in names for study in _RECIPES[name][0]]
    studies = [study for study in studies if budget != "quick" or not study.refinement]
    return [study for index, study in enumerate(studies) if study not in studies[:index]]


def estimate(
    figures: Names = None,
    *,
    budget: str = "quick",
    out: PathLike | None = None,
    seed: int = 0,
    threads: int | None = None,
) -> Estimate:
    """What `reproduce` would still have to run, and its cost on this machine.

    `figures`, `budget`, `out`, `seed` and `threads` are as for `reproduce`.
    """
    studies = _studies(_names(figures) or list(FIGURES), budget)
    if out is not None:
        _data.drawn_already(Path(out), budget, seed)
    precision = _data.precision_of(None if out is None else Path(out))
    costs = [
        estimate_together(
            kind,
            [
                keywords_for(study, budget, seed, precision)
                for study in studies
                if study.folder == folder
            ],
            None if out is None else Path(out, "studies", folder),
            threads,
        )
        for folder, kind in {study.folder: study.kind for study in studies}.items()
    ]
    runs, seconds, size = (sum(getattr(c, k) for c in costs) for k in ("runs", "seconds", "bytes"))
    return Estimate(runs, seconds, size, check("threads", threads) or usable_cores())


def reproduce(
    figures: Names = None,
    *,
    out: PathLike,
    budget: str = "quick",
    seed: int = 0,
    format: str = "png",
    threads: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> list[Path]:
    """Compute and draw figures (all without any), and return the files drawn.

    Args:
        figures: Names from `FIGURES`.
        out: It gets studies/, which the figures share and a second call resumes; their tables
            in data/; figures/; and, once the figures up to "controls" have their data, the
            comparison paper.md.
        budget: "quick", "standard" or "paper".
        seed: Seed of all random numbers.
        format: "png", "pdf" or "svg".
        threads: Local cores to use; all usable ones without it.
        executor: A Dask client or a concurrent.futures.Executor, in place of local cores.
        progress: Show a bar. By default it shows in a terminal or a notebook.
    """
    names, folder = _names(figures) or list(FIGURES), Path(out)
    budget, seed, format = check("budget", budget), check("seed", seed), check("format", format)
    earlier, precision = _data.drawn_already(folder, budget, seed), _data.precision_of(folder)
    _data.write_record(make_writable_folder(folder / "data"), earlier, budget, seed, precision)
    studies, results = _studies(names, budget), {}
    for number, study in enumerate(studies, start=1):
        if progress:
            print(f"Study {number} of {len(studies)}: {study.kind}", file=sys.stderr)
        results[study.folder] = getattr(kinds, study.kind)(
            out=folder / "studies" / study.folder,
            threads=threads,
            executor=executor,
            progress=progress,
            **keywords_for(study, budget, seed, precision),
        )
    for study in _studies(earlier, budget):
        if study.folder not in results:
            results[study.folder] = load(folder / "studies" / study.folder)
    _data.write_tables(folder / "data", dict(sorted(results.items())))
    _data.write_record(
        folder / "data", [n for n in FIGURES if n in names + earlier], budget, seed, precision
    )
    return redraw(folder / "data", names, out=folder, format=format)


def redraw(
    data: PathLike, figures: Names = None, *, out: PathLike, format: str = "png"
) -> list[Path]:
    """Draw figures (all that have data, without any) from a data folder, without simulating.

    Args:
        data: The data/ folder that `reproduce` wrote.
        figures: Names from `FIGURES`.
        out: The folder that gets figures/ and paper.md.
        format: "png", "pdf" or "svg".
    """
    tables, format = _data.read(Path(data)), check("format", format)
    available = tables.record["figures"]
    names = _names(figures) or available
    if missing := [name for name in names if name not in available and _RECIPES[name][0]]:
        raise ValueError(f"{data} has no data for figure {', '.join(missing)}")
    folder, written = make_writable_folder(Path(out, "figures")), []
    for name in names:
        figure = Figure(layout="constrained")
        _RECIPES[name][1](tables, figure)
        if tables.record["budget"] == "quick" and _RECIPES[name][0]:
            figure.suptitle(_LOW_STATISTICS, color="#D55E00", fontsize="medium")
        written.append(folder / f"figure-{name}.{format}")
        plot.save(figure, written[-1], dpi=150)
    if set(available) >= NEEDED_FIGURES:
        written.append(Path(out, "paper.md"))
        with atomic(written[-1]) as file:
            file.write_text(comparison_page(tables, format), encoding="utf-8")
    return written
