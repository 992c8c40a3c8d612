"""The starts of a study: loading them, trying them, and the flock that a run begins with."""

import os
import warnings
from collections.abc import Container, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from hovm._support import is_table_or_array
from hovm.exchange import read_state
from hovm.execution._observables import Functions, key_of
from hovm.execution._single_start import CHECKPOINT, is_checkpoint
from hovm.frame import Frame
from hovm.model import (
    MODEL,
    PLAIN_STARTS,
    SIDES,
    Keywords,
    Model,
    as_list,
    expand_inner_ranges,
)
from hovm.simulation import (
    SHIPPED_STARTS,
    Simulation,
    Start,
    StartError,
    arrange,
    snapshot,
    start_from_frame,
    start_of,
    start_simulation,
    with_size_of,
)
from hovm.storage import START, CodeRecords
from hovm.user_code import UserFunction, stacklevel_of_user

_SEEDS_TO_TRY = 8
_AS_TYPED: dict[str, str] = {}  # by the start's fingerprint, for the commands that reports advise


def _is_file(given: Any) -> bool:
    """Whether it is meant as a file's path, and not as the name of a start or a function."""
    if isinstance(given, os.PathLike):
        return True
    if not isinstance(given, str) or given.lower() in (*PLAIN_STARTS, *SHIPPED_STARTS):
        return False
    if ":" in given:
        return os.path.isfile(given)
    return "." in given or os.sep in given or Path(given).is_file()


def _one_box(keywords: Keywords) -> Any:
    """The study's box, if it has been given exactly one."""
    sides = [MODEL[side].values(keywords[side]) for side in SIDES if side in keywords]
    if sides and all(len(values) == 1 for values in sides):
        return tuple(values[0] for values in sides)
    boxes = MODEL["box"].values(keywords.get("box"))
    return boxes[0] if len(boxes) == 1 else None


def _last_frame(path: Path, keywords: Keywords) -> Frame:
    """The study's box and walls serve only a file that has no closed box of its own."""
    if is_checkpoint(str(path)):
        return Simulation.load(path).frame
    box = _one_box(keywords)
    walls = MODEL["walls"].values(keywords.get("walls"))[0]
    try:
        frame = read_state(path)
    except ValueError:
        if box is None:
            raise
        return read_state(path, box, walls=walls)
    if frame.open_sides and (box or walls):
        return read_state(path, box, walls=walls)
    return frame


def _start_from_file(path: Path, keywords: Keywords) -> Start:
    if path.suffix == ".py":
        raise ValueError(f"name the start's function too, as in {path}:NAME")
    name = path.name
    if name == CHECKPOINT:  # every folder of `run` has one
        name = f"{path.absolute().parent.name}/{name}"
    return start_from_frame(name, _last_frame(path, keywords), is_of_file=True)


def load_start(given: Any, keywords: Keywords) -> Start:
    """One start of any form. `keywords` are the study's."""
    if _is_file(given):
        return _start_from_file(Path(given), keywords)
    return start_of(given)


def _each_start(given: Any) -> list[Any]:
    """The items of a list, with a range such as droplet:radius=1:4:1 spelled out."""
    if is_table_or_array(given):  # its columns or rows are no list of starts
        return [given]
    items = []
    for item in as_list(given):
        if isinstance(item, str) and not _is_file(item):
            items += expand_inner_ranges("start", item)
        else:
            items.append(item)
    if not items:
        raise ValueError("start is empty: give at least one value")
    return items


def named_starts(given: Any, keywords: Keywords) -> tuple[list[str], Functions, Keywords]:
    """The starts' names, the functions of those that have one, and the study's keywords.

    Those gain the size of the first Frame or file, where they have none.
    """
    items = _each_start(given)
    frames = [item for item in items if isinstance(item, Frame)]
    names = []
    functions: Functions = {}
    sized = keywords
    for item in items:
        if isinstance(item, Frame) and len(frames) > 1:
            start = start_from_frame(f"frame_{frames.index(item) + 1}", item)
        else:
            start = load_start(item, keywords)
        names.append(start.name)
        if start.frame is not None and sized is keywords:
            sized = with_size_of(start.frame, keywords)
        if start.function is None:
            continue
        function = UserFunction.of(START, start.name, start.function)
        first = functions.setdefault(key_of(START, start.name), function)
        if function.fingerprint.changes_since(first.fingerprint.record):
            raise ValueError(
                f"two starts are called {start.name}: rename one, set each function's __name__, "
                "or give their numbers as the keywords of functools.partial"
            )
        if isinstance(item, str | os.PathLike):
            _AS_TYPED[function.fingerprint.record] = str(item)
    return list(dict.fromkeys(names)), functions, sized


