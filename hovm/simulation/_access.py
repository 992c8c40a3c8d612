"""What the rest of hovm needs of a Simulation, beyond what users do."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from hovm.behaviours import speeds_of
from hovm.frame import Floats, Frame
from hovm.model import Model
from hovm.simulation import _checkpoints
from hovm.simulation._checkpoints import Snapshot
from hovm.simulation._crossings import current_images, take_steps
from hovm.simulation._flock import Images
from hovm.simulation._orders import OrderStop, take_recorded_steps

if TYPE_CHECKING:
    from hovm.simulation import Simulation


def snapshot(sim: Simulation) -> Snapshot:
    with sim._lock:
        return _checkpoints.snapshot_of(sim._flock)


def model_of(sim: Simulation) -> Model:
    return sim._flock.model


def memory_of(sim: Simulation) -> dict[str, Floats]:
    return sim._flock.memory()


def frame_without_counting(sim: Simulation, images: Images | None = None) -> Frame:
    """The frame, without setting the simulation to count crossings of the box."""
    with sim._lock:
        return sim._flock.frame(images)


def images_of(sim: Simulation) -> Images:
    """Each particle's crossings of the box since the first call, which starts their counting."""
    with sim._lock:
        return current_images(sim._flock)


def record_means(sim: Simulation, steps: int) -> Floats:
    """Take steps, and return the means that `order_of` takes, with a column for each step."""
    means = np.empty((sim._flock.engine.components, steps))
    with sim._lock:
        take_steps(sim._flock, steps, means)
    return means


def record_orders(
    sim: Simulation,
    steps: int,
    *,
    stop: OrderStop | None = None,
    etas: Floats | None = None,
    alphas: Floats | None = None,
) -> Floats:
    """Take steps, and return `sim.order` after each. The array ends early where `stop` holds.

    `etas[k]` and `alphas[k]` hold for step k of these, and the model keeps the last that it took.
    A value that `update` would refuse is refused before any step.
    """
    with sim._lock:
        return take_recorded_steps(sim._flock, steps, stop, etas, alphas)


def velocities(sim: Simulation, frame: Frame) -> Floats:
    """As `Simulation.to_frame` defines them. The frame is the simulation's present one."""
    flock = sim._flock
    with sim._lock:
        speeds = speeds_of(flock.model, flock.engine, flock.runner)
    return speeds[:, None] * frame.headings
