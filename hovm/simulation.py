"""Simulation: a thin wrapper over the compiled core."""

from __future__ import annotations

import math
import secrets
import threading
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hovm import _core, _machine
from hovm._files import PathLike, read_archive, write_archive
from hovm._parameters import check
from hovm.frame import Floats, Frame, checked_particles
from hovm.model import Model, adjust, as_columns, resolve, restore

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

__all__ = ["Simulation"]

Snapshot = tuple[dict[str, Any], dict[str, Any]]  # a JSON header, and arrays


class Simulation:
    """One flock in a periodic box.

    Takes the model keywords: n, box or density, eta, alpha, speed, radius, rule, triads, move,
    triad_weight, start, noise, nearest, precision and reduction. Without a `seed` it draws one,
    which `sim.seed` shows. `threads` never changes the result.

    >>> sim = Simulation(n=1000, density=10, eta=1.5, seed=1)
    >>> series = sim.run(100)
    """

    # Without slots, `sim.speed = 1` would succeed and change nothing.
    __slots__ = ("__weakref__", "_engine", "_lock", "_model", "_threads")

    def __init__(
        self, *, seed: int | None = None, threads: int | None = None, **model: Any
    ) -> None:
        self._build(resolve(**model), seed, threads)

    @classmethod
    def _start(cls, model: Model, seed: int, threads: int | None) -> Simulation:
        sim = cls.__new__(cls)
        sim._build(model, seed, threads)
        return sim

    def _build(self, model: Model, seed: int | None, threads: int | None) -> None:
        self._model = model
        self._threads = check("threads", threads)
        self._lock = threading.RLock()
        seed = secrets.randbits(63) if seed is None else check("seed", seed)
        _machine.require_memory(model.n * _machine.BYTES_PER_PARTICLE, f"n = {model.n:,}")
        self._engine = _core.make_engine(model, seed, _machine.instruction_set())
        self._engine.scatter_randomly(model.start == "ordered")

    @classmethod
    def from_state(cls, positions: ArrayLike, angles: ArrayLike, **keywords: Any) -> Simulation:
        """Start from positions (n, 2), which are wrapped into the box, and angles (n,)."""
        xy, theta = checked_particles(positions, angles)
        if keywords.get("box") is None and keywords.get("density") is None:
            raise ValueError("box is needed: positions do not say how large the box is")
        if (n := keywords.pop("n", len(xy))) != len(xy):
            raise ValueError(f"n must be the number of positions, {len(xy)}, not {n!r}")
        sim = cls(n=n, **keywords)
        x, y = Frame(xy, theta, sim.box).positions.T
        state = np.array([x, y, np.cos(theta), np.sin(theta)])
        sim._engine.set_state(state, np.arange(n, dtype=np.int32), 0)
        return sim

    def run(self, steps: int) -> pd.DataFrame:
        """Take steps, and return a row after each: step, px, py and order = |(px, py)|.

        Ctrl-C stops it at a whole step, from which the run can go on exactly.
        """
        steps = check("steps", steps)
        _machine.require_memory(64 * steps, f"a table of {steps:,} steps (advance() keeps none)")
        with self._lock:
            px, py = self._polarizations(steps)
            return series_table(self.step, px, py)

    def advance(self, steps: int) -> None:
        """Take steps without recording them."""
        with self._lock:
            self._engine.run(check("steps", steps), self.threads)

    def _polarizations(self, steps: int) -> Floats:
        polarization = np.empty((2, steps))
        with self._lock:
            self._engine.run(steps, self.threads, polarization)
        return polarization

    def alignment_field(self) -> Floats:
        """u_i = alpha p_i + (1 - alpha) h_i now, with the shape (n, 2)."""
        with self._lock:
            return self._engine.alignment_field(self.threads)

    def reseed(self, seed: int) -> None:
        """Draw all further noise from another seed, to branch copies from one state."""
        if seed is None:
            raise ValueError("seed must be a whole number, not None")
        with self._lock:
            self._engine.seed = check("seed", seed)

    def _adjust(self, name: str, value: float) -> None:
        if value is None:
            raise ValueError(f"{name} must be a number, not None")
        with self._lock:
            model = adjust(self._model, **{name: value})
            self._engine.set_coupling(model.eta, model.alpha)
            self._model = model

    @property
    def eta(self) -> float:
        """The noise. It may change between runs."""
        return self._model.eta

    @eta.setter
    def eta(self, value: float) -> None:
        self._adjust("eta", value)

    @property
    def alpha(self) -> float:
        """The share of pairwise alignment. It may change between runs."""
        return self._model.alpha

    @alpha.setter
    def alpha(self, value: float) -> None:
        self._adjust("alpha", value)

    @property
    def n(self) -> int:
        return self._model.n

    @property
    def box(self) -> tuple[float, float]:
        return self._model.lx, self._model.ly

    @property
    def parameters(self) -> dict[str, Any]:
        """Every resolved parameter, named as in the result tables."""
        return as_columns(self._model)

    @property
    def seed(self) -> int:
        return self._engine.seed

    @property
    def threads(self) -> int:
        """The most threads that a step will use."""
        return _machine.threads_for(self.n, self._threads)

    @property
    def step(self) -> int:
        """Steps taken."""
        return self._engine.step

    @property
    def order(self) -> float:
        """v_a now: the length of the mean heading."""
        with self._lock:
            return float(order_of(*self._engine.polarization()))

    @property
    def positions(self) -> Floats:
        """A copy of the positions, (n, 2) in [0, L), in the particles' first order."""
        return self._configuration()[0]

    @property
    def angles(self) -> Floats:
        """A copy of the headings, (n,) in [-pi, pi], in the particles' first order."""
        return self._configuration()[1]

    def _configuration(self) -> tuple[Floats, Floats]:
        with self._lock:
            (x, y, c, s), ids = self._engine.get_state()
        positions, angles = np.empty((self.n, 2)), np.empty(self.n)
        positions[ids, 0], positions[ids, 1], angles[ids] = x, y, np.arctan2(s, c)
        return positions, angles

    def _frame(self) -> Frame:
        with self._lock:
            return Frame(*self._configuration(), self.box, self.step, self._model.radius)

    def to_frame(self) -> pd.DataFrame:
        """A row per particle: x, y, theta, vx, vy."""
        import pandas as pd

        positions, theta = self._configuration()
        (x, y), speed = positions.T, self._model.speed
        vx, vy = speed * np.cos(theta), speed * np.sin(theta)
        return pd.DataFrame({"x": x, "y": y, "theta": theta, "vx": vx, "vy": vy})

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the flock, coloured by heading. Short for `hovm.plot.snapshot(sim)`."""
        from hovm.plot import snapshot

        return snapshot(self, ax)

    def save(self, path: PathLike) -> None:
        """Write a checkpoint from which `Simulation.load` continues to the last bit."""
        write_archive(path, "simulation", *self._snapshot())

    @classmethod
    def load(cls, path: PathLike, *, threads: int | None = None) -> Simulation:
        snapshot, threads = read_archive(path, "simulation"), check("threads", threads)
        try:
            return cls._restore(snapshot, threads)
        except (KeyError, TypeError, ValueError) as error:
            raise ValueError(f"{path} cannot be loaded: {error}") from error

    def _snapshot(self) -> Snapshot:
        with self._lock:
            state, ids = self._engine.get_state()
            header = {"model": dict(vars(self._model)), "seed": self.seed, "step": self.step}
        return header, {"state": state, "ids": ids}

    @classmethod
    def _restore(cls, snapshot: Snapshot, threads: int | None) -> Simulation:
        header, arrays = snapshot
        model = restore(header["model"])
        state = np.ascontiguousarray(arrays["state"], dtype=np.float64)
        ids = np.ascontiguousarray(arrays["ids"], dtype=np.int32)
        _check_state(model, state, ids)
        sim = cls._start(model, header["seed"], threads)
        sim._engine.set_state(state, ids, check("steps", header["step"]))
        return sim

    def __reduce__(self) -> tuple[Any, ...]:
        return self._restore, (self._snapshot(), self._threads)

    def __repr__(self) -> str:
        lx, ly = self.box
        return (
            f"<Simulation n={self.n} box=({lx:g}, {ly:g}) eta={self.eta:g} alpha={self.alpha:g} "
            f"rule={self._model.rule!r} step={self.step}>"
        )


def order_of(px: ArrayLike, py: ArrayLike) -> Floats:
    # Not hypot, whose last bit depends on the platform.
    return np.minimum(np.sqrt(np.square(px) + np.square(py)), 1.0)


def series_table(last_step: int, px: Floats, py: Floats) -> pd.DataFrame:
    import pandas as pd

    step = np.arange(last_step - len(px), last_step) + 1
    return pd.DataFrame({"step": step, "px": px, "py": py, "order": order_of(px, py)})


def _check_state(model: Model, state: Floats, ids: NDArray[np.int32]) -> None:
    """The core indexes memory with these values, and checks none of them."""
    if state.shape != (4, model.n) or ids.shape != (model.n,):
        raise ValueError(f"it does not hold {model.n} particles")
    x, y, c, s = state
    if not (x.min() >= 0 and y.min() >= 0 and x.max() < model.lx and y.max() < model.ly):
        raise ValueError("a position is outside the box")
    lengths = np.hypot(c, s)
    if not (math.isclose(lengths.min(), 1) and math.isclose(lengths.max(), 1)):
        raise ValueError("a heading is not a unit vector")
    if ids.min() < 0 or ids.max() >= model.n or not np.bincount(ids, minlength=model.n).all():
        raise ValueError("the particle ids are not a permutation")
