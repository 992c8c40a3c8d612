"""Simulation: a thin wrapper over the compiled core."""

from __future__ import annotations

import math
import secrets
import threading
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hovm import _core
from hovm._native import BYTES_PER_PARTICLE, crossings, threads_for
from hovm._support import (
    PathLike,
    Unavailable,
    read_archive,
    refuse_unknown,
    require_memory,
    write_archive,
)
from hovm.behaviours import (
    BehaviourRunner,
    pack_behaviours,
    rule_to_continue,
    speeds_of,
    unpack_behaviours,
    warn_of_faults,
    warn_of_no_effect,
    with_behaviour,
)
from hovm.frame import Floats, Frame, checked_particles, order_of
from hovm.model import (
    MODEL,
    Model,
    SimulationKeywords,
    adjust,
    as_columns,
    as_stored,
    changed_code,
    check,
    resolve,
    stored_model,
    takes_model,
    without_effect,
)

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

__all__ = ["Simulation"]

Snapshot = tuple[dict[str, Any], dict[str, Any]]  # a JSON header, and arrays
Memory = Mapping[str, Floats]
_REMEMBERED = "memory/"  # begins the names of those arrays
_SET_AT_BIRTH = ("n", "box", "density", "lx", "ly", "lz", "dim", "start")


class Simulation:
    """One flock. Any two of `n`, `box` and `density` give the third.

    >>> sim = Simulation(n=1000, density=10, eta=1.5, seed=1)
    >>> series = sim.run(100)
    """

    __slots__ = (
        "__weakref__", "_engine", "_host", "_images", "_images_from", "_lock", "_model", "_threads",
    )  # fmt: skip

    @takes_model(SimulationKeywords)
    def __init__(
        self,
        *,
        seed: int | None = None,
        threads: int | None = None,
        **model: Any,
    ) -> None:
        """Place the particles at random.

        Args:
            {keywords}
            seed: Seed of all random numbers. Without one it draws one, which `sim.seed` shows.
            threads: The most cores for one step. It never changes the result.
        """
        self._build(resolve(**with_behaviour(model)), seed, threads)
        if self._host:
            self._host.get_ready()
            warn_of_no_effect([self._model])

    def _build(
        self, model: Model, seed: int | None, threads: int | None, memory: Memory | None = None
    ) -> None:
        self._model = model
        self._threads = check("threads", threads)
        self._lock = threading.RLock()
        self._images: np.ndarray | None = None  # crossings of the box, from the first `frame` on
        self._images_from = 0
        seed = secrets.randbits(63) if seed is None else check("seed", seed)
        require_memory(model.n * BYTES_PER_PARTICLE, f"n = {model.n:,}")
        self._host = BehaviourRunner(model, memory) if model.behaviour else None
        self._engine = _core.make_engine(model, seed, self._host)
        self._engine.scatter_randomly(model.start == "ordered")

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
        places = checked_particles(positions, angles)[0]
        if all(keywords.get(name) is None for name in ("box", "density", "lx")):
            raise ValueError("box is needed: positions do not say how large the box is")
        for name, count in zip(("n", "dim"), places.shape, strict=True):
            if keywords.get(name) not in (None, count):
                raise ValueError(
                    f"{name} must be that of the positions, {count}, not {keywords[name]!r}"
                )
            keywords[name] = count
        sim = cls(**keywords)
        sim.set_state(places, angles=angles)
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
        if positions is None and directions is None and memory is None:
            raise ValueError("set_state needs positions, headings, angles or memory")
        if memory is not None and not (self._host and isinstance(memory, Mapping)):
            raise ValueError("memory must be a dict, for a flock whose behaviour declares it")
        if positions is not None and np.shape(positions) != (shape := (self.n, self.dim)):
            raise ValueError(f"positions must have the shape {shape}, not {np.shape(positions)}")
        with self._lock:
            state, ids = self._engine.get_state()
            old_places, old_headings = in_first_order(state, ids)
            new = Frame(
                old_places if positions is None else positions,  # type: ignore[arg-type]
                old_headings if directions is None else directions,  # type: ignore[arg-type]
                self.box,
                walls=self._model.walls or "",
            )
            if self._host and memory:
                self._host.set_memory(memory)
            # What was not given keeps its bits.
            if positions is not None:
                state[: self.dim] = new.positions[ids].T
            if directions is not None:
                state[self.dim :] = new.headings[ids].T
            self._engine.set_state(state, ids, self.step)
            if self._images is not None:
                self._images += crossings.crossed(self._model, old_places, self.positions)

    def update(self, **changes: Any) -> None:
        """Change parameters between runs. The particles, the step and the seed stay.

        >>> sim.update(speed=0.1, chirality=0.2)

        Args:
            **changes: Any keywords of `Simulation` that leave the particles and the box alone.
                A new `rule` or `alignment` brings its own choices, unless those are given too.
                A behaviour keeps the constants that are not given, and its memory.
        """
        refuse_unknown(changes, MODEL)
        for name, value in changes.items():
            if value is None and MODEL[name].default is not None:
                raise MODEL[name].refusal(None)
        with self._lock:
            old, new = self._model, _updated(self._model, dict(changes))
            differing = {name for name, value in vars(new).items() if value != vars(old)[name]}
            for name in sorted(differing & new.overridden):
                warnings.warn(f"{without_effect(name)}: change species instead", stacklevel=2)
            if differing <= {"eta", "alpha"}:
                self._engine.set_coupling(new.eta, new.alpha)
                if self._host and differing:
                    self._host.note_new_coupling()
            else:
                warn_of_no_effect([new], earlier=old)
                state, ids = self._engine.get_state()
                if old.precision == "fixed" != new.precision:
                    state[self.dim :] /= np.sqrt(np.square(state[self.dim :]).sum(axis=0))
                host = _next_host(old, new, memory_of(self))
                engine = _core.make_engine(new, self.seed, host)
                engine.set_state(state, ids, self.step)
                self._engine, self._host = engine, host
            self._model = new

    def __setattr__(self, name: str, value: Any) -> None:
        if name in ("positions", "headings", "angles"):
            raise AttributeError(f"{name} is a copy: use sim.set_state({name}=...)")
        if name in MODEL and name not in ("eta", "alpha", *_SET_AT_BIRTH):
            raise AttributeError(f"{name} cannot be assigned: use sim.update({name}={value!r:.40})")
        super().__setattr__(name, value)

    def run(self, steps: int) -> pd.DataFrame:
        """Take `steps` steps, and return a row after each: step, px, py (and pz) and order.

        Ctrl-C stops it at a whole step, from which the run can go on exactly.
        """
        steps = check("steps", steps)
        require_memory(64 * steps, f"a table of {steps:,} steps (advance() keeps none)")
        with self._lock:
            means = record(self, steps)
            return series_table(self.step, means[: self.dim], order_of(means, self.dim))

    def advance(self, steps: int) -> None:
        """Take `steps` steps without recording them."""
        with self._lock:
            self._take(check("steps", steps))

    def _take(self, steps: int, means: Floats | None = None) -> None:
        model, host, first = self._model, self._host, self.step
        if host and steps:
            host.get_ready()
        if self._images is None:
            self._run_engine(steps, means)
            return
        sure = steps if host else crossings.sure_steps(model)
        if host:  # which may move a particle by any amount, so the core adds up its way
            host.begin_counting_ways()
        before = self._configuration()
        while (done := self.step - first) < steps:
            count = min(max(sure, 1), steps - done)
            piece = None if means is None else np.empty((len(means), count))
            try:
                self._run_engine(count, piece)
            finally:  # also after Ctrl-C
                after = self._configuration()
                steering = (before if model.move == "old" else after)[1]
                if self.step > first + done:
                    ways = 0 if sure else crossings.one_step(model, steering)
                    ways = host.ways(self.step) if host else ways
                    self._images += crossings.crossed(model, before[0], after[0], ways)
            if means is not None:
                means[:, done : done + count] = piece
            before = after

    def _run_engine(self, steps: int, means: Floats | None) -> None:
        if self._host:
            self._host.run(self._engine, steps, self.threads, means)
        else:
            self._engine.run(steps, self.threads, means)

    def alignment_field(self) -> Floats:
        """u_i = alpha p_i + (1 - alpha) h_i now, with the shape (n, dim): the model's own field,
        from which a behaviour begins."""
        with self._lock:
            return self._engine.alignment_field(self.threads)

    def reseed(self, seed: int) -> None:
        """Draw all further noise from another `seed`, to branch copies from one state."""
        if seed is None:
            raise ValueError("seed must be a whole number, not None")
        with self._lock:
            self._engine.seed = check("seed", seed)

    @property
    def eta(self) -> float:
        """The noise. It may change between runs."""
        return self._model.eta

    @eta.setter
    def eta(self, value: float) -> None:
        self.update(eta=value)

    @property
    def alpha(self) -> float:
        """The share of pairwise alignment. It may change between runs."""
        return self._model.alpha

    @alpha.setter
    def alpha(self, value: float) -> None:
        self.update(alpha=value)

    @property
    def n(self) -> int:
        """The number of particles."""
        return self._model.n

    @property
    def dim(self) -> int:
        """2 or 3."""
        return self._model.dim

    @property
    def box(self) -> tuple[float, ...]:
        """The sides of the box."""
        return self._model.box

    @property
    def parameters(self) -> dict[str, Any]:
        """Every resolved parameter, named as in the tables. `Simulation` takes them back."""
        return as_columns(self._model)

    @property
    def seed(self) -> int:
        """The seed of its noise."""
        return self._engine.seed

    @property
    def threads(self) -> int:
        """The most threads that a step will use."""
        return 1 if self._host and self._host.in_python else threads_for(self.n, self._threads)

    @property
    def step(self) -> int:
        """Steps taken."""
        return self._engine.step

    @property
    def order(self) -> float:
        """v_a now: the length of the mean heading, or the nematic order if that was chosen."""
        with self._lock:
            return float(order_of(self._engine.mean_heading(), self.dim))

    @property
    def positions(self) -> Floats:
        """A copy of the positions, (n, dim) in [0, L), in the particles' first order.
        `set_state` changes them."""
        return self._configuration()[0]

    @property
    def headings(self) -> Floats:
        """A copy of the headings, (n, dim) unit vectors, in the particles' first order.
        `set_state` changes them."""
        return plain_frame(self).headings

    @property
    def angles(self) -> Floats:
        """In two dimensions, a copy of the headings as angles, (n,) in [-pi, pi].
        `set_state` changes them."""
        if self.dim == 3:
            raise Unavailable("a flock in three dimensions has no angles: use headings")
        return plain_frame(self).angles

    def _configuration(self) -> tuple[Floats, Floats]:
        with self._lock:
            return in_first_order(*self._engine.get_state())

    @property
    def frame(self) -> Frame:
        """The configuration now, which later steps do not change.

        From the first frame on, the simulation counts crossings of the box, so that later frames
        have `unwrapped` positions. That slows a fast flock in a small box a little.
        """
        with self._lock:
            images = images_of(self)
            counted = self.step > self._images_from or images.any()
            return plain_frame(self, images if counted else None)

    def to_frame(self) -> pd.DataFrame:
        """A row per particle: x, y, theta, vx, vy. In 3D z and vz stand for theta, and with
        species there is a column of them. A behaviour's memories follow, as memory_NAME.

        The velocity is speed × heading, without pushes, and per unit of time under Langevin
        dynamics. A speed that a behaviour sets is that of the last step. Before the first step,
        or the first since `update` changed more than eta and alpha, it is that of the next.
        """
        import pandas as pd

        with self._lock:
            frame = plain_frame(self)
            velocity = velocities(self, frame)
        columns = dict(zip("xyz", frame.positions.T, strict=False))
        columns |= {"theta": frame.angles} if self.dim == 2 else {}
        columns |= zip(("vx", "vy", "vz"), velocity.T, strict=False)
        columns |= {"species": frame.species} if self._model.species else {}
        return pd.DataFrame(columns | {f"memory_{k}": v for k, v in frame.memory.items()})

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
        saved, threads = read_archive(path, "simulation"), check("threads", threads)
        try:
            sim = cls._restore(saved, threads)
        except (KeyError, TypeError, ValueError) as error:
            raise ValueError(f"{path} cannot be loaded: {error}") from error
        if behaviour is not None:
            _refuse_another_behaviour(sim._model, behaviour, path)
        warn_of_faults(sim._model)
        return sim

    @classmethod
    def _restore(
        cls, saved: Snapshot, threads: int | None, rules: dict[str, bytes] | None = None
    ) -> Simulation:
        """Pickles name this method."""
        header, arrays = saved
        unpack_behaviours(rules or {})
        model = stored_model(header["model"])
        state = np.ascontiguousarray(arrays["state"], dtype=np.float64)
        ids = np.ascontiguousarray(arrays["ids"], dtype=np.int32)
        _check_state(model, state, ids)
        sim = cls.__new__(cls)
        memory = {
            k.removeprefix(_REMEMBERED): v for k, v in arrays.items() if k.startswith(_REMEMBERED)
        }
        sim._build(model, header["seed"], threads, memory)
        sim._engine.set_state(state, ids, check("steps", header["step"]))
        if sim._host and "speeds" in arrays:
            sim._host.stored_speeds = arrays["speeds"].astype(np.float64).reshape(model.n)
        if "images" in arrays:
            sim._images = arrays["images"].astype(np.int64).reshape(model.n, model.dim)
            sim._images_from = header["images_from"]
        return sim

    def __reduce__(self) -> tuple[Any, ...]:
        return self._restore, (
            snapshot(self),
            self._threads,
            pack_behaviours([self._model], if_known=True),
        )

    def __repr__(self) -> str:
        box = ", ".join(f"{side:g}" for side in self.box)
        behaviour = f"behaviour={self._model.behaviour} " if self._host else ""
        return (
            f"<Simulation n={self.n} box=({box}) eta={self.eta:g} alpha={self.alpha:g} "
            f"rule={self._model.rule!r} {behaviour}step={self.step}>"
        )


