"""A finite sample of the well-mixed flock: the core's engine, with positions drawn afresh.

It drives the engine itself, since the checks of `Simulation.set_state` cost more than a step.
Vectors have a column per particle, as in the core.
"""

import numpy as np

from hovm import _core
from hovm.frame import Floats
from hovm.kinetic._points import Point
from hovm.model import resolve

_NO_FIELD = 1e-12  # below this strength the core keeps a particle's heading
_LEAST_VARIANCE = 1e-12
_THREADS = 1


class Population:
    """One replica. Its random numbers follow from `stream` alone, and not from the point.

    Attributes:
        model: The parameters of a flock of this size.
        positions: (dim, size).
        headings: (dim, size).
    """

    def __init__(self, point: Point, size: int, stream: tuple[int, ...]) -> None:
        self.model = resolve(**vars(point), n=size, speed=0)
        self._rng = np.random.default_rng(stream)
        self._ids = np.arange(size, dtype=np.int32)
        self._engine = _core.make_engine(self.model, int(self._rng.integers(2**63)), None)
        self.scatter()
        if point.start == "random":
            self.draw_headings()
        else:
            self.headings = np.zeros((point.dim, size))
            self.headings[0] = 1

    @property
    def polarization(self) -> Floats:
        return self.headings.mean(axis=1)

    def scatter(self) -> None:
        """Draw new uniform positions."""
        sides = np.array(self.model.box)[:, None]
        self.positions = sides * self._rng.random((self.model.dim, self.model.n))

    def draw_headings(self) -> None:
        """Draw new uniform headings."""
        vectors = self._rng.standard_normal((self.model.dim, self.model.n))
        self.headings = vectors / _lengths(vectors)

    def _load(self) -> None:
        state = np.concatenate([self.positions, self.headings])
        self._engine.set_state(state, self._ids, self._engine.step)

    def _field(self, alpha: float) -> Floats:
        self._engine.set_coupling(self.model.eta, alpha)
        self._load()
        field = self._engine.alignment_field(_THREADS)
        self._engine.set_coupling(self.model.eta, self.model.alpha)
        return field.T

    def local_means(self) -> Floats:
        """The mean heading of each particle and its neighbours, which is the pairwise field."""
        return self._field(alpha=1)

    def field(self) -> tuple[Floats, Floats]:
        """The direction and the strength of each field. A heading stands in for a field of zero."""
        field = self._field(self.model.alpha)
        field = np.where(_lengths(field) < _NO_FIELD, self.headings, field)
        strengths = _lengths(field)
        return field / strengths, strengths

    def step(self) -> None:
        """Take one of the model's steps, among new neighbours."""
        self.scatter()
        self._load()
        self._engine.run(1, _THREADS, None)
        state, _ = self._engine.get_state()  # in a new order, which the next scatter forgets
        self.headings = state[self.model.dim :]

    def run(self, steps: int) -> Floats:
        """Take steps, and give the order after each."""
        orders = np.empty(steps)
        for index in range(steps):
            self.step()
            orders[index] = _lengths(self.polarization)
        return orders

    def hold(self, order: float) -> None:
        """Bring the polarization to this length.

        Headings are drawn again from the present ones, with weights linear in their component
        along the mean. That raises and lowers the order in the same way, so where the order is
        stationary the corrections cancel.
        """
        size = self.model.n
        mean = self.polarization
        along = dots(self.headings, mean[:, None]) / _lengths(mean)
        tilt = (order - along.mean()) / max(along.var(), _LEAST_VARIANCE)
        weights = np.maximum(1 + tilt * (along - along.mean()), 0)
        cumulative = np.cumsum(weights)
        # Evenly spaced draws leave most particles as they are.
        draws = (np.arange(size) + self._rng.random()) / size
        chosen = np.searchsorted(cumulative, draws * cumulative[-1])
        self.headings = self.headings.take(chosen, axis=1)

    def reverse(self, share: float) -> None:
        """Turn this share of the particles around."""
        size = self.model.n
        chosen = self._rng.choice(size, round(share * size), replace=False)
        self.headings[:, chosen] *= -1


def dots(first: Floats, second: Floats) -> Floats:
    """The scalar product of each column with its partner."""
    return np.sum(first * second, axis=0)


def _lengths(vectors: Floats) -> Floats:
    return np.sqrt(dots(vectors, vectors))
