"""One long simulation in a folder of its own, which can be stopped and continued."""

import hashlib
import shlex
import time
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hovm._support import (
    PathLike,
    handling_stops,
    make_writable_folder,
    progress_bar,
    read_archive,
    require_file,
    require_memory,
    short,
    write_archive,
)
from hovm.behaviours import with_behaviour
from hovm.exchange import TrajectoryWriter, open_trajectory
from hovm.frame import Frame
from hovm.model import MOST_SPECIES, SIDES, Model, adjust, as_keywords, check, resolve
from hovm.simulation import Simulation, memory_of, model_of, snapshot
from hovm.storage import read_table, refuse_foreign, write_table, writer_lock

_CHECKPOINT = "checkpoint.npz"
_CHECKPOINT_SECONDS = 20
_PIECE_SECONDS = 0.2
_READING: tuple[str, ...] = ("headings", "columns", "where")


def _sides(given: dict[str, Any]) -> tuple[float, ...] | None:
    return tuple(given[side] for side in SIDES if side in given) or None


def _species_for(frame: Frame, init: str, given: dict[str, Any]) -> dict[str, Any]:
    """The keywords, with species that leave each particle the one it has in the file."""
    counts = np.unique(frame.species, return_counts=True)[1].tolist()
    if len(counts) == 1 or given.get("species", "") is None:
        return given
    if len(counts) > MOST_SPECIES:
        raise ValueError(
            f"{init} has {len(counts)} species, and hovm simulates up to {MOST_SPECIES}: "
            "--species none makes them one"
        )
    own = "/".join(f"share={short(count / frame.n)}" for count in counts)
    given = {"species": own} | given
    kinds = resolve(n=frame.n, species=given["species"]).kinds
    if (asked := np.diff([0, *(kind.end for kind in kinds)]).tolist()) != counts:
        raise ValueError(
            f"{init} has species of {counts} particles, and --species gives {asked}: use the "
            f"shares in --species {own}, or --species none to make them one"
        )
    return given


def _last_frame(
    init: str, reading: dict[str, Any], given: dict[str, Any], tell: Callable[[object], None]
) -> Frame:
    space = {name: given.get(name) for name in ("dim", "radius")}
    space["walls"] = given["walls"] or "" if "walls" in given else None
    with open_trajectory(init, box=given.get("box") or _sides(given), **space, **reading) as file:
        tell(file.description)
        (frame,) = file.frames(-1)
    if frame.open_sides:
        closed = "".join(sorted(frame.walls + frame.open_sides))
        raise ValueError(
            f"{init} is open along {' and '.join(frame.open_sides)}, and a simulation needs walls "
            f"or a periodic box: give --walls {closed}, or for a table its --box"
        )
    if frame.resting.any():
        raise ValueError(
            f"particle {frame.ids[np.argmax(frame.resting)]} has no heading in the last frame of "
            f"{init}, and a simulation needs one for each"
        )
    return frame


def _adjusted(sim: Simulation, given: dict[str, Any]) -> Model:
    return adjust(model_of(sim), **with_behaviour(given, model_of(sim)))


def _starting_again(checkpoint: Path, step: int) -> str:
    """What --init does with a checkpoint, and how to continue that instead."""
    folder = checkpoint.parent
    is_a_run = checkpoint.name == _CHECKPOINT and (folder / "series.parquet").is_file()
    if is_a_run:
        out = shlex.quote(f"--out={folder}")
        way_on = f"`python -m hovm run {out} --steps {2 * step}`, or any later step"
    else:
        way_on = f"`hovm.Simulation.load({str(checkpoint)!r})` in Python"
    return (
        f"{checkpoint} is at step {step:,}. This is a new run from its particles: it starts "
        f"at step 0, with the noise of --seed. To go on from step {step:,} instead, use {way_on}."
    )


def _begin(
    init: str | None,
    reading: dict[str, Any],
    seed: int,
    threads: int | None,
    given: dict[str, Any],
    tell: Callable[[object], None],
) -> Simulation:
    checkpoint = init is not None and init.lower().endswith(".npz") and zipfile.is_zipfile(init)
    if (init is None or checkpoint) and (unused := sorted(reading.keys() - {"headings"})):
        raise ValueError(f"--{unused[0]} describes another program's file: give that as --init")
    if init is None:
        return Simulation(seed=seed, threads=threads, **given)
    if checkpoint:
        parent = Simulation.load(init)
        frame, given = parent.frame, as_keywords(_adjusted(parent, given))
        if parent.step:
            tell(_starting_again(Path(init), parent.step))
    else:
        frame = _last_frame(init, reading, given, tell)
        given = given | {"radius": frame.radius, "walls": frame.walls, "box": frame.box}
    given = _species_for(frame, init, given)
    order = np.argsort(frame.species, kind="stable") if given.get("species") else slice(None)
    directions = frame.headings if frame.angles is None else frame.angles
    sim = Simulation.from_state(
        frame.positions[order], directions[order], seed=seed, threads=threads, **given
    )
    if names := frame.memory.keys() & memory_of(sim).keys():
        sim.set_state(memory={name: frame.memory[name][order] for name in names})
    return sim


