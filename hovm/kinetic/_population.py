"""A finite sample of the well-mixed flock: a Simulation whose positions are drawn afresh."""

import numpy as np

from hovm.frame import Floats
from hovm.kinetic._points import Point
from hovm.simulation import Simulation

NO_FIELD = 1e-12  # below this strength the core keeps a particle's heading


class Population:
    """One replica. Its random numbers follow from `stream` alone, and not from the point.

    Attributes:
        sim: The particles, and the core that gives their field and their steps.
        rng: What scatters them.
    """

    def __init__(self, point: Point, size: int, stream: tuple[int, ...]) -> None:
        self.rng = np.random.default_rng(stream)
        seed = int(self.rng.integers(2**63))
        self.sim = Simulation(**vars(point), n=size, speed=0, seed=seed, threads=1)

    def random_positions(self) -> Floats:
        return self.rng.random((self.sim.n, self.sim.dim)) * self.sim.box

    def random_headings(self) -> Floats:
        vectors = self.rng.standard_normal((self.sim.n, self.sim.dim))
        return vectors / lengths(vectors)[:, None]

    def run(self, steps: int) -> Floats:
        """Take steps, each among new neighbours, and give the order after each."""
        orders = np.empty(steps)
        for step in range(steps):
            self.sim.set_state(self.random_positions())
            self.sim.advance(1)
            orders[step] = self.sim.order
        return orders

    def hold(self, order: float) -> Floats:
        """Bring the mean heading to this length, and give it.

        Headings are drawn again from the present ones, with weights linear in their component
        along the mean. That raises and lowers the order in the same way, so where the order is
        stationary the corrections cancel.
        """
        headings = self.sim.headings
        mean = headings.mean(axis=0)
        along = np.sum(headings * mean, axis=1) / np.linalg.norm(mean)
        tilt = (order - along.mean()) / max(along.var(), NO_FIELD)
        weights = np.maximum(1 + tilt * (along - along.mean()), 0)
        # Evenly spaced draws leave most particles as they are.
        draws = (np.arange(self.sim.n) + self.rng.random()) / self.sim.n
        cumulative = np.cumsum(weights)
        held = headings[np.searchsorted(cumulative, draws * cumulative[-1])]
        self.sim.set_state(headings=held)
        return held.mean(axis=0)

    def reverse(self, share: float) -> None:
        """Turn this share of the particles around."""
        headings = self.sim.headings
        chosen = self.rng.choice(self.sim.n, round(share * self.sim.n), replace=False)
        headings[chosen] *= -1
        self.sim.set_state(headings=headings)


def dots(first: Floats, second: Floats) -> Floats:
    """The scalar product of each row with its partner."""
    return np.einsum("ij,ij->i", first, second)


def lengths(vectors: Floats) -> Floats:
    return np.sqrt(dots(vectors, vectors))


def field_of(sim: Simulation, headings: Floats) -> tuple[Floats, Floats]:
    """The direction and the strength of each field. A heading stands in for a field of zero."""
    field = sim.alignment_field()
    strengths = lengths(field)
    absent = strengths < NO_FIELD
    field[absent] = headings[absent]
    strengths[absent] = 1
    return field / strengths[:, None], strengths
