"""The commands that look at stored data: status, analyze and plot."""

import warnings
import zipfile
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import hovm
from hovm import analysis
from hovm._support import make_writable_folder, progress_bar, refuse_unknown, with_error, write_csv
from hovm.analysis.tables import table_of
from hovm.cli import _advice, _reports
from hovm.cli._parser import SPATIAL_ANALYSES
from hovm.cli._reports import Section
from hovm.exchange import open_trajectory
from hovm.execution import stored_run

_KEPT_BYTES = 1e9  # a trajectory of fewer is read only once


def status(folder: str) -> None:
    if run := stored_run(folder):
        print(_reports.run_heading(run[0]))
        return
    result = hovm.load(folder)
    print(_reports.heading(result))
    print("Complete." if result.complete else _reports.unfinished(result))


def _finished_runs(folder: str) -> hovm.Result:
    result = hovm.load(folder)
    if table_of(result, "summary").empty:
        raise ValueError(f"{folder} has no finished run yet")
    return result


@dataclass(frozen=True)
class _Choice:
    """Which spatial analyses to make, and of which frames."""

    analyses: tuple[str, ...]
    skip: int
    quiet: bool

    @staticmethod
    def taken_from(options: dict[str, Any]) -> "_Choice":
        analyses = options.pop("analyses", ())
        refuse_unknown(analyses, SPATIAL_ANALYSES, "analysis")
        return _Choice(analyses, options.pop("skip", 0), options.pop("quiet", False))

    def findings(self, read: Callable[[], Iterable[hovm.Frame]], count: int) -> dict[str, Any]:
        """`read` gives the frames afresh, so that one at a time need be in memory."""
        names = self.analyses or (SPATIAL_ANALYSES if count > 1 else SPATIAL_ANALYSES[:-1])
        findings = {}
        with progress_bar(count * len(names), not self.quiet and None) as bar:

            def counted() -> Iterator[hovm.Frame]:
                for frame in read():
                    yield frame
                    bar.update()

            for done, name in enumerate(names, start=1):
                bar.set_description_str(name, refresh=False)
                options = {"axis": "auto"} if name == "profile" else {}
                try:
                    findings[name] = getattr(analysis, name)(counted(), **options)
                except ValueError as error:
                    if self.analyses:
                        raise
                    warnings.warn(f"{name} is left out: {error}", stacklevel=2)
                bar.n = done * count
        return findings

    def of_one(self, frame: hovm.Frame) -> dict[str, Any]:
        return self.findings(lambda: [frame], 1)

    def of_file(self, path: str, reading: dict[str, Any]) -> dict[str, Any]:
        if path.lower().endswith(".npz") or (
            zipfile.is_zipfile(path) and not path.lower().endswith((".xlsx", ".ods"))
        ):
            _refuse_overrides(path, reading)
            return self.of_one(hovm.Simulation.load(path).frame)
        if "walls" in reading:  # where None stands for --walls none
            reading["walls"] = reading["walls"] or ""
        with open_trajectory(path, **reading) as trajectory:
            print(described := trajectory.description, flush=True)
            first = int(np.argmax(wanted := described.steps >= self.skip)) if self.skip else 0
            if self.skip and not wanted.any():
                raise ValueError(f"--skip leaves no frame: the last is at {described.steps[-1]}")
            count, read = len(described.steps) - first, partial(trajectory.frames, first)
            # Either way, a bad file is one error and not a warning from each analysis.
            if 100 * count * described.particles[1] < _KEPT_BYTES:
                return self.findings(list(read()).copy, count)
            deque(read(), maxlen=0)
            return self.findings(read, count)


def _refuse_overrides(source: str, reading: dict[str, Any]) -> None:
    # --box and --headings were always accepted here, and change nothing.
    if given := sorted(reading.keys() - {"box", "headings"}):
        raise ValueError(
            f"--{given[0]} describes another program's file, and {source} is hovm's own"
        )


