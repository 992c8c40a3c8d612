"""The factor by which one step multiplies a small polarization.

Headings with a small mean P have the density 1 + dim P.e, relative to uniform ones. So to first
order the new mean is P times E[e_i' . S_i], where e_i' is the new heading, S_i is the sum of the
old ones of i and its neighbours, and all those are uniform. The noise only shortens the mean of
e_i', by a factor that depends on nothing but eta and the field's strength.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq
from scipy.spatial import cKDTree

from hovm.analysis.stats import Finding, Mean, decide
from hovm.frame import Floats
from hovm.kinetic._noise import FULL_NOISE, angular_factor, vectorial_factor
from hovm.kinetic._points import Point
from hovm.kinetic._population import Population, dots
from hovm.model import Parameter
from hovm.simulation import Simulation

SAMPLES = Parameter("samples", "count", 2_000_000, "neighbourhoods to average over", 1e4, 1e11)
REPLICAS = 20
_STREAM = 0
_DRAWS_PER_SCATTER = 10  # of headings: counting the neighbours costs more than a field does

# Vectorial noise needs the field's strength, which is shared between the two nearest of these.
_LOG_SPACING = 0.01
_LOG_STRENGTHS = _LOG_SPACING * np.arange(-2800, 2801)
_VECTORIAL_ETAS = np.concatenate([[0], np.geomspace(1e-6, 1e12, 109)])


@dataclass(frozen=True)
class Response:
    """The linear response of disorder, as independent replicas have measured it.

    Attributes:
        point: Whose response it is. Its eta plays no part.
        strengths: Strengths of the field.
        weights: (replicas, strengths): the part of the gain that fields of each strength carry.
    """

    point: Point
    strengths: Floats
    weights: Floats

    def multipliers(self, eta: float) -> Floats:
        """Each replica's estimate of the factor per step. At eta = 0 that is the gain."""
        if self.point.noise == "vectorial":
            factors = vectorial_factor(self.strengths, eta, self.point.dim)
            return np.sum(self.weights * factors, axis=1)
        return self.weights.sum(axis=1) * angular_factor(eta, self.point.dim)

    def growth(self, eta: float) -> float:
        """|multiplier| - 1. Below -1 a polarization grows too, and changes sign at every step."""
        return abs(self.multipliers(eta).mean()) - 1

    def instability(self, eta: float) -> bool | None:
        """Whether a small polarization grows. None where the factor is within its error of 1."""
        growth = self.growth(eta)
        error = Mean.over(self.multipliers(eta)).error
        if decide(growth, error, REPLICAS - 1) is not Finding.SHOWN:
            return None
        return bool(growth > 0)

    @property
    def trial_etas(self) -> Floats:
        """Rising noises that bracket the threshold. At the last, disorder is stable."""
        if self.point.noise == "vectorial":
            return _VECTORIAL_ETAS
        return np.array([0, FULL_NOISE])

    def highest_root(self) -> float:
        """The highest noise at which the growth is 0. NaN if there is none."""
        etas = self.trial_etas
        growing = [index for index, eta in enumerate(etas) if self.growth(eta) > 0]
        if not growing:
            return math.nan
        return float(brentq(self.growth, etas[growing[-1]], etas[growing[-1] + 1]))

    def threshold(self) -> tuple[float, float]:
        """eta_c, and its error."""
        eta_c = self.highest_root()
        step = 1e-4 * eta_c
        slope = (self.growth(eta_c + step) - self.growth(eta_c - step)) / (2 * step)
        return eta_c, float(Mean.over(self.multipliers(eta_c)).error / abs(slope))

    def thresholds_of_replicas(self) -> list[float]:
        """Each replica's own eta_c. One that finds none gives the least stable noise."""
        thresholds = []
        for weights in self.weights:
            alone = replace(self, weights=weights[None, :])
            eta_c = alone.highest_root()
            if math.isnan(eta_c):
                eta_c = max(alone.trial_etas, key=alone.growth)
            thresholds.append(float(eta_c))
        return thresholds


def _neighbour_counts(point: Point, positions: Floats, box: tuple[float, ...]) -> Floats:
    """How many neighbours each particle has, itself included."""
    size = len(positions)
    if point.nearest:
        return np.full(size, point.nearest + 1.0)
    if point.voronoi:  # the additive field of parallel headings is their number
        counter = Simulation.from_state(
            positions, np.zeros(size), box=box, voronoi=True, alpha=1, dynamics="langevin",
            additive=True, threads=1,
        )  # fmt: skip
        return counter.alignment_field()[:, 0]
    pairs = cKDTree(positions, boxsize=box).query_pairs(point.radius, output_type="ndarray")
    return np.bincount(pairs.ravel(), minlength=size).astype(float) + 1


def _by_strength(strengths: Floats, values: Floats) -> Floats:
    """The sum of the values at each of _LOG_STRENGTHS, by linear interpolation."""
    nodes = len(_LOG_STRENGTHS)
    places = np.clip((np.log(strengths) - _LOG_STRENGTHS[0]) / _LOG_SPACING, 0, nodes - 2)
    below = places.astype(int)
    above_share = places - below
    sums = np.bincount(below, values * (1 - above_share), nodes)
    sums += np.bincount(below + 1, values * above_share, nodes)
    return sums.astype(float)


def _replica_weights(point: Point, size: int, draws: int, stream: tuple[int, ...]) -> Floats:
    """One row of `Response.weights`. Neighbours share headings, so only whole rows are
    independent."""
    population = Population(point, size, stream)
    weights = np.zeros(len(_LOG_STRENGTHS))
    for draw in range(draws):
        if draw % _DRAWS_PER_SCATTER == 0:
            population.scatter()
            counts = _neighbour_counts(point, population.positions.T, population.model.box)
        population.draw_headings()
        directions, strengths = population.field()
        weights += _by_strength(strengths, counts * dots(directions, population.local_means()))
    return weights / (draws * size)


def response_of(point: Point, population: int, samples: int, seed: int) -> Response:
    """Measure the response on at least so many neighbourhoods."""
    point = replace(point, eta=0.0, start="random")
    draws = math.ceil(samples / (REPLICAS * population))
    rows = [
        _replica_weights(point, population, draws, (seed, _STREAM, replica))
        for replica in range(REPLICAS)
    ]
    weights = np.array(rows)
    occurring = weights.any(axis=0)
    return Response(point, np.exp(_LOG_STRENGTHS[occurring]), weights[:, occurring])
