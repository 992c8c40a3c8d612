"""The flock that a run begins with."""

from hovm.execution._observables import Functions
from hovm.model import Model
from hovm.simulation import Simulation, start_simulation


def new_flock(model: Model, seed: int, threads: int | None, functions: Functions) -> Simulation:
    """A run at its step 0."""
    return start_simulation(model, seed, threads)
