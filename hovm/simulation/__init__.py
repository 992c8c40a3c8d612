"""Simulation: a thin wrapper over the compiled core. The files beside this one do its work.

The class stays here because pickles name it as `hovm.simulation.Simulation`.
"""

from __future__ import annotations

import threading
import warnings
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from hovm._support import PathLike, Unavailable, read_archive, require_memory, write_archive
from hovm.behaviours import (
    pack_behaviours,
    unpack_behaviours,
    warn_of_faults,
    warn_of_no_effect,
    with_behaviour,
)
from hovm.frame import Floats, Frame, checked_particles, order_of
from hovm.model import (
    MODEL,
    Model,
    Parameter,
    SimulationKeywords,
    as_columns,
    check,
    resolve,
    takes_model,
    with_start,
    without_effect,
)
from hovm.simulation import _checkpoints, _starts, _updates
from hovm.simulation._access import (
    frame_without_counting,
    images_of,
    memory_of,
    model_of,
    record_means,
    record_orders,
    snapshot,
    velocities,
)
from hovm.simulation._checkpoints import Snapshot
from hovm.simulation._crossings import current_images, take_steps
from hovm.simulation._flock import Flock, Memory, in_first_order
from hovm.simulation._orders import OrderStop
from hovm.simulation._prepared import (
    SHIPPED_STARTS,
    Start,
    StartError,
    arrange,
    start_from_frame,
    start_of,
    with_size_of,
)
from hovm.simulation._tables import particle_table, series_table
from hovm.simulation._updates import updated_model

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

__all__ = ["Simulation"]

_BYTES_PER_ROW = 64  # of the table that `run` gives
_FRAME_COUNT = Parameter("count", "count", None, "the number of frames", 0, 1e15)
_STEPS_PER_FRAME = Parameter("every", "count", 1, "steps before each frame", 1, 1e15)


