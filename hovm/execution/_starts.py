"""The flock that a run begins with."""

from collections.abc import Container, Iterable

from hovm.execution._observables import Functions, key_of
from hovm.model import Model
from hovm.simulation import Simulation, start_simulation
from hovm.storage import START


def new_flock(model: Model, seed: int, threads: int | None, functions: Functions) -> Simulation:
    """A run at its step 0."""
    return start_simulation(model, seed, threads)


def refuse_lacking_starts(
    models: Iterable[Model], functions: Container[str], folder: object
) -> None:
    """A folder knows the user's starts only by name, so new runs need them again."""
    names = {model.start for model in models} - {"random", "ordered"}
    lacking = sorted(name for name in names if key_of(START, name) not in functions)
    if lacking:
        raise ValueError(
            f"{folder} has runs that begin from {', '.join(lacking)}, and holds no code or "
            "configuration: give that start again"
        )
