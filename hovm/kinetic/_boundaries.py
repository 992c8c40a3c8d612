"""The two values of alpha at which the phase diagram changes its kind."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from hovm._support import progress_bar
from hovm.frame import Floats
from hovm.kinetic._crossing import Crossing, Search, highest_crossing
from hovm.kinetic._gain import REPLICAS, SAMPLES, response_of
from hovm.kinetic._points import POPULATION, Point, points_of, refuse_chosen
from hovm.kinetic._population import Population, dots
from hovm.model import Parameter, check

HELD_ORDER = Parameter("held_order", "real", 0.3, "the order that is tried at eta_c", 0.05, 0.5)
_STREAM = 2
_STEPS_TO_RELAX = 8
_HELD_PER_SAMPLE = 2  # particle steps, since a step's factor scatters more than the gain does


def held_factor(population: Population, order: float, steps: int) -> float:
    """The factor by which a step multiplies the order, in a population that is held at it."""
    factors = []
    for _ in range(_STEPS_TO_RELAX + steps):
        population.hold(order)
        before = population.polarization
        population.step()
        factors.append(dots(population.polarization, before) / dots(before, before))
    return float(np.mean(factors[_STEPS_TO_RELAX:]))


@dataclass(frozen=True)
class _Diagram:
    """The two measures along alpha, for one value of every other parameter."""

    point: Point
    size: int
    held_order: float
    seed: int

    def stability(self, alpha: float, samples: int) -> Floats:
        """1 - |multiplier|, at the noise where disorder is least stable."""
        response = response_of(replace(self.point, alpha=alpha), self.size, samples, self.seed)
        eta = max(response.trial_etas, key=response.growth)
        multipliers = response.multipliers(eta)
        return 1 - multipliers * np.sign(multipliers.mean())

    def excess(self, alpha: float, samples: int) -> Floats:
        """At eta_c, by how much the held order's factor exceeds 1.

        Each replica runs at its own estimate of eta_c, so their scatter includes that error.
        """
        point = replace(self.point, alpha=alpha, start="random")
        response = response_of(point, self.size, samples, self.seed)
        steps = math.ceil(_HELD_PER_SAMPLE * samples / (REPLICAS * self.size))
        factors = []
        for replica, eta_c in enumerate(response.thresholds_of_replicas()):
            stream = (self.seed, _STREAM, replica)
            population = Population(replace(point, eta=eta_c), self.size, stream)
            factors.append(held_factor(population, self.held_order, steps))
        return np.abs(factors) - 1

    def first_order(self, stable: Crossing, samples: int) -> Crossing:
        """It is sought only where there is a threshold."""
        if stable.search is Search.AT_NO_ALPHA:
            return highest_crossing(self.excess, 0, samples)
        if stable.search is Search.FOUND:
            return highest_crossing(self.excess, stable.alpha, samples)
        return Crossing(Search.CANNOT_TELL)


def boundaries(
    *,
    held_order: float = HELD_ORDER.default,
    samples: int = SAMPLES.default,
    population: int = POPULATION.default,
    seed: int = 0,
    progress: bool | None = None,
    **model: Any,
) -> pd.DataFrame:
    """The alpha below which disorder is always stable, and the highest where order outlives eta_c.

    >>> boundaries(density=10)

    The transition is first-order if some finite order still grows at eta_c. One order is tried,
    so the result is a lower bound on the alpha at which the transition turns first-order.

    Args:
        held_order: The order that is tried, from 0.05 to 0.5.
        samples: How many neighbourhoods to average over. Errors fall as its square root.
        population: The particles in each of the independent replicas.
        seed: Seed of all random numbers. All rows use the same ones.
        progress: Whether to show a bar. By default, only in a terminal or a notebook.
        **model: The model's keywords without alpha and eta, each a value, a list or a range.

    Returns:
        A row per point: its parameters, `neighbours`, `held_order`, and `alpha_stable` and
        `alpha_first_order` with `_err`. The columns `always_stable` and `first_order` say how each
        search ended: "found", or else with NaN "at no alpha tried", "up to alpha = 1" or
        "cannot tell".
    """
    chosen = ("alpha", "eta", "start")
    refuse_chosen(model, chosen, "boundaries")
    held_order = HELD_ORDER.check(held_order)
    samples = SAMPLES.check(samples)
    population = POPULATION.check(population)
    seed = check("seed", seed)
    points = points_of(model, population)
    rows = []
    with progress_bar(2 * len(points), progress, "kinetic boundaries") as bar:
        for point in points:
            diagram = _Diagram(point, population, held_order, seed)
            stable = highest_crossing(diagram.stability, 0, samples)
            bar.update()
            first_order = diagram.first_order(stable, samples)
            bar.update()
            found = {
                "held_order": held_order,
                "alpha_stable": stable.alpha,
                "alpha_stable_err": stable.error,
                "always_stable": stable.search.value,
                "alpha_first_order": first_order.alpha,
                "alpha_first_order_err": first_order.error,
                "first_order": first_order.search.value,
            }
            rows.append(point.columns(without=chosen) | found)
    return pd.DataFrame(rows)
