"""Runs the recipes' studies, exports their tables, and draws from those."""

import re
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from hovm import plot
from hovm import studies as study_functions
from hovm._support import PathLike, atomic, make_writable_folder, usable_cores
from hovm.model import check
from hovm.paper import (
    _coexistence,
    _data,
    _figure2,
    _figure3,
    _figure4,
    _figure5,
    _kinetic,
    _lengths,
    _lifetimes,
    _overview,
    _ramps,
    _slab,
    _speed,
    _steady,
    _supplement,
    _triangles,
)
from hovm.paper._budgets import keywords_for
from hovm.paper._page import NEEDED_FIGURES, comparison_page
from hovm.paper._recipe import Data, Study
from hovm.studies import Estimate, estimate_together, load


@dataclass(frozen=True)
class _Recipe:
    """The studies that a figure needs, and the function that draws it from their tables."""

    studies: list[Study]
    draw: Callable[[Data, Figure], None]
    theory: Callable[[int], dict[str, pd.DataFrame]] | None = None  # further tables, from a seed

    @property
    def needs_data(self) -> bool:
        return bool(self.studies or self.theory)


_RECIPES = {
    "2": _Recipe(_figure2.STUDIES, _figure2.draw),
    "3": _Recipe(_figure3.STUDIES, _figure3.draw),
    "4": _Recipe(_figure4.STUDIES, _figure4.draw),
    "5": _Recipe([], _figure5.draw),
    "S1": _Recipe(_supplement.studies(0), partial(_supplement.draw, alpha=0)),
    "S2": _Recipe(_supplement.studies(1), partial(_supplement.draw, alpha=1)),
    "rules": _Recipe(_figure2.RULE_STUDIES, _figure2.draw_rules),
    "starts": _Recipe(_figure2.START_STUDIES, _figure2.draw_starts),
    "controls": _Recipe(_figure4.CONTROL_STUDIES, _figure4.draw_controls),
    "steady": _Recipe(_steady.STUDIES, _steady.draw),
    "lengths": _Recipe(_lengths.STUDIES, _lengths.draw),
    "triangles": _Recipe(_triangles.STUDIES, _triangles.draw),
    "coexistence": _Recipe(_coexistence.STUDIES, _coexistence.draw),
    "speed": _Recipe(_speed.STUDIES, _speed.draw),
    "lifetimes": _Recipe(_lifetimes.STUDIES, _lifetimes.draw),
    "ramps": _Recipe(_ramps.STUDIES, _ramps.draw),
    "slab": _Recipe(_slab.STUDIES, _slab.draw),
    "kinetic": _Recipe([], _kinetic.draw, _kinetic.compute),
    "verdict": _Recipe(_overview.STUDIES, _overview.draw, _kinetic.compute),
}
FIGURES = tuple(_RECIPES)
_LOW_STATISTICS = "Low statistics: the quick budget has few runs, a quarter of the paper's length"

Names = str | int | Iterable[str | int] | None


def _figure_name(figure: str | int) -> str:
    """The name in FIGURES that is meant by 4, "4", "fig4", "4c" or "s1"."""
    word = str(figure).lower()
    word = re.sub(r"^fig(ure)?[.\s_-]*", "", word)
    word = re.sub(r"(?<=\d)[a-e]$", "", word)  # the letter of a panel
    for name in FIGURES:
        if name.lower() == word:
            return name
    raise ValueError(f"figure must be one of {', '.join(FIGURES)}, not {figure!r}")


def _figure_names(figures: Names) -> list[str]:
    """The names in FIGURES that are asked for, each once."""
    if isinstance(figures, str | int):
        figures = [figures]
    names = [_figure_name(figure) for figure in figures or ()]
    return list(dict.fromkeys(names))


