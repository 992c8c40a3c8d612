"""Changes the parameters of a flock that is running."""

from typing import Any

import numpy as np

from hovm import _core
from hovm._support import refuse_unknown
from hovm.behaviours import BehaviourRunner, with_behaviour
from hovm.model import MODEL, Keywords, Model, adjust, as_columns
from hovm.simulation._flock import Flock

FIXED_AT_START = ("n", "box", "density", "lx", "ly", "lz", "dim", "start")
CHANGED_IN_PLACE = frozenset({"eta", "alpha"})  # any other change needs a new engine


def updated_model(old: Model, changes: Keywords) -> Model:
    """The model with the user's changes. Those that a running flock cannot take are refused."""
    refuse_unknown(changes, MODEL)
    for name, value in changes.items():
        if value is None and MODEL[name].default is not None:
            raise MODEL[name].refusal(None)
    changes = dict(changes)
    for name in FIXED_AT_START:
        if name in changes:
            _require_unchanged(old, name, changes.pop(name))
    new = adjust(old, **with_behaviour(changes, old))
    if old.species and new.species and _species_ends(old) != _species_ends(new):
        raise ValueError(
            "the shares of the species cannot change in a running flock, since particles would "
            "change their species: keep the shares, or update to species=None first"
        )
    return new


def _require_unchanged(model: Model, name: str, given: Any) -> None:
    """A parameter that is fixed at the start may be given again, with the value that it has."""
    present_values = as_columns(model) | {"box": model.box}
    wanted = given
    present = present_values[name]
    if name != "start":  # which may have any name
        wanted = MODEL[name].check(wanted)
        present = MODEL[name].check(present)
    if name == "box" and wanted and len(wanted) == 1:
        wanted = wanted * model.dim  # one side stands for a square or a cube
    if wanted != present:
        raise ValueError(
            f"{name} cannot change in a running flock: make a new one with "
            "Simulation.from_state, and give it a seed of its own"
        )


def _species_ends(model: Model) -> list[int]:
    """For each species, the id that follows its last particle's."""
    return [species.end for species in model.resolved_species]


def differing_parameters(old: Model, new: Model) -> set[str]:
    old_values = vars(old)
    return {name for name, value in vars(new).items() if value != old_values[name]}


def change_in_place(flock: Flock, new: Model) -> None:
    """Give the flock a model that differs only in eta and alpha."""
    flock.engine.set_coupling(new.eta, new.alpha)
    if flock.runner and new != flock.model:
        flock.runner.note_new_coupling()
    flock.model = new


def change_engine(flock: Flock, new: Model) -> None:
    """Move the particles, the step and the seed into a new engine for the model."""
    state, ids = flock.engine.get_state()
    if flock.model.precision == "fixed" and new.precision != "fixed":
        # Headings in fixed precision are only nearly unit vectors.
        headings = state[new.dim :]
        state[new.dim :] = headings / np.sqrt(np.square(headings).sum(axis=0))
    runner = _runner_for(flock, new)
    engine = _core.make_engine(new, flock.engine.seed, runner)
    engine.set_state(state, ids, flock.engine.step)
    flock.engine = engine
    flock.runner = runner
    flock.model = new


def _runner_for(flock: Flock, new: Model) -> BehaviourRunner | None:
    """The same behaviour keeps its memories. Another takes over those that it declares too."""
    if not new.behaviour:
        return None
    memory = flock.memory()
    if new.behaviour_code == flock.model.behaviour_code:
        return BehaviourRunner(new, memory)
    runner = BehaviourRunner(new)
    shared_names = memory.keys() & runner.memory(0).keys()
    runner.set_memory({name: memory[name] for name in shared_names})
    runner.get_ready()
    return runner
