"""Analyses of frames, for `analyze` and `plot`: making them, and their tables and figures."""

import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import hovm
from hovm import analysis
from hovm._support import progress_bar, with_error
from hovm.cli._commands import SPATIAL_ANALYSES, Options
from hovm.cli._figures import Figures, side_by_side
from hovm.cli._text import Section
from hovm.exchange import open_trajectory

Findings = dict[str, Any]  # what each function of hovm.analysis returned, by its name
_BYTES_PER_PARTICLE = 100  # of a frame in memory, roughly
_MOST_BYTES_KEPT = 1e9  # a larger trajectory is read anew for each analysis


@dataclass(frozen=True)
class SpatialAnalyses:
    """Which analyses to make, and of which frames."""

    names: tuple[str, ...]  # without any, all that the frames allow
    skip: int  # frames before this step are left out
    quiet: bool

    def of_frame(self, frame: hovm.Frame) -> Findings:
        return self._of_frames(lambda: [frame], 1)

    def of_file(self, path: str, reading: Options) -> Findings:
        """Of a checkpoint or a trajectory. `reading` says how to read another program's file."""
        if _is_checkpoint(path):
            refuse_reading_options(path, reading)
            return self.of_frame(hovm.Simulation.load(path).frame)
        if "walls" in reading and not reading["walls"]:  # --walls none
            reading = reading | {"walls": ""}
        with open_trajectory(path, **reading) as trajectory:
            description = trajectory.description
            print(description, flush=True)
            first = self._first_frame(description.steps)
            count = len(description.steps) - first
            read_frames = partial(trajectory.frames, first)
            _, most_particles = description.particles
            # Read it all first, so that a bad file is one error and not a warning per analysis.
            if _BYTES_PER_PARTICLE * count * most_particles < _MOST_BYTES_KEPT:
                frames = list(read_frames())
                return self._of_frames(lambda: frames, count)
            for _frame in read_frames():
                pass
            return self._of_frames(read_frames, count)

    def _first_frame(self, steps: np.ndarray) -> int:
        """The index of the first frame that is not skipped."""
        if not self.skip:
            return 0
        late_enough = np.flatnonzero(steps >= self.skip)
        if len(late_enough) == 0:
            raise ValueError(f"--skip leaves no frame: the last is at {steps[-1]}")
        return int(late_enough[0])

    def _names_for(self, frame_count: int) -> list[str]:
        if self.names:
            return list(self.names)
        names = list(SPATIAL_ANALYSES)
        if frame_count < 2:
            names.remove("mean_squared_displacement")
        return names

    def _of_frames(self, read_frames: Callable[[], Iterable[hovm.Frame]], count: int) -> Findings:
        """Make each analysis. One that fails is only a warning, unless it was asked for by name.

        `read_frames` gives the `count` frames afresh, so that only one need be in memory.
        """
        names = self._names_for(count)
        findings = {}
        show_progress = False if self.quiet else None  # None shows a bar if it takes long
        with progress_bar(count * len(names), show_progress) as bar:

            def frames_with_progress() -> Iterator[hovm.Frame]:
                for frame in read_frames():
                    yield frame
                    bar.update()

            for done, name in enumerate(names, start=1):
                bar.set_description_str(name, refresh=False)
                analyse = getattr(analysis, name)
                if name == "profile":
                    analyse = partial(analyse, axis="auto")
                try:
                    findings[name] = analyse(frames_with_progress())
                except ValueError as error:
                    if self.names:
                        raise
                    warnings.warn(f"{name} is left out: {error}", stacklevel=2)
                bar.n = done * count  # also if the analysis stopped early
        return findings


def _is_checkpoint(path: str) -> bool:
    """A checkpoint is a zip archive, whatever its name. So are spreadsheets."""
    name = path.lower()
    if name.endswith(".npz"):
        return True
    return zipfile.is_zipfile(path) and not name.endswith((".xlsx", ".ods"))


def refuse_reading_options(source: str, reading: Options) -> None:
    """For a source that hovm wrote. --box and --headings are accepted, and change nothing."""
    refused = sorted(reading.keys() - {"box", "headings"})
    if refused:
        raise ValueError(
            f"--{refused[0]} describes another program's file, and {source} is hovm's own"
        )


def _spatial_section(name: str, found: Any) -> Section:
    """An analysis's table, with its main number or verdict in the title."""
    title = name.replace("_", " ").capitalize()
    table = found if isinstance(found, pd.DataFrame) else found.table
    if name == "local_distribution":  # too long to read, so only --out has it
        return Section(name, title, table)
    if name == "number_fluctuations":
        title += f": exponent {with_error(found.exponent, found.exponent_err)}"
        if found.note:
            title += f"\nNote: {found.note}."
    elif name == "velocity_correlation":
        title += f": length {with_error(found.length)}"
    elif name == "coexistence":
        title += f": {found.verdict}\nNote: {found.note}."
        numbers = {key: value for key, value in vars(found).items() if key not in ("table", "note")}
        table = pd.DataFrame([numbers])
    elif name == "profile":
        title += f" along {table.attrs['along']}"
    return Section(name, title, table, tuple(table))


def spatial_sections(findings: Findings) -> list[Section]:
    return [_spatial_section(name, found) for name, found in findings.items()]


def spatial_figures(findings: Findings) -> Figures:
    """Each analysis is drawn by the function of its name in hovm.plot."""
    figures = {}
    for name, found in findings.items():
        plot_function = getattr(hovm.plot, name)
        figures[name] = side_by_side(partial(plot_function, found))
    return figures