def _choice_for(source: str, reading: dict[str, Any]) -> _Choice:
    choice = _Choice.taken_from(reading)
    if Path(source).is_dir():
        _refuse_overrides(source, reading)
    if Path(source, "study.json").exists() and choice.analyses:
        raise ValueError("a study keeps no frames to analyse: give it --observables as it runs")
    if Path(source).is_dir() and choice.skip:
        raise ValueError(f"--skip is for a trajectory, and {source} is a folder")
    return choice


def _series_sections(sim: hovm.Simulation, series: pd.DataFrame) -> list[Section]:
    later = series[len(series) // 2 :]
    try:
        row = analysis.observables(later["order"], sim.n) | analysis.equilibration(later["order"])
    except ValueError as error:
        warnings.warn(f"the averages are left out: {error}", stacklevel=2)
        return []
    title = f"Averages over the second half, from step {later['step'].iloc[0]:,}"
    columns = ("order", "chi", "binder", "rhat", "ess", "doubt")
    return [Section("averages", title, pd.DataFrame([row]), columns)]


def _spatial_section(name: str, found: Any) -> Section:
    title = name.replace("_", " ").capitalize()
    if isinstance(found, analysis.NumberFluctuations):
        title += f": exponent {with_error(found.exponent, found.exponent_err)}"
        title += f"\nNote: {found.note}." if found.note else ""
    elif isinstance(found, analysis.VelocityCorrelation):
        title += f": length {with_error(found.length)}"
    table = found if isinstance(found, pd.DataFrame) else found.table
    if isinstance(found, analysis.Coexistence):
        title += f": {found.verdict}\nNote: {found.note}."
        numbers = {k: v for k, v in vars(found).items() if k not in ("table", "note")}
        table = pd.DataFrame([numbers])
    elif name == "profile":
        title += f" along {table.attrs['along']}"
    elif name == "local_distribution":  # too long to read, so only --out has it
        return Section(name, title, table, ())
    return Section(name, title, table, tuple(table))


def analyze(source: str, out: str | None = None, length: str | None = None, **reading: Any) -> None:
    choice = _choice_for(source, reading)
    if Path(source).is_file():
        sections = [_spatial_section(*item) for item in choice.of_file(source, reading).items()]
        _reports.show(*sections)
    elif run := stored_run(source):
        findings = choice.of_one(run[0].frame)
        sections = _series_sections(*run) + [_spatial_section(*item) for item in findings.items()]
        print(_reports.run_heading(run[0]))
        _reports.show(*sections)
    else:
        result = _finished_runs(source)
        sections = _reports.main_sections(result) + _reports.further_sections(result, length)
        print(_reports.opening(result))
        print(_reports.heading(result))
        _reports.show(*sections)
        for line in _advice.doubts(result):
            print(line)
        if out:
            sections.append(Section("free_energy", "", analysis.free_energy(result.histograms), ()))
    if out:
        tables = {section.name: section.table for section in sections}
        print(f"Wrote {', '.join(write_csv(tables, make_writable_folder(out)))} in {out}.")


def plot(
    source: str,
    out: str | None = None,
    format: str = "png",
    length: str | None = None,
    **reading: Any,
) -> None:
    from hovm.cli import _figures  # matplotlib, which status and analyze can do without

    about = None
    choice = _choice_for(source, reading)
    if Path(source).is_file():
        folder = make_writable_folder(out or Path(source).parent)
        figures = _figures.spatial_figures(choice.of_file(source, reading))
    elif run := stored_run(source):
        folder, about = make_writable_folder(out or source), pd.DataFrame([run[0].parameters])
        figures = _figures.run_figures(*run)
        figures |= _figures.spatial_figures(choice.of_one(run[0].frame))
    else:
        result = _finished_runs(source)
        folder, about = make_writable_folder(out or source), table_of(result, "summary")
        figures = _figures.main_figures(result) | _figures.further_figures(result, length)
    print(f"Wrote {', '.join(_figures.draw(figures, folder, format, about))} in {folder}.")