# What the rest of hovm needs of a Simulation, beyond what users do.


def start_simulation(model: Model, seed: int, threads: int | None = None) -> Simulation:
    """A new flock of a model that is resolved already."""
    sim = Simulation.__new__(Simulation)
    sim._build(model, seed, threads)
    return _as_run_of_study(sim)


def _as_run_of_study(sim: Simulation) -> Simulation:
    if sim._host:
        sim._host.in_study = True
    return sim


def model_of(sim: Simulation) -> Model:
    return sim._model


def plain_frame(sim: Simulation, images: np.ndarray | None = None) -> Frame:
    """The frame, without setting the simulation to count crossings."""
    with sim._lock:
        (positions, headings), step, model = sim._configuration(), sim.step, sim._model
        memory = memory_of(sim)
    return Frame(
        positions, box=model.box, step=step, radius=model.radius, headings=headings,
        species=crossings.species_of(model), walls=model.walls or "",
        unwrapped=None if images is None else positions + images * model.box,
        top_speed=math.inf if model.behaviour else float(crossings.strides(model).max()),
        memory=memory,
    )  # fmt: skip


def memory_of(sim: Simulation) -> dict[str, Floats]:
    return sim._host.memory(sim.step) if sim._host else {}


def images_of(sim: Simulation) -> np.ndarray:
    """Each particle's crossings of the box since the first call, which starts their counting."""
    with sim._lock:
        if sim._images is None:
            sim._images, sim._images_from = np.zeros((sim.n, sim.dim), np.int64), sim.step
        return sim._images.copy()


