"""One long simulation in a folder of its own, which can be stopped and continued."""

import hashlib
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from hovm._support import (
    PathLike,
    handling_stops,
    make_writable_folder,
    progress_bar,
    read_archive,
    require_file,
    require_memory,
    write_archive,
)
from hovm.exchange import TrajectoryWriter
from hovm.execution._single_start import (
    CHECKPOINT,
    SERIES,
    Keywords,
    Tell,
    adjusted_model,
    begin_simulation,
)
from hovm.model import check
from hovm.simulation import Simulation, model_of, snapshot
from hovm.storage import read_table, refuse_foreign, write_table, writer_lock

_CHECKPOINT_SECONDS = 20
_PIECE_SECONDS = 0.2
_SERIES_BYTES_PER_STEP = 128
_READING_OPTIONS = ("headings", "columns", "where", "axes", "jumps")  # for another program's file


def _continue(
    folder: Path, init_digest: str | None, seed: int | None, threads: int | None, given: Keywords
) -> tuple[Simulation, str | None]:
    """The folder's simulation, and the digest of the file that it began from.

    Refuses options that differ from those that it began with.
    """
    sim = Simulation.load(folder / CHECKPOINT, threads=threads, behaviour=given.get("behaviour"))
    header, _ = read_archive(folder / CHECKPOINT, "simulation")
    stored_digest = header.get("init_sha256")
    given = dict(given)
    if given.get("behaviour"):
        # Loading has checked it, and the run keeps the revision that it began with.
        del given["behaviour"]
    if seed is None:
        seed = sim.seed
    stored = vars(model_of(sim)) | {"seed": sim.seed}
    wanted = vars(adjusted_model(sim, given)) | {"seed": seed}
    differences = [
        f"{name} is {stored[name]} there and {wanted[name]} here"
        for name in stored
        if stored[name] != wanted[name]
    ]
    if init_digest not in (None, stored_digest):
        differences.append("it did not begin from this init file")
    if differences:
        raise ValueError(
            f"{folder} holds another run: {'; '.join(differences)}. Leave those out to continue "
            f"it, or choose another folder (--init {folder / CHECKPOINT} branches from it)"
        )
    return sim, stored_digest


def _digest(path: str) -> str:
    require_file(path)
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _write_checkpoint(sim: Simulation, folder: Path, init_digest: str | None) -> None:
    header, arrays = snapshot(sim)
    write_archive(folder / CHECKPOINT, "simulation", header | {"init_sha256": init_digest}, arrays)


@contextmanager
def _deferred_stop() -> Iterator[list[int]]:
    """Collects a first Ctrl-C or SIGTERM, so that the series and the state stop together."""
    received: list[int] = []

    def note(number: int, frame: Any) -> None:
        if received:
            raise KeyboardInterrupt(number)
        received.append(number)

    with handling_stops(note):
        yield received
    if received:
        raise KeyboardInterrupt(received[0])


def _stored_series(folder: Path, sim: Simulation) -> pd.DataFrame:
    """The series up to the simulation's step. After a kill, the file may go further."""
    if sim.step == 0:
        return sim.run(0)  # the columns, and no rows
    return read_table(folder / SERIES).query(f"step <= {sim.step}")


def stored_run(folder: PathLike) -> tuple[Simulation, pd.DataFrame] | None:
    """The last state and the series in a folder of `run`, or None for any other path."""
    checkpoint = Path(folder, CHECKPOINT)
    if not checkpoint.is_file() or Path(folder, "study.json").exists():
        return None
    sim = Simulation.load(checkpoint)
    return sim, _stored_series(Path(folder), sim)


@dataclass
class _Recorder:
    """Advances a simulation, and keeps its series, checkpoint and trajectory in step."""

    sim: Simulation
    folder: Path
    init_digest: str | None
    check_claim: Callable[[], None]  # raises if another writer has taken over the folder
    series: list[pd.DataFrame]  # in successive pieces
    writer: TrajectoryWriter | None
    every: int  # the steps between the trajectory's frames

    def advance_to(self, last_step: int, progress: bool) -> None:
        """Go in pieces of about _PIECE_SECONDS, so that a request to stop is soon heard."""
        sim = self.sim
        piece = 1
        saved_at = time.monotonic()
        steps_left = max(last_step - sim.step, 0)
        with _deferred_stop() as signals, progress_bar(steps_left, progress) as bar:
            while sim.step < last_step and not signals:
                began = time.monotonic()
                steps = self._advance(min(piece, last_step - sim.step))
                now = time.monotonic()
                piece = max(1, int(steps * _PIECE_SECONDS / max(now - began, 1e-6)))
                bar.update(steps)
                # A checkpoint must fall on a frame, for the trajectory to continue.
                is_between_frames = self.writer is not None and sim.step % self.every != 0
                if now - saved_at > _CHECKPOINT_SECONDS and not is_between_frames:
                    self._save(csv=False)
                    saved_at = time.monotonic()
            if self.writer:
                self.writer.record()
            self._save(csv=True)

    def _advance(self, most: int) -> int:
        """Take up to `most` steps, but not past the next frame. Returns how many."""
        if self.writer is None:
            self.series.append(self.sim.run(most))
            return most
        steps = min(most, self.every - self.sim.step % self.every)
        self.series.append(self.writer.run(steps, self.every))
        return steps

    def _save(self, csv: bool) -> None:
        self.check_claim()
        whole = pd.concat(self.series, ignore_index=True)
        self.series = [whole]
        write_table(whole, self.folder / SERIES, csv)  # first, so it is never behind the checkpoint
        _write_checkpoint(self.sim, self.folder, self.init_digest)


def run_in_folder(
    out: str,
    *,
    every: int,
    progress: bool,
    tell: Tell,
    steps: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    init: str | None = None,
    trajectory: str | None = None,
    **given: Any,
) -> Simulation:
    """Bring the folder's simulation to step `steps`, beginning one if there is none.

    `tell` is given the description of the file that it begins from.
    """
    reading = {name: given.pop(name) for name in _READING_OPTIONS if name in given}
    folder = Path(out)
    steps = check("steps", steps)
    require_memory(_SERIES_BYTES_PER_STEP * steps, f"the series of steps = {steps:,}")
    init_digest = None if init is None else _digest(init)
    continuing = (folder / CHECKPOINT).exists()
    if not continuing:
        refuse_foreign(folder, f"run (it has no {CHECKPOINT})")
        sim = begin_simulation(init, reading, check("seed", seed), threads, given, tell)
    with writer_lock(make_writable_folder(folder)) as check_claim, ExitStack() as stack:
        if continuing:
            sim, init_digest = _continue(folder, init_digest, seed, threads, given)
        series = [_stored_series(folder, sim)]
        writer = None
        if trajectory:
            make_writable_folder(Path(trajectory).parent)
            append = continuing and Path(trajectory).exists()
            writer = stack.enter_context(TrajectoryWriter(sim, trajectory, append))
        if not continuing:
            _write_checkpoint(sim, folder, init_digest)
        recorder = _Recorder(sim, folder, init_digest, check_claim, series, writer, every)
        recorder.advance_to(steps, progress)
    return sim