def _continue(
    folder: Path, origin: str | None, seed: int | None, threads: int | None, given: dict[str, Any]
) -> tuple[Simulation, str | None]:
    sim = Simulation.load(folder / _CHECKPOINT, threads=threads, behaviour=given.get("behaviour"))
    stored_origin = read_archive(folder / _CHECKPOINT, "simulation")[0].get("init_sha256")
    # Loading has checked the behaviour, and the run keeps the revision that it began with.
    given = {name: value for name, value in given.items() if name != "behaviour" or not value}
    stored = vars(model_of(sim)) | {"seed": sim.seed}
    wanted = vars(_adjusted(sim, given)) | {"seed": sim.seed if seed is None else seed}
    differences = [
        f"{name} is {stored[name]} there and {wanted[name]} here"
        for name in stored
        if stored[name] != wanted[name]
    ]
    if origin not in (None, stored_origin):
        differences.append("it did not begin from this init file")
    if differences:
        raise ValueError(
            f"{folder} holds another run: {'; '.join(differences)}. Leave those out to continue "
            f"it, or choose another folder (--init {folder / _CHECKPOINT} branches from it)"
        )
    return sim, stored_origin


def _digest(path: str) -> str:
    require_file(path)
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _checkpoint(sim: Simulation, folder: Path, origin: str | None) -> None:
    header, arrays = snapshot(sim)
    write_archive(folder / _CHECKPOINT, "simulation", header | {"init_sha256": origin}, arrays)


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
    return read_table(folder / "series.parquet").query(f"step <= {sim.step}")


def stored_run(folder: PathLike) -> tuple[Simulation, pd.DataFrame] | None:
    """The last state and the series in a folder of `run`, or None for any other path."""
    if (
        not (checkpoint := Path(folder, _CHECKPOINT)).is_file()
        or Path(folder, "study.json").exists()
    ):
        return None
    sim = Simulation.load(checkpoint)
    return sim, _stored_series(Path(folder), sim) if sim.step else sim.run(0)


def run_in_folder(
    out: str,
    *,
    every: int,
    progress: bool,
    tell: Callable[[object], None],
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
    reading = {name: given.pop(name) for name in _READING if name in given}
    folder, steps = Path(out), check("steps", steps)
    require_memory(128 * steps, f"the series of steps = {steps:,}")
    origin = None if init is None else _digest(init)
    continuing = (folder / _CHECKPOINT).exists()
    if not continuing:
        refuse_foreign(folder, f"run (it has no {_CHECKPOINT})")
        sim = _begin(init, reading, check("seed", seed), threads, given, tell)
    with writer_lock(make_writable_folder(folder)) as check_claim, ExitStack() as stack:
        if continuing:
            sim, origin = _continue(folder, origin, seed, threads, given)
        series = [sim.run(0)]
        if sim.step:
            series = [_stored_series(folder, sim)]
        writer = None
        if trajectory:
            make_writable_folder(Path(trajectory).parent)
            append = continuing and Path(trajectory).exists()
            writer = stack.enter_context(TrajectoryWriter(sim, trajectory, append))
        if not continuing:
            _checkpoint(sim, folder, origin)

        def save(csv: bool) -> None:
            check_claim()
            series[:] = [pd.concat(series, ignore_index=True)]
            write_table(series[0], folder / "series.parquet", csv)  # never behind the checkpoint
            _checkpoint(sim, folder, origin)

        _advance(sim, steps, series, writer, every, save, progress)
    return sim


def _advance(
    sim: Simulation,
    steps: int,
    series: list[pd.DataFrame],
    writer: TrajectoryWriter | None,
    every: int,
    save: Callable[[bool], None],
    progress: bool,
) -> None:
    piece, saved_at = 1, time.monotonic()
    with _deferred_stop() as stop, progress_bar(max(steps - sim.step, 0), progress) as bar:
        while sim.step < steps and not stop:
            began, count = time.monotonic(), min(piece, steps - sim.step)
            if writer:  # a checkpoint must fall on a frame, for the trajectory to continue
                count = min(count, every - sim.step % every)
            series.append(writer.run(count, every) if writer else sim.run(count))
            now = time.monotonic()
            piece = max(1, int(count * _PIECE_SECONDS / max(now - began, 1e-6)))
            bar.update(count)
            if now - saved_at > _CHECKPOINT_SECONDS and not (writer and sim.step % every):
                save(False)
                saved_at = time.monotonic()
        if writer:
            writer.record()
        save(True)