def record(sim: Simulation, steps: int) -> Floats:
    """Take steps, and return what `order_of` needs after each: P first, (components, steps)."""
    means = np.empty((sim._engine.components, steps))
    with sim._lock:
        sim._take(steps, means)
    return means


def snapshot(sim: Simulation) -> Snapshot:
    with sim._lock:
        state, ids = sim._engine.get_state()
        header = {"model": as_stored(sim._model), "seed": sim.seed, "step": sim.step}
        arrays = {"state": state, "ids": ids}
        arrays |= {_REMEMBERED + name: values for name, values in memory_of(sim).items()}
        speeds = sim._host.speeds(sim.step) if sim._host else None
        if speeds is not None:
            arrays["speeds"] = speeds
        if sim._images is None:
            return header, arrays
        return header | {"images_from": sim._images_from}, arrays | {"images": sim._images.copy()}


def restore(saved: Snapshot, threads: int | None = None) -> Simulation:
    return _as_run_of_study(Simulation._restore(saved, threads))


def velocities(sim: Simulation, frame: Frame) -> Floats:
    """As `Simulation.to_frame` defines them. The frame is the simulation's present one."""
    with sim._lock:
        return speeds_of(sim._model, sim._engine, sim._host)[:, None] * frame.headings


def series_table(last_step: int, polarization: Floats, order: Floats) -> pd.DataFrame:
    import pandas as pd

    step = np.arange(last_step - len(order), last_step) + 1
    components = dict(zip(("px", "py", "pz"), polarization, strict=False))
    return pd.DataFrame({"step": step, **components, "order": order})


