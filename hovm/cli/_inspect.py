"""The commands that look at stored data: status, analyze and plot."""

import warnings
import zipfile
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

import hovm
from hovm import analysis
from hovm._files import make_writable_folder, write_csv
from hovm._text import with_error
from hovm.cli import _reports
from hovm.cli._reports import Section

_SPATIAL = (
    "profile",
    "number_fluctuations",
    "cluster_sizes",
    "velocity_correlation",
    "nematic_order",
)


def status(folder: str) -> None:
    result = hovm.load(folder)
    print(_reports.heading(result))
    if left := result.planned_runs - result.finished_runs:
        paused = len(result._store.paused())
        print(f"Unfinished: {left:,} runs are left, {paused} of them begun and checkpointed.")
    else:
        print("Complete.")


def _finished_runs(folder: str) -> hovm.Result:
    result = hovm.load(folder)
    if result.summary.empty:
        raise ValueError(f"{folder} has no finished run yet")
    return result


def _spatial_findings(path: str) -> dict[str, Any]:
    findings, saved = {}, hovm.Simulation.load(path) if zipfile.is_zipfile(path) else None
    if saved is None:
        next(hovm.read_trajectory(path))  # a bad file is one error, not five warnings
    for name in _SPATIAL:
        try:
            findings[name] = getattr(analysis, name)(saved or hovm.read_trajectory(path))
        except ValueError as error:
            warnings.warn(f"{name} is left out: {error}", stacklevel=2)
    return findings


def _spatial_section(name: str, found: Any) -> Section:
    title = name.replace("_", " ").capitalize()
    if isinstance(found, analysis.NumberFluctuations):
        title += f": exponent {with_error(found.exponent, found.exponent_err)}"
    elif isinstance(found, analysis.VelocityCorrelation):
        title += f": length {with_error(found.length)}"
    table = found if isinstance(found, pd.DataFrame) else found.table
    return Section(name, title, table, tuple(table))


def analyze(source: str, out: str | None = None) -> None:
    if Path(source).is_file():
        sections = [_spatial_section(*item) for item in _spatial_findings(source).items()]
        _reports.show(*sections)
    else:
        result = _finished_runs(source)
        sections = _reports.main_sections(result) + _reports.further_sections(result)
        print(_reports.heading(result))
        _reports.show(*sections)
        for line in _reports.doubts(result):
            print(line)
        if out:
            sections.append(Section("free_energy", "", analysis.free_energy(result.histograms), ()))
    if out:
        tables = {section.name: section.table for section in sections}
        print(f"Wrote {', '.join(write_csv(tables, make_writable_folder(out)))} in {out}.")


def plot(source: str, out: str | None = None, format: str = "png") -> None:
    from hovm.cli import _figures  # matplotlib, which status and analyze can do without

    if Path(source).is_file():
        folder = make_writable_folder(out or Path(source).parent)
        figures = {
            name: _figures.panels(partial(getattr(hovm.plot, name), found))
            for name, found in _spatial_findings(source).items()
        }
    else:
        result = _finished_runs(source)
        folder = make_writable_folder(out or source)
        figures = _figures.main_figures(result) | _figures.further_figures(result)
    print(f"Wrote {', '.join(_figures.draw(figures, folder, format))} in {folder}.")
