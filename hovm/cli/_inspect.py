"""The commands that look at stored data: status, analyze and plot.

A source is a file of frames, the folder of a single run, or the folder of a study.
"""

import warnings
from pathlib import Path
from typing import Any

import pandas as pd

import hovm
from hovm import analysis
from hovm._support import make_writable_folder, refuse_unknown, write_csv
from hovm.cli._commands import SPATIAL_ANALYSES, Options
from hovm.cli._figures import run_figures, save_figures
from hovm.cli._kinds import report_of
from hovm.cli._report import Report
from hovm.cli._spatial import (
    SpatialAnalyses,
    refuse_reading_options,
    spatial_figures,
    spatial_sections,
)
from hovm.cli._text import Section, describe_run, print_sections
from hovm.execution import stored_run


def status(folder: str) -> None:
    run = stored_run(folder)
    if run:
        sim, _ = run
        print(describe_run(sim))
        return
    result = hovm.load(folder)
    report = report_of(result)
    print(report.heading())
    print("Complete." if result.complete else report.work_left())


def _report_of_folder(folder: str) -> Report:
    """The report of a study that has something to report."""
    report = report_of(hovm.load(folder))
    if report.summary.empty:
        raise ValueError(f"{folder} has no finished run yet")
    return report


def _refuse_what_does_not_apply(source: str, spatial: SpatialAnalyses, reading: Options) -> None:
    """Refuse unknown analyses, and options for files if the source is a folder."""
    refuse_unknown(spatial.names, SPATIAL_ANALYSES, "analysis")
    if not Path(source).is_dir():
        return
    refuse_reading_options(source, reading)
    if spatial.names and Path(source, "study.json").exists():
        raise ValueError("a study keeps no frames to analyse: give it --observables as it runs")
    if spatial.skip:
        raise ValueError(f"--skip is for a trajectory, and {source} is a folder")


def _averages_sections(sim: hovm.Simulation, series: pd.DataFrame) -> list[Section]:
    """The averages over the second half of a single run, unless that is too short."""
    second_half = series[len(series) // 2 :]
    order = second_half["order"]
    try:
        row = analysis.observables(order, sim.n) | analysis.equilibration(order)
    except ValueError as error:
        warnings.warn(f"the averages are left out: {error}", stacklevel=2)
        return []
    title = f"Averages over the second half, from step {second_half['step'].iloc[0]:,}"
    columns = ("order", "chi", "binder", "rhat", "ess", "doubt")
    return [Section("averages", title, pd.DataFrame([row]), columns)]


def _print_whole_report(report: Report, length: str | None) -> list[Section]:
    """Print all that a study's data support, and return the tables."""
    sections = report.main_sections() + report.further_sections(length)
    print(report.opening())
    print(report.heading())
    print_sections(sections)
    for line in report.closing():
        print(line)
    return sections


def analyze(
    source: str,
    out: str | None = None,
    length: str | None = None,
    analyses: tuple[str, ...] = (),
    skip: int = 0,
    quiet: bool = False,
    **reading: Any,
) -> None:
    spatial = SpatialAnalyses(analyses, skip, quiet)
    _refuse_what_does_not_apply(source, spatial, reading)
    if Path(source).is_file():
        sections = spatial_sections(spatial.of_file(source, reading))
        print_sections(sections)
    elif run := stored_run(source):
        sim, series = run
        findings = spatial.of_frame(sim.frame)
        sections = _averages_sections(sim, series) + spatial_sections(findings)
        print(describe_run(sim))
        print_sections(sections)
    else:
        report = _report_of_folder(source)
        sections = _print_whole_report(report, length)
        if out:
            sections += report.unprinted_sections()
    if out:
        tables = {section.name: section.table for section in sections}
        written = write_csv(tables, make_writable_folder(out))
        print(f"Wrote {', '.join(written)} in {out}.")


def plot(
    source: str,
    out: str | None = None,
    format: str = "png",
    length: str | None = None,
    analyses: tuple[str, ...] = (),
    skip: int = 0,
    quiet: bool = False,
    **reading: Any,
) -> None:
    spatial = SpatialAnalyses(analyses, skip, quiet)
    _refuse_what_does_not_apply(source, spatial, reading)
    if Path(source).is_file():
        folder = make_writable_folder(out or Path(source).parent)
        parameters = None
        figures = spatial_figures(spatial.of_file(source, reading))
    elif run := stored_run(source):
        sim, series = run
        folder = make_writable_folder(out or source)
        parameters = pd.DataFrame([sim.parameters])
        figures = run_figures(sim, series) | spatial_figures(spatial.of_frame(sim.frame))
    else:
        report = _report_of_folder(source)
        folder = make_writable_folder(out or source)
        parameters = report.summary
        figures = report.main_figures() | report.further_figures(length)
    written = save_figures(figures, folder, format, parameters)
    print(f"Wrote {', '.join(written)} in {folder}.")