def in_first_order(state: Floats, ids: NDArray[np.int32]) -> tuple[Floats, Floats]:
    """Positions and headings, from the core's storage order."""
    rows, dim = np.empty(state.shape[::-1]), len(state) // 2
    rows[ids] = state.T
    return rows[:, :dim].copy(), rows[:, dim:]


def _updated(old: Model, changes: dict[str, Any]) -> Model:
    now = as_columns(old) | {"box": old.box}
    for name in [name for name in _SET_AT_BIRTH if name in changes]:
        value, own = (MODEL[name].check(v) for v in (changes.pop(name), now[name]))
        if own not in (value, value * old.dim if name == "box" and value else value):
            raise ValueError(
                f"{name} cannot change in a running flock: make a new one with "
                "Simulation.from_state, and give it a seed of its own"
            )
    new = adjust(old, **with_behaviour(changes, old))
    ends = [[kind.end for kind in model.kinds] for model in (old, new)]
    if old.species and new.species and ends[0] != ends[1]:
        raise ValueError(
            "the shares of the species cannot change in a running flock, since particles would "
            "change their species: keep the shares, or update to species=None first"
        )
    return new


def _next_host(old: Model, new: Model, memory: Memory) -> BehaviourRunner | None:
    """Another behaviour takes over those memories that it declares too."""
    if not new.behaviour:
        return None
    if new.behaviour_code == old.behaviour_code:
        return BehaviourRunner(new, memory)
    host = BehaviourRunner(new)
    host.set_memory({name: memory[name] for name in memory.keys() & host.memory(0).keys()})
    host.get_ready()
    return host