def studies_for(names: list[str], budget: str) -> list[Study]:
    """The studies that these figures need at this budget, each once."""
    studies = []
    for name in names:
        for study in _RECIPES[name].studies:
            is_skipped = budget == "quick" and study.refinement
            if not is_skipped and study not in studies:
                studies.append(study)
    return studies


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
    studies = studies_for(_figure_names(figures) or list(FIGURES), budget)
    folder = None
    if out is not None:
        folder = Path(out)
        _data.drawn_already(folder, budget, seed)  # refuses the folders that `reproduce` would
    precision = _data.precision_of(folder)

    # Studies in one folder share runs, so they are estimated together.
    kind_by_folder = {study.folder: study.kind for study in studies}
    costs = []
    for name, kind in kind_by_folder.items():
        sharing = [study for study in studies if study.folder == name]
        calls = [keywords_for(study, budget, seed, precision) for study in sharing]
        study_folder = None if folder is None else folder / "studies" / name
        costs.append(estimate_together(kind, calls, study_folder, threads))
    return Estimate(
        sum(cost.runs for cost in costs),
        sum(cost.seconds for cost in costs),
        sum(cost.bytes for cost in costs),
        check("threads", threads) or usable_cores(),
    )


def _with_their_runs(earlier: list[Study], wanted: list[Study], out: Path) -> list[Study]:
    """The earlier studies whose runs are still in `out`. The others' tables stay as they are."""
    rewritten = {study.table_name for study in wanted}
    kept = []
    for study in earlier:
        if (out / "studies" / study.folder).is_dir():
            kept.append(study)
        elif study.table_name in rewritten and study not in wanted:
            raise ValueError(
                f"{out} holds the data of other figures that share runs with these, but their "
                f"studies/{study.folder} is gone, so that data would be lost: choose another folder"
            )
    return kept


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
    names = _figure_names(figures) or list(FIGURES)
    folder = Path(out)
    budget = check("budget", budget)
    seed = check("seed", seed)
    format = check("format", format)
    earlier = _data.drawn_already(folder, budget, seed)
    precision = _data.precision_of(folder)
    studies = studies_for(names, budget)
    earlier_studies = _with_their_runs(studies_for(earlier, budget), studies, folder)
    # The record comes first, so that a call that is interrupted can be resumed.
    _data.write_record(make_writable_folder(folder / "data"), earlier, budget, seed, precision)

    results = {}
    for number, study in enumerate(studies, start=1):
        if progress:
            print(f"Study {number} of {len(studies)}: {study.kind}", file=sys.stderr)
        run_study = getattr(study_functions, study.kind)
        results[study.folder] = run_study(
            out=folder / "studies" / study.folder,
            threads=threads,
            executor=executor,
            progress=progress,
            **keywords_for(study, budget, seed, precision),
        )

    # The tables are written anew, so they need the results of earlier calls too.
    for study in earlier_studies:
        if study.folder not in results:
            results[study.folder] = load(folder / "studies" / study.folder)
    _data.write_tables(folder / "data", earlier_studies + studies, results)
    for theory in {_RECIPES[name].theory for name in names if name not in earlier}:
        if theory is not None:
            _data.write_named_tables(folder / "data", theory(seed))
    available = [name for name in FIGURES if name in names or name in earlier]
    _data.write_record(folder / "data", available, budget, seed, precision)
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
    tables = _data.read(Path(data))
    format = check("format", format)
    available = tables.record["figures"]
    names = _figure_names(figures) or available
    missing = [name for name in names if name not in available and _RECIPES[name].needs_data]
    if missing:
        raise ValueError(f"{data} has no data for figure {', '.join(missing)}")

    folder = make_writable_folder(Path(out, "figures"))
    written = []
    for name in names:
        figure = Figure(layout="constrained")
        _RECIPES[name].draw(tables, figure)
        if tables.is_quick and _RECIPES[name].studies:
            figure.suptitle(_LOW_STATISTICS, color="#D55E00", fontsize="medium")
        path = folder / f"figure-{name}.{format}"
        plot.save(figure, path, dpi=150)
        written.append(path)
    if set(available) >= NEEDED_FIGURES:
        page = Path(out, "paper.md")
        with atomic(page) as file:
            file.write_text(comparison_page(tables, format), encoding="utf-8")
        written.append(page)
    return written
