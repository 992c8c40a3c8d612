"""How the command `run` begins a simulation: afresh, from a checkpoint, or from another file."""

import shlex
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from hovm._support import short
from hovm.behaviours import with_behaviour
from hovm.exchange import open_trajectory
from hovm.frame import Frame
from hovm.model import MOST_SPECIES, PLAIN_STARTS, SIDES, Model, adjust, as_keywords, resolve
from hovm.simulation import Simulation, memory_of, model_of

CHECKPOINT = "checkpoint.npz"
SERIES = "series.parquet"
Keywords = dict[str, Any]  # the options that the user gave, by name
Tell = Callable[[object], None]  # shows the user a message


def _given_box(given: Keywords) -> Any:
    """The box, whether it was given whole or side by side. None if it was not given."""
    sides = tuple(given[side] for side in SIDES if side in given)
    return given.get("box") or sides or None


def _with_species_of_file(frame: Frame, init: str, given: Keywords) -> Keywords:
    """The keywords, with species that leave each particle the one it has in the file."""
    _, sizes = np.unique(frame.species, return_counts=True)
    counts = sizes.tolist()
    wants_one_species = "species" in given and given["species"] is None
    if len(counts) == 1 or wants_one_species:
        return given
    if len(counts) > MOST_SPECIES:
        raise ValueError(
            f"{init} has {len(counts)} species, and hovm simulates up to {MOST_SPECIES}: "
            "--species none makes them one"
        )
    shares = "/".join(f"share={short(count / frame.n)}" for count in counts)
    given = {"species": shares} | given
    model = resolve(n=frame.n, species=given["species"])
    ends = [species.end for species in model.resolved_species]
    asked = np.diff([0, *ends]).tolist()
    if asked != counts:
        raise ValueError(
            f"{init} has species of {counts} particles, and --species gives {asked}: use the "
            f"shares in --species {shares}, or --species none to make them one"
        )
    return given


def _last_frame(init: str, reading: Keywords, given: Keywords, tell: Tell) -> Frame:
    """The last frame in another program's file, if a simulation can begin from it."""
    walls = None  # as the file has them
    if "walls" in given:
        walls = given["walls"] or ""
    with open_trajectory(
        init,
        box=_given_box(given),
        dim=given.get("dim"),
        radius=given.get("radius"),
        walls=walls,
        **reading,
    ) as file:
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


def adjusted_model(sim: Simulation, given: Keywords) -> Model:
    """The simulation's model, with the given parameters changed."""
    return adjust(model_of(sim), **with_behaviour(given, model_of(sim)))


def _note_on_starting_again(checkpoint: Path, step: int) -> str:
    """What --init does with a checkpoint, and how to continue that instead."""
    folder = checkpoint.parent
    is_a_run = checkpoint.name == CHECKPOINT and (folder / SERIES).is_file()
    if is_a_run:
        out = shlex.quote(f"--out={folder}")
        how_to_continue = f"`python -m hovm run {out} --steps {2 * step}`, or any later step"
    else:
        how_to_continue = f"`hovm.Simulation.load({str(checkpoint)!r})` in Python"
    return (
        f"{checkpoint} is at step {step:,}. This is a new run from its particles: it starts "
        f"at step 0, with the noise of --seed. To go on from step {step:,} instead, "
        f"use {how_to_continue}."
    )


def is_checkpoint(path: str) -> bool:
    return path.lower().endswith(".npz") and zipfile.is_zipfile(path)


def _refuse_reading_options(reading: Keywords) -> None:
    """Without another program's file, the options that describe one would have no effect."""
    unused = sorted(reading.keys() - {"headings"})
    if unused:
        raise ValueError(f"--{unused[0]} describes another program's file: give that as --init")


def _from_frame(frame: Frame, seed: int, threads: int | None, given: Keywords) -> Simulation:
    """A simulation of the frame's particles, with whatever memory the behaviour shares with it."""
    order = np.arange(frame.n)
    if given.get("species"):  # a simulation holds one species after the other
        order = np.argsort(frame.species, kind="stable")
    directions = frame.headings if frame.angles is None else frame.angles
    sim = Simulation.from_state(
        frame.positions[order], directions[order], seed=seed, threads=threads, **given
    )
    remembered = frame.memory.keys() & memory_of(sim).keys()
    if remembered:
        sim.set_state(memory={name: frame.memory[name][order] for name in remembered})
    return sim


def begin_simulation(
    init: str | None, reading: Keywords, seed: int, threads: int | None, given: Keywords, tell: Tell
) -> Simulation:
    """A simulation at step 0, with the particles of the file `init` if there is one.

    `reading` says how to read another program's file, and `given` holds the model's parameters.
    """
    if init is None:
        _refuse_reading_options(reading)
        return Simulation(seed=seed, threads=threads, **given)
    if is_checkpoint(init):
        _refuse_reading_options(reading)
        parent = Simulation.load(init)
        frame = parent.frame
        given = as_keywords(adjusted_model(parent, given))
        if given["start"] not in PLAIN_STARTS:  # the parent's particles take that start's place
            del given["start"]
        if parent.step:
            tell(_note_on_starting_again(Path(init), parent.step))
    else:
        frame = _last_frame(init, reading, given, tell)
        given = given | {"radius": frame.radius, "walls": frame.walls, "box": frame.box}
    given = _with_species_of_file(frame, init, given)
    return _from_frame(frame, seed, threads, given)
