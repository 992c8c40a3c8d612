"""Prepared starts, to use by name or to copy.

A start is a function `f(sim, rng)`. It gets a flock that is scattered at random, and arranges it
with `sim.set_state`.

>>> hovm.sweep(eta=1.5, start=["slab", droplet(radius=1), droplet(radius=2)])
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial, wraps
from typing import Any

import numpy as np

import hovm

__all__ = ["adjustable", "droplet", "slab"]


def adjustable(start: Callable[..., None]) -> Callable[..., Any]:
    """Decorates a start, so that `start(radius=2)` is that start with this keyword."""

    @wraps(start)
    def run_or_adjust(*sim_and_rng: Any, **keywords: Any) -> Any:
        if not sim_and_rng:
            return partial(run_or_adjust, **keywords)
        if not isinstance(sim_and_rng[0], hovm.Simulation):
            raise ValueError(f"give the numbers of {start.__name__} by name")
        return start(*sim_and_rng, **keywords)

    return run_or_adjust


@adjustable
def slab(
    sim: hovm.Simulation, rng: np.random.Generator, *, width: float = 0.2, share: float = 0.7
) -> None:
    """A dense band that lies across the middle of the box and heads along x, in a gas.

    Args:
        sim: The flock.
        rng: The source of random numbers.
        width: The band's width, as a share of the box's side along x.
        share: The share of the particles that are in the band.
    """
    if not (0 < width < 1 and 0 < share <= 1):
        raise ValueError("width and share must lie between 0 and 1")
    in_band = rng.permutation(sim.n) < round(share * sim.n)
    across = rng.random(sim.n)
    from_rear_of_band = np.where(in_band, width * across, width + (1 - width) * across)
    positions = sim.positions
    positions[:, 0] = (from_rear_of_band + (1 - width) / 2) % 1 * sim.box[0]
    headings = sim.headings
    headings[in_band] = np.eye(sim.dim)[0]
    sim.set_state(positions, headings)


@adjustable
def droplet(
    sim: hovm.Simulation, rng: np.random.Generator, *, radius: float = 2.0, gathered: float = 0.0
) -> None:
    """A flock that heads along x, but for a disc or ball in the middle, which runs against it.

    Args:
        sim: The flock.
        rng: The source of random numbers.
        radius: The droplet's radius, in the same unit as the box.
        gathered: The share of all particles that are first moved into it, to make it denser.
    """
    if not 0 < radius <= min(sim.box) / 2:
        raise ValueError(f"radius must be above 0, and at most half the box, {min(sim.box) / 2:g}")
    if not 0 <= gathered <= 1:
        raise ValueError("gathered must lie between 0 and 1")
    middle = np.array(sim.box) / 2
    count = round(gathered * sim.n)
    directions = rng.normal(size=(count, sim.dim))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    distances = radius * rng.random((count, 1)) ** (1 / sim.dim)
    positions = sim.positions
    positions[rng.choice(sim.n, count, replace=False)] = middle + distances * directions

    inside = np.linalg.norm(positions - middle, axis=1) <= radius
    headings = np.zeros((sim.n, sim.dim))
    headings[:, 0] = np.where(inside, -1, 1)
    sim.set_state(positions, headings)
