"""From a user's keywords to the points of the theory, and from a point to its table row."""

import itertools
import math
from dataclasses import dataclass
from typing import Any

from hovm._support import refuse_unknown
from hovm.model import MAX_POINTS, MODEL, Keywords, Model, Parameter, as_columns, resolve

# A parameter that none of these lists names is refused away from its default, as a new one will be.
SERVED = (
    "density", "dim", "radius", "nearest", "voronoi", "rule", "triads", "triad_weight", "terms",
    "noise", "alpha", "eta", "start",
)  # fmt: skip
GIVE_THE_DENSITY = ("n", "box", "lx", "ly", "lz")
WITHOUT_EFFECT = ("speed", "move", "precision", "reduction")
ACCEPTED = (*SERVED, *GIVE_THE_DENSITY, *WITHOUT_EFFECT)

POPULATION = Parameter("population", "count", 10_000, "particles in each replica", 1000, 1e7)
_LEAST_PER_NEIGHBOUR = 20  # particles of the population


@dataclass(frozen=True)
class Point:
    """The parameters that a well-mixed flock depends on, which are those of SERVED."""

    density: float
    dim: int
    radius: float
    nearest: int | None
    voronoi: bool
    rule: str
    triads: str
    triad_weight: float
    terms: str | None
    noise: str
    alpha: float
    eta: float
    start: str

    @property
    def neighbours(self) -> float:
        """M, the mean number of neighbours other than the particle itself."""
        if self.nearest:
            return float(self.nearest)
        if self.voronoi:
            return 6.0  # by Euler's formula
        if self.dim == 3:
            return 4 / 3 * math.pi * self.radius**3 * self.density
        return math.pi * self.radius**2 * self.density

    def columns(self, without: tuple[str, ...] = ()) -> Keywords:
        """The first columns of its row, spelled as in the tables of studies."""
        spelled = as_columns(resolve(**vars(self)))
        spelled["density"] = self.density
        columns = {name: spelled[name] for name in SERVED if name not in without}
        columns["neighbours"] = self.neighbours
        return columns


def _refuse_unserved(keywords: Keywords) -> None:
    """Before any model is resolved, so that no behaviour's file is run."""
    defaults = resolve().defaults
    for name, given in keywords.items():
        if name in ACCEPTED:
            continue
        for value in MODEL[name].values(given):
            if value is not None and value != defaults[name]:
                raise ValueError(
                    f"the kinetic theory does not serve {name}={value!r:.60}: leave it out, or "
                    "simulate that model at a high speed"
                )


def _point_of(model: Model) -> Point:
    return Point(**{name: getattr(model, name) for name in SERVED})


def points_of(keywords: Keywords, population: int) -> list[Point]:
    """Every distinct combination of the keywords' values, for replicas of that population."""
    refuse_unknown(keywords, MODEL)
    _refuse_unserved(keywords)
    axes = {
        name: MODEL[name].values(given)
        for name, given in keywords.items()
        if name in ACCEPTED and given is not None
    }
    for name in WITHOUT_EFFECT:
        if len(axes.pop(name, ())) > 1:
            raise ValueError(f"a well-mixed flock does not depend on {name}: give at most one")
    count = math.prod(len(values) for values in axes.values())
    if count > MAX_POINTS:
        raise ValueError(f"the grid has {count:,} points; the limit is {MAX_POINTS:,}")

    points = []
    for chosen in itertools.product(*axes.values()):
        given = dict(zip(axes, chosen, strict=True))
        points.append(_point_of(_resolved(given, population)))
    for point in points:
        _refuse_crowded(point, population)
    return list(dict.fromkeys(points))


def _resolved(given: dict[str, Any], population: int) -> Model:
    """Without a size of the user's, the population's stands in, which bounds `nearest`."""
    if any(given.get(name) for name in GIVE_THE_DENSITY):
        return resolve(**given)
    return resolve(**(given | {"n": population}))


def _refuse_crowded(point: Point, population: int) -> None:
    needed = math.ceil(_LEAST_PER_NEIGHBOUR * point.neighbours)
    if population < needed:
        raise ValueError(
            f"a population of {population:,} is too small for {point.neighbours:,.0f} neighbours "
            f"a particle: give population={needed} or more"
        )


def refuse_chosen(keywords: Keywords, names: tuple[str, ...], function: str) -> None:
    """Refuse the keywords that the function finds, or has no use for."""
    for name in names:
        if keywords.get(name) is not None:
            raise ValueError(f"kinetic.{function} takes no {name}: leave it out")