class Simulation:
    """One flock. Any two of `n`, `box` and `density` give the third.

    >>> sim = Simulation(n=1000, density=10, eta=1.5, seed=1)
    >>> series = sim.run(100)
    """

    __slots__ = ("__weakref__", "_flock", "_lock")

    @takes_model(SimulationKeywords)
    def __init__(
        self,
        *,
        seed: int | None = None,
        threads: int | None = None,
        **model: Any,
    ) -> None:
        """Place the particles at random, or as a `start` does that is a function or a Frame.

        Args:
            {keywords}
            seed: Seed of all random numbers. Without one it draws one, which `sim.seed` shows.
            threads: The most cores for one step. It never changes the result.
        """
        given = model.pop("start", None)
        start = start_of("random" if given is None else given)
        if start.frame is not None:
            model = with_size_of(start.frame, model)
        flock = Flock(with_start(resolve(**with_behaviour(model)), start.name), seed, threads)
        self._flock = flock
        self._lock = threading.RLock()
        if flock.runner:
            flock.runner.get_ready()
            warn_of_no_effect([flock.model])
        if start.function is not None:
            arrange(self, start.function)

    @classmethod
    def _wrapping(cls, flock: Flock) -> Simulation:
        """The simulation of a flock that exists already."""
        sim = cls.__new__(cls)
        sim._flock = flock
        sim._lock = threading.RLock()
        return sim

    @classmethod
    def from_state(cls, positions: ArrayLike, angles: ArrayLike, **keywords: Any) -> Simulation:
        """Start from a configuration, at step 0. With species, the first particles are of the
        first.

        To change a flock that is running, use `set_state`. A flock made anew at every step with
        one seed would draw the noise of its first step for ever.

        Args:
            positions: Shape (n, dim). They are wrapped into the box.
            angles: Shape (n,), in radians; or headings of shape (n, dim).
            **keywords: As for `Simulation`. The box, or the density, is needed.
        """
        checked_positions, _, _ = checked_particles(positions, angles)
        sim = cls(**_starts.keywords_for_start(checked_positions, keywords))
        sim.set_state(checked_positions, angles=angles)
        return sim

    def set_state(
        self,
        positions: ArrayLike | None = None,
        headings: ArrayLike | None = None,
        *,
        angles: ArrayLike | None = None,
        memory: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        """Move or turn the particles. The step and the seed stay, so the noise goes on.

        >>> sim.set_state(angles=sim.angles + 0.1)

        Args:
            positions: Shape (n, dim), in the order of `sim.positions`. They are wrapped into
                the box.
            headings: Shape (n, dim). Only their directions count.
            angles: Shape (n,), in radians, in place of the headings.
            memory: For any of a behaviour's memories, one number or the shape (n,).
        """
        if headings is not None and angles is not None:
            raise ValueError("give headings or angles, not both")
        directions = headings if angles is None else angles
        with self._lock:
            _starts.replace_state(self._flock, positions, directions, memory)

    def update(self, **changes: Any) -> None:
        """Change parameters between runs. The particles, the step and the seed stay.

        >>> sim.update(speed=0.1, chirality=0.2)

        Args:
            **changes: Any keywords of `Simulation` that leave the particles and the box alone.
                A new `rule` or `alignment` brings its own choices, unless those are given too.
                A behaviour keeps the constants that are not given, and its memory.
        """
        with self._lock:
            old = self._flock.model
            new = updated_model(old, changes)
            differing = _updates.differing_parameters(old, new)
            for name in sorted(differing & new.overridden):
                warnings.warn(f"{without_effect(name)}: change species instead", stacklevel=2)
            if differing <= _updates.CHANGED_IN_PLACE:
                _updates.change_in_place(self._flock, new)
            else:
                warn_of_no_effect([new], earlier=old)
                _updates.change_engine(self._flock, new)

    def __setattr__(self, name: str, value: Any) -> None:
        """Where an assignment cannot work, say what does."""
        if name in ("positions", "headings", "angles"):
            raise AttributeError(f"{name} is a copy: use sim.set_state({name}=...)")
        if name in MODEL and name not in (*_updates.CHANGED_IN_PLACE, *_updates.FIXED_AT_START):
            raise AttributeError(f"{name} cannot be assigned: use sim.update({name}={value!r:.40})")
        super().__setattr__(name, value)

    def run(self, steps: int) -> pd.DataFrame:
        """Take `steps` steps, and return a row after each: step, px, py (and pz) and order.

        Ctrl-C stops it at a whole step, from which the run can go on exactly.
        """
        steps = check("steps", steps)
        require_memory(_BYTES_PER_ROW * steps, f"a table of {steps:,} steps (advance() keeps none)")
        with self._lock:
            means = record_means(self, steps)
            return series_table(self.step, means[: self.dim], order_of(means, self.dim))

    def advance(self, steps: int) -> None:
        """Take `steps` steps without recording them."""
        with self._lock:
            take_steps(self._flock, check("steps", steps))

    def frames(self, count: int, every: int = 1) -> Iterator[Frame]:
        """Give `count` frames one by one, and take `every` steps before each.

        >>> frames = list(sim.frames(10, every=20))

        No step is taken until its frame is asked for. Every frame has `unwrapped` positions,
        since crossings of the box are counted from this call on, if they were not already.
        """
        if count is None:
            raise _FRAME_COUNT.refusal(None)
        count = _FRAME_COUNT.check(count)
        every = _STEPS_PER_FRAME.check(every)
        images_of(self)  # starts the counting
        return (self._frame_after(every) for _ in range(count))

    def _frame_after(self, steps: int) -> Frame:
        with self._lock:
            self.advance(steps)
            return self.frame

    def alignment_field(self) -> Floats:
        """u_i = alpha p_i + (1 - alpha) h_i now, with the shape (n, dim): the model's own field,
        from which a behaviour begins."""
        with self._lock:
            return self._flock.engine.alignment_field(self.threads)

    def reseed(self, seed: int) -> None:
        """Draw all further noise from another `seed`, to branch copies from one state."""
        if seed is None:
            raise ValueError("seed must be a whole number, not None")
        with self._lock:
            self._flock.engine.seed = check("seed", seed)

    @property
    def eta(self) -> float:
        """The noise. It may change between runs."""
        return self._flock.model.eta

    @eta.setter
    def eta(self, value: float) -> None:
        self.update(eta=value)

    @property
    def alpha(self) -> float:
        """The share of pairwise alignment. It may change between runs."""
        return self._flock.model.alpha

    @alpha.setter
    def alpha(self, value: float) -> None:
        self.update(alpha=value)

    @property
    def n(self) -> int:
        """The number of particles."""
        return self._flock.model.n

    @property
    def dim(self) -> int:
        """2 or 3."""
        return self._flock.model.dim

    @property
    def box(self) -> tuple[float, ...]:
        """The sides of the box."""
        return self._flock.model.box

    @property
    def parameters(self) -> dict[str, Any]:
        """Every resolved parameter, named as in the tables. `Simulation` takes them back."""
        return as_columns(self._flock.model)

    @property
    def seed(self) -> int:
        """The seed of its noise."""
        return self._flock.engine.seed

    @property
    def threads(self) -> int:
        """The most threads that a step will use."""
        return self._flock.threads()

    @property
    def step(self) -> int:
        """Steps taken."""
        return self._flock.engine.step

    @property
    def order(self) -> float:
        """v_a now: the length of the mean heading, or the nematic order if that was chosen."""
        with self._lock:
            return float(order_of(self._flock.engine.mean_heading(), self.dim))

    @property
    def positions(self) -> Floats:
        """A copy of the positions, (n, dim) in [0, L), in the particles' first order.
        `set_state` changes them."""
        with self._lock:
            positions, _ = self._flock.configuration()
        return positions

    @property
    def headings(self) -> Floats:
        """A copy of the headings, (n, dim) unit vectors, in the particles' first order.
        `set_state` changes them."""
        return frame_without_counting(self).headings

    @property
    def angles(self) -> Floats:
        """In two dimensions, a copy of the headings as angles, (n,) in [-pi, pi].
        `set_state` changes them."""
        if self.dim == 3:
            raise Unavailable("a flock in three dimensions has no angles: use headings")
        return frame_without_counting(self).angles

    @property
    def frame(self) -> Frame:
        """The configuration now, which later steps do not change.

        From the first frame on, the simulation counts crossings of the box, so that later frames
        have `unwrapped` positions. That slows a fast flock in a small box a little.
        """
        with self._lock:
            images = current_images(self._flock)
            if self.step > self._flock.images_from or images.any():
                return self._flock.frame(images)
            return self._flock.frame()  # the counting has only just begun

    def to_frame(self) -> pd.DataFrame:
        """A row per particle: x, y, theta, vx, vy. In 3D z and vz stand for theta, and with
        species there is a column of them. A behaviour's memories follow, as memory_NAME.

        The velocity is speed × heading, without pushes, and per unit of time under Langevin
        dynamics. A speed that a behaviour sets is that of the last step. Before the first step,
        or the first since `update` changed more than eta and alpha, it is that of the next.
        """
        with self._lock:
            frame = self._flock.frame()
            with_species = bool(self._flock.model.species)
            return particle_table(frame, velocities(self, frame), with_species)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the flock on `ax`, or on a new figure. Short for `hovm.plot.snapshot(sim)`."""
        from hovm import plot

        return plot.snapshot(self, ax)

    def save(self, path: PathLike) -> None:
        """Write a checkpoint to `path`, from which `Simulation.load` continues to the last bit."""
        write_archive(path, "simulation", *snapshot(self))

    @classmethod
    def load(
        cls, path: PathLike, *, threads: int | None = None, behaviour: Any = None
    ) -> Simulation:
        """Go on from the checkpoint at `path`, on at most `threads` cores.

        A checkpoint holds no code. If the flock has a `behaviour` of your own, it opens without
        it, and takes steps once that function is given, defined or imported, unchanged.
        """
        saved = read_archive(path, "simulation")
        threads = check("threads", threads)
        try:
            sim = cls._restore(saved, threads)
        except (KeyError, TypeError, ValueError) as error:
            raise ValueError(f"{path} cannot be loaded: {error}") from error
        if behaviour is not None:
            _checkpoints.refuse_another_behaviour(sim._flock.model, behaviour, path)
        warn_of_faults(sim._flock.model)
        return sim

    @classmethod
    def _restore(
        cls, saved: Snapshot, threads: int | None, rules: dict[str, bytes] | None = None
    ) -> Simulation:
        """Pickles name this method. `rules` holds the packed code of their behaviours."""
        unpack_behaviours(rules or {})
        return cls._wrapping(_checkpoints.flock_from(saved, threads))

    def __reduce__(self) -> tuple[Any, ...]:
        saved = snapshot(self)
        behaviours = pack_behaviours([self._flock.model], if_known=True)
        return self._restore, (saved, self._flock.max_threads, behaviours)

    def __repr__(self) -> str:
        model = self._flock.model
        box = ", ".join(f"{side:g}" for side in model.box)
        text = f"n={model.n} box=({box}) eta={model.eta:g} alpha={model.alpha:g}"
        text += f" rule={model.rule!r}"
        if model.behaviour:
            text += f" behaviour={model.behaviour}"
        return f"<Simulation {text} step={self.step}>"


def start_simulation(model: Model, seed: int, threads: int | None = None) -> Simulation:
    """A new run of a study, whose model is resolved already."""
    return _as_run_of_study(Flock(model, seed, threads))


def restore(saved: Snapshot, threads: int | None = None) -> Simulation:
    """A run of a study, which goes on from its snapshot."""
    return _as_run_of_study(_checkpoints.flock_from(saved, threads))


def _as_run_of_study(flock: Flock) -> Simulation:
    if flock.runner:
        flock.runner.in_study = True
    return Simulation._wrapping(flock)