def shipped_starts(names: Iterable[str], code: CodeRecords) -> Functions:
    """Those of a folder's starts that are hovm's. A user's may have the name of one."""
    functions = {}
    for name in names:
        if name.partition(":")[0] not in SHIPPED_STARTS:
            continue
        try:
            shipped = start_of(name).function
        except ValueError:  # it has other keywords
            continue
        assert shipped is not None
        function = UserFunction.of(START, name, shipped)
        if code.records.get((START, name)) == function.fingerprint.record:
            functions[key_of(START, name)] = function
    return functions


def text_for_start(name: str, code: CodeRecords) -> str:
    """What gives a folder's start on the command line, with FILE for what it does not record."""
    if name in PLAIN_STARTS or shipped_starts([name], code):
        return name
    record = code.records.get((START, name))
    if record in _AS_TYPED:
        return _AS_TYPED[record]
    stem = name.partition(":")[0]
    if stem.isidentifier() and stem.rstrip("_0123456789") != "frame":
        return f"FILE.py:{name}"
    return f"FOLDER/{name}"


def new_flock(model: Model, seed: int, threads: int | None, functions: Functions) -> Simulation:
    """A run at its step 0."""
    sim = start_simulation(model, seed, threads)
    if model.start not in PLAIN_STARTS:
        refuse_lacking_starts([model], functions, "the study")
        arrange(sim, functions[key_of(START, model.start)].for_run())
    return sim


def _is_same_flock(first: Simulation, second: Simulation) -> bool:
    _, arrays = snapshot(first)
    _, others = snapshot(second)
    return all(np.array_equal(arrays[name], others[name], equal_nan=True) for name in arrays)


def try_starts(models: Iterable[Model], seed: int, functions: Functions) -> None:
    """Refuse a faulty start before any run, by trying it on each kind of flock."""
    kinds: dict[object, Model] = {}
    for model in models:
        if key_of(START, model.start) in functions:
            kind = (model.start, model.n, model.box, model.walls, model.species, model.behaviour)
            kinds.setdefault(kind, model)
    for model in kinds.values():
        sim = new_flock(model, seed, 1, functions)
        if _is_same_flock(sim, start_simulation(model, seed, 1)) and _never_acts(model, functions):
            raise StartError(
                f"the start {model.start} does nothing: it must call sim.set_state, since "
                "sim.positions and sim.headings are copies, and what it returns is not used"
            )
        if not _is_same_flock(sim, new_flock(model, seed, 1, functions)):
            warnings.warn(
                f"the start {model.start} gave two flocks for one seed, so its runs cannot be "
                "repeated: draw all its random numbers from rng",
                stacklevel=stacklevel_of_user(),
            )
        functions[key_of(START, model.start)].state()  # what the trial has changed is no edit


def _never_acts(model: Model, functions: Functions) -> bool:
    """A start may leave some runs as they are, by chance. So this tries further seeds."""
    return all(
        _is_same_flock(new_flock(model, seed, 1, functions), start_simulation(model, seed, 1))
        for seed in range(_SEEDS_TO_TRY)
    )


def refuse_lacking_starts(
    models: Iterable[Model], functions: Container[str], folder: object
) -> None:
    """A folder knows the user's starts only by name, so new runs need them again."""
    names = {model.start for model in models} - set(PLAIN_STARTS)
    lacking = sorted(name for name in names if key_of(START, name) not in functions)
    if lacking:
        raise ValueError(
            f"{folder} has runs that begin from {', '.join(lacking)}, and holds no code or "
            "configuration: give that start again"
        )
