"""The commands that look at stored data: status, analyze and plot."""

import warnings
import zipfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import pandas as pd

import hovm
from hovm import analysis
from hovm._support import make_writable_folder, with_error, write_csv
from hovm.cli import _advice, _reports
from hovm.cli._reports import Section
from hovm.exchange import open_trajectory
from hovm.execution import stored_run

_SPATIAL = (
    "profile",
    "number_fluctuations",
    "cluster_sizes",
    "velocity_correlation",
    "nematic_order",
    "mean_squared_displacement",
)


def status(folder: str) -> None:
    if run := stored_run(folder):
        print(_reports.run_heading(run[0]))
        return
    result = hovm.load(folder)
    print(_reports.heading(result))
    print("Complete." if result.complete else _reports.unfinished(result))


def _finished_runs(folder: str) -> hovm.Result:
    result = hovm.load(folder)
    if result.summary.empty:
        raise ValueError(f"{folder} has no finished run yet")
    return result


def _spatial_findings(read: Callable[[], Iterable[hovm.Frame]]) -> dict[str, Any]:
    """`read` gives the frames afresh, so that one at a time is in memory."""
    count = sum(1 for _ in read())  # a bad file is one error, not six warnings
    findings = {}
    for name in _SPATIAL if count > 1 else _SPATIAL[:-1]:
        try:
            findings[name] = getattr(analysis, name)(read())
        except ValueError as error:
            warnings.warn(f"{name} is left out: {error}", stacklevel=2)
    return findings


def _file_findings(path: str, reading: dict[str, Any]) -> dict[str, Any]:
    if path.lower().endswith(".npz") or (
        zipfile.is_zipfile(path) and not path.lower().endswith((".xlsx", ".ods"))
    ):
        _refuse_overrides(path, reading)
        frame = hovm.Simulation.load(path).frame
        return _spatial_findings(lambda: [frame])
    if "walls" in reading:  # where None stands for --walls none
        reading["walls"] = reading["walls"] or ""
    with open_trajectory(path, **reading) as trajectory:
        print(trajectory.description, flush=True)
        return _spatial_findings(trajectory.frames)


def _refuse_overrides(source: str, reading: dict[str, Any]) -> None:
    # --box and --headings were always accepted here, and change nothing.
    if given := sorted(reading.keys() - {"box", "headings"}):
        raise ValueError(
            f"--{given[0]} describes another program's file, and {source} is hovm's own"
        )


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
    return Section(name, title, table, tuple(table))


def analyze(source: str, out: str | None = None, length: str | None = None, **reading: Any) -> None:
    if Path(source).is_dir():
        _refuse_overrides(source, reading)
    if Path(source).is_file():
        sections = [_spatial_section(*item) for item in _file_findings(source, reading).items()]
        _reports.show(*sections)
    elif run := stored_run(source):
        findings = _spatial_findings(lambda: [run[0].frame])
        sections = _series_sections(*run) + [_spatial_section(*item) for item in findings.items()]
        print(_reports.run_heading(run[0]))
        _reports.show(*sections)
    else:
        result = _finished_runs(source)
        sections = _reports.main_sections(result) + _reports.further_sections(result, length)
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
    if Path(source).is_dir():
        _refuse_overrides(source, reading)
    if Path(source).is_file():
        folder = make_writable_folder(out or Path(source).parent)
        figures = _figures.spatial_figures(_file_findings(source, reading))
    elif run := stored_run(source):
        folder, about = make_writable_folder(out or source), pd.DataFrame([run[0].parameters])
        figures = _figures.run_figures(*run)
        figures |= _figures.spatial_figures(_spatial_findings(lambda: [run[0].frame]))
    else:
        result = _finished_runs(source)
        folder, about = make_writable_folder(out or source), result.summary
        figures = _figures.main_figures(result) | _figures.further_figures(result, length)
    print(f"Wrote {', '.join(_figures.draw(figures, folder, format, about))} in {folder}.")
