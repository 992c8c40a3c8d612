"""Flock: the core's engine, with all else that a running simulation must remember."""

import math
import secrets
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from hovm import _core
from hovm._native import BYTES_PER_PARTICLE, crossings, threads_for
from hovm._support import require_memory
from hovm.behaviours import BehaviourRunner
from hovm.frame import Floats, Frame
from hovm.model import Model, check

Memory = Mapping[str, Floats]  # what a behaviour's particles remember: an array (n,) for each name
Images = NDArray[np.int64]  # each particle's net crossings of the box along each axis, (n, dim)


class Flock:
    """The state behind a `Simulation`, whose lock guards it.

    Attributes:
        model: The parameters.
        max_threads: The user's limit on threads, if there is one.
        runner: What calls the model's behaviour, if it has one.
        engine: The compiled core, which holds the particles, the step and the seed.
        images: The crossings of the box. It is None until they are first asked for.
        images_from: The step from which `images` counts.
    """

    def __init__(
        self, model: Model, seed: int | None, threads: int | None, memory: Memory | None = None
    ) -> None:
        """Place the particles at random. `memory` is that of a stored flock."""
        self.model = model
        self.max_threads: int | None = check("threads", threads)
        self.images: Images | None = None
        self.images_from = 0
        seed = secrets.randbits(63) if seed is None else check("seed", seed)
        require_memory(model.n * BYTES_PER_PARTICLE, f"n = {model.n:,}")
        self.runner: BehaviourRunner | None = None
        if model.behaviour:
            self.runner = BehaviourRunner(model, memory)
        self.engine = _core.make_engine(model, seed, self.runner)
        self.engine.scatter_randomly(model.start == "ordered")

    def threads(self) -> int:
        """The most threads that a step will use."""
        if self.runner and self.runner.in_python:
            return 1
        return threads_for(self.model.n, self.max_threads)

    def run_engine(self, steps: int, means: Floats | None) -> None:
        """Take steps, and write each one's mean heading into a column of `means`, if given."""
        if self.runner:
            self.runner.run(self.engine, steps, self.threads(), means)
        else:
            self.engine.run(steps, self.threads(), means)

    def configuration(self) -> tuple[Floats, Floats]:
        """Copies of the positions and the headings, each (n, dim)."""
        state, ids = self.engine.get_state()
        return in_first_order(state, ids)

    def memory(self) -> dict[str, Floats]:
        if not self.runner:
            return {}
        return self.runner.memory(self.engine.step)

    def frame(self, images: Images | None = None) -> Frame:
        """The configuration now. With `images`, it has unwrapped positions too."""
        model = self.model
        positions, headings = self.configuration()
        unwrapped = None
        if images is not None:
            unwrapped = positions + images * model.box
        top_speed = math.inf  # a behaviour may move a particle by any amount
        if not model.behaviour:
            top_speed = float(crossings.strides(model).max())
        return Frame(
            positions,
            box=model.box,
            step=self.engine.step,
            radius=model.radius,
            headings=headings,
            species=crossings.species_of(model),
            walls=model.walls or "",
            unwrapped=unwrapped,
            top_speed=top_speed,
            memory=self.memory(),
        )


def in_first_order(state: Floats, ids: NDArray[np.int32]) -> tuple[Floats, Floats]:
    """The positions and the headings, each (n, dim), with particle i in row i.

    The core sorts its particles by cell. Its `state` has a row for each component of the position
    and then of the heading, and column k belongs to particle `ids[k]`.
    """
    components, n = state.shape
    dim = components // 2
    rows = np.empty((n, components))
    rows[ids] = state.T
    return rows[:, :dim].copy(), rows[:, dim:]
