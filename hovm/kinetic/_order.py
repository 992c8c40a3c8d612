"""The stationary order, from populations that take the model's own steps.

A decay can be too slow to see, so a flat curve is not enough. A state counts as stationary only if
it also attracts: replicas in which a few particles were turned around must rejoin the others.
"""

import math
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any

import numpy as np
import pandas as pd

from hovm._support import progress_bar
from hovm.analysis.stats import Finding, Mean, decide, welch
from hovm.frame import Floats
from hovm.kinetic._gain import SAMPLES, Response, response_of
from hovm.kinetic._points import POPULATION, Point, points_of
from hovm.kinetic._population import Population
from hovm.model import Parameter, check

_SHORTEST_ROUND = 16  # steps
MAX_STEPS = Parameter("max_steps", "count", 512, "most steps in which to settle", 32, 1e9)
_REPLICAS = 4  # that are left alone, and as many again that are disturbed
_STREAM = 1
_REVERSED_SHARE = 0.05  # which takes a tenth off the order
_TOLERANCE = 0.025  # of the order, for its drift and for what is left of the disturbance
_LARGEST_SCATTER = 0.1  # of the order. The floor of a finite population scatters by 0.4 or more.
_FEWEST_MEASURED_STEPS = 32


class Status(StrEnum):
    STATIONARY = "stationary"
    DISORDERED = "disordered"
    NOT_STATIONARY = "not stationary"
    UNRESOLVED = "unresolved"


@dataclass(frozen=True)
class Outcome:
    """The last columns of a row. `order` is NaN unless it is stationary, or 0."""

    order: float
    order_err: float
    status: str
    last_order: float
    steps: int


def _run(populations: list[Population], steps: int) -> Floats:
    """The orders, (replicas, steps)."""
    return np.array([population.run(steps) for population in populations])


def _is_above_floor(orders: Floats) -> bool:
    """Whether the order is far larger than its own fluctuations from step to step."""
    return bool(orders.std() <= _LARGEST_SCATTER * orders.mean())


def _reached_disorder(orders: Floats, size: int) -> bool:
    """Whether every replica has been as disordered as independent random headings are."""
    return bool(np.all(orders.min(axis=1) < 2 / math.sqrt(size)))


def _drift(orders: Floats) -> Finding:
    """Whether the later half of the steps differs from the earlier."""
    early, late = np.split(orders, 2, axis=1)
    change = Mean.over(late.mean(axis=1) - early.mean(axis=1))
    tolerance = _TOLERANCE * orders.mean()
    finding: Finding = decide(change.value, change.error, len(orders) - 1, matters=tolerance)
    return finding


def _has_settled(alone: Floats, disturbed: Floats) -> bool:
    """Whether both a drift and a lasting effect of the disturbance are excluded."""
    tolerance = _TOLERANCE * alone.mean()
    first = Mean.over(alone.mean(axis=1))
    second = Mean.over(disturbed.mean(axis=1))
    error, freedom = welch(first.error, _REPLICAS - 1, second.error, _REPLICAS - 1)
    gap = decide(first.value - second.value, error, freedom, matters=tolerance)
    drift = _drift(np.concatenate([alone, disturbed]))
    return gap is Finding.EXCLUDED and drift is Finding.EXCLUDED


def _measure(populations: list[Population], steps: int, taken: int) -> Outcome:
    """From further steps, since those that passed the tests were chosen for their small scatter."""
    orders = _run(populations, max(steps, _FEWEST_MEASURED_STEPS))
    mean = Mean.over(orders.mean(axis=1))
    value = float(mean.value)
    if not _is_above_floor(orders):
        return Outcome(math.nan, math.nan, Status.UNRESOLVED.value, value, taken)
    return Outcome(value, float(mean.error), Status.STATIONARY.value, value, taken)


def _rounds(max_steps: int) -> list[int]:
    """Lengths that double up to half of `max_steps`. Each divides into quarters."""
    lengths = []
    quarter = max_steps // 8
    while 4 * quarter >= _SHORTEST_ROUND:
        lengths.append(4 * quarter)
        quarter //= 2
    return lengths[::-1]


def _settle(point: Point, response: Response, size: int, max_steps: int, seed: int) -> Outcome:
    """Run rounds of doubling length, and judge the second half of each."""
    populations = [
        Population(point, size, (seed, _STREAM, replica)) for replica in range(2 * _REPLICAS)
    ]
    disorder_is_stable = response.instability(point.eta) is False
    taken = 0
    for steps in _rounds(max_steps):
        for population in populations[_REPLICAS:]:
            population.reverse(_REVERSED_SHARE)
        orders = _run(populations, steps)
        taken += steps
        alone, disturbed = np.split(orders[:, steps // 2 :], 2)
        last_order = float(alone[:, -1].mean())
        if disorder_is_stable and _reached_disorder(alone, size):
            return Outcome(0.0, 0.0, Status.DISORDERED.value, last_order, taken)
        if _is_above_floor(alone) and _has_settled(alone, disturbed):
            return _measure(populations, steps // 2, taken)
    status = Status.UNRESOLVED
    if _is_above_floor(alone) or _drift(orders[:, steps // 2 :]) is Finding.SHOWN:
        status = Status.NOT_STATIONARY
    return Outcome(math.nan, math.nan, status.value, last_order, taken)


def order(
    *,
    population: int = POPULATION.default,
    max_steps: int = MAX_STEPS.default,
    seed: int = 0,
    progress: bool | None = None,
    **model: Any,
) -> pd.DataFrame:
    """The stationary order of a well-mixed flock.

    >>> order(density=10, alpha=0.4, eta=[2, 3])

    Args:
        population: The particles in each of the independent replicas.
        max_steps: The most steps in which a point may settle.
        seed: Seed of all random numbers. All rows use the same ones.
        progress: Whether to show a bar. By default, only in a terminal or a notebook.
        **model: The model's keywords, each a value, a list or a range. It needs eta. Here
            `start` is "ordered" by default, and may be "random", or both.

    Returns:
        A row per point: its parameters, the mean number of `neighbours`, `order`, `order_err`,
        `status`, the `last_order` that the populations had, and the `steps` they took to settle.
        The status is "stationary"; "disordered", with an order of exactly 0; "not stationary",
        which needs more steps; or "unresolved", where the order cannot be told from the
        fluctuations of this population. With the last two, the order is NaN.
        "Stationary" rules out a drift, and a lasting effect of turning 5% of the particles
        around, to 2.5% of the order.
    """
    if model.get("eta") is None:
        raise ValueError("eta is needed: a value, a list, or a range such as '1:5:0.5'")
    if model.get("start") is None:
        model["start"] = "ordered"
    population = POPULATION.check(population)
    max_steps = MAX_STEPS.check(max_steps)
    seed = check("seed", seed)
    points = points_of(model, population)
    responses: dict[Point, Response] = {}
    rows = []
    with progress_bar(len(points), progress, "kinetic order") as bar:
        for point in points:
            family = replace(point, eta=0.0, start="random")
            if family not in responses:
                responses[family] = response_of(family, population, SAMPLES.default // 4, seed)
            outcome = _settle(point, responses[family], population, max_steps, seed)
            rows.append(point.columns() | vars(outcome))
            bar.update()
    return pd.DataFrame(rows)