def _refuse_another_behaviour(stored: Model, behaviour: Any, path: PathLike) -> None:
    rule = rule_to_continue(behaviour, [stored])
    name = rule.name if rule else None
    if name != stored.behaviour:
        raise ValueError(f"the behaviour of {path} is {stored.behaviour}, not {name}")
    if rule and rule.code != stored.behaviour_code:
        raise ValueError(
            f"{path} was made by another version of the behaviour {name}: "
            f"{changed_code(stored.behaviour_code or '', rule.code)}. Undo that to "
            f"go on. To branch off, load it without, and use sim.update(behaviour={name}), or on "
            "the command line `run --init` with another --out"
        )


def _check_state(model: Model, state: Floats, ids: NDArray[np.int32]) -> None:
    """The core indexes memory with these values, and checks none of them."""
    if state.shape != (2 * model.dim, model.n) or ids.shape != (model.n,):
        raise ValueError(f"it does not hold {model.n} particles")
    positions, headings = state[: model.dim], state[model.dim :]
    if not (positions.min() >= 0 and np.all(positions.max(axis=1) < model.box)):
        raise ValueError("a position is outside the box")
    lengths = np.linalg.norm(headings, axis=0)
    if not np.abs(lengths - 1).max() < (1e-4 if model.precision == "fixed" else 1e-9):
        raise ValueError("a heading is not a unit vector")
    if ids.min() < 0 or ids.max() >= model.n or not np.bincount(ids, minlength=model.n).all():
        raise ValueError("the particle ids are not a permutation")
