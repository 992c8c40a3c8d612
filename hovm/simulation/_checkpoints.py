"""A flock as a snapshot, from which it goes on to the last bit. docs/formats.md has the layout."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hovm._support import JsonObject, NamedArrays, PathLike
from hovm.behaviours import behaviour_to_continue
from hovm.frame import Floats
from hovm.model import Model, as_stored, changed_code, check, stored_model
from hovm.simulation._flock import Flock

Snapshot = tuple[JsonObject, NamedArrays]  # a header, and the particles' arrays
_MEMORY_PREFIX = "memory/"  # begins the name of each array that holds a behaviour's memory


def snapshot_of(flock: Flock) -> Snapshot:
    engine = flock.engine
    state, ids = engine.get_state()
    header: JsonObject = {"model": as_stored(flock.model), "seed": engine.seed, "step": engine.step}
    arrays: NamedArrays = {"state": state, "ids": ids}
    for name, values in flock.memory().items():
        arrays[_MEMORY_PREFIX + name] = values
    if flock.runner:
        speeds = flock.runner.speeds(engine.step)
        if speeds is not None:
            arrays["speeds"] = speeds
    if flock.images is not None:
        header["images_from"] = flock.images_from
        arrays["images"] = flock.images.copy()
    return header, arrays


def flock_from(saved: Snapshot, threads: int | None) -> Flock:
    """The flock of a snapshot, which may come from a damaged file and so is checked."""
    header, arrays = saved
    model = stored_model(header["model"])
    state = np.ascontiguousarray(arrays["state"], dtype=np.float64)
    ids = np.ascontiguousarray(arrays["ids"], dtype=np.int32)
    _check_state(model, state, ids)
    memory = {}
    for name, values in arrays.items():
        if name.startswith(_MEMORY_PREFIX):
            memory[name.removeprefix(_MEMORY_PREFIX)] = values

    flock = Flock(model, header["seed"], threads, memory)
    flock.engine.set_state(state, ids, check("steps", header["step"]))
    if flock.runner and "speeds" in arrays:
        flock.runner.stored_speeds = arrays["speeds"].astype(np.float64).reshape(model.n)
    if "images" in arrays:
        flock.images = arrays["images"].astype(np.int64).reshape(model.n, model.dim)
        flock.images_from = header["images_from"]
    return flock


def _check_state(model: Model, state: Floats, ids: NDArray[np.int32]) -> None:
    """The core indexes memory with these values, and checks none of them. NaN fails each test."""
    if state.shape != (2 * model.dim, model.n) or ids.shape != (model.n,):
        raise ValueError(f"it does not hold {model.n} particles")

    positions = state[: model.dim]
    if not (positions.min() >= 0 and np.all(positions.max(axis=1) < model.box)):
        raise ValueError("a position is outside the box")

    lengths = np.linalg.norm(state[model.dim :], axis=0)
    tolerance = 1e-4 if model.precision == "fixed" else 1e-9
    if not np.abs(lengths - 1).max() < tolerance:
        raise ValueError("a heading is not a unit vector")

    ids_in_range = ids.min() >= 0 and ids.max() < model.n
    if not (ids_in_range and np.bincount(ids, minlength=model.n).all()):
        raise ValueError("the particle ids are not a permutation")


def refuse_another_behaviour(stored: Model, behaviour: Any, path: PathLike) -> None:
    """The checkpoint at `path` goes on only with the behaviour that made it, unchanged."""
    given = behaviour_to_continue(behaviour, [stored])
    name = given.name if given else None
    if name != stored.behaviour:
        raise ValueError(f"the behaviour of {path} is {stored.behaviour}, not {name}")
    if given and given.code != stored.behaviour_code:
        raise ValueError(
            f"{path} was made by another version of the behaviour {name}: "
            f"{changed_code(stored.behaviour_code or '', given.code)}. Undo that to "
            f"go on. To branch off, load it without, and use sim.update(behaviour={name}), or on "
            "the command line `run --init` with another --out"
        )
