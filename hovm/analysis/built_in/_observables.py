"""The observables that a study knows by name. To add one, write a function here.

`--help` lists them, so this module imports nothing heavy until one is called.
"""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from hovm.analysis import structure

if TYPE_CHECKING:
    from pandas import Series

    from hovm.frame import Frame

# It takes a frame, or a frame and its origin, and gives a number, None, or a curve as a Series.
Observable = Callable[..., Any]

# `_built_in` fills these three, by the observable's name.
BUILT_IN_OBSERVABLES: dict[str, Observable] = {}
BUILT_IN_BOUNDS: dict[str, tuple[float, float]] = {}
SUPERSEDED: dict[str, tuple[str, ...]] = {}

# A user's function may not have one of these names. With any other name, it replaces the built-in.
RESERVED_OBSERVABLES = ("polar", "nematic", "neighbours", "largest_cluster")
OF_TWO_PHASES = ("gas_density", "liquid_density", "liquid_share")  # they have no value in one
OF_TWO_FRAMES = frozenset({"msd", "heading_correlation", "neighbour_retention"})  # for evolve
OBSERVABLE_GROUPS = {"coexistence": ("two_phases", *OF_TWO_PHASES, "bands")}


_FRACTION = (0, 1)
_NOT_NEGATIVE = (0, math.inf)
_COSINE = (-1, 1)

_INVENTS_A_BAND = "shifted each frame to its own noise, which invents a band"
_MISSES_PHASES = "missed faint and slanted bands"


def _built_in(
    bounds: tuple[float, float] | None = None, superseded: tuple[str, ...] = ()
) -> Callable[[Observable], Observable]:
    """A decorator that registers a function of a frame as an observable, under its name.

    Args:
        bounds: The least and the greatest possible value, which limit its intervals.
        superseded: The fault of each earlier estimator, oldest first. Whoever changes the
            estimator adds an entry, so that runs stored before the change get a warning.
    """

    def register(function: Observable) -> Observable:
        name = function.__name__
        BUILT_IN_OBSERVABLES[name] = function
        if bounds is not None:
            BUILT_IN_BOUNDS[name] = bounds
        if superseded:
            SUPERSEDED[name] = superseded
        return function

    return register


def revision_of(built_in: str) -> int:
    """How often this observable's estimator has been replaced."""
    return len(SUPERSEDED.get(built_in, ()))


@_built_in(bounds=_FRACTION)
def polar(frame: "Frame") -> float:
    return structure.orders_of(frame).polar


@_built_in(bounds=_FRACTION)
def nematic(frame: "Frame") -> float:
    return structure.orders_of(frame).nematic


@_built_in(bounds=_NOT_NEGATIVE)
def neighbours(frame: "Frame") -> float:
    return structure.mean_neighbours(frame)


@_built_in(bounds=_FRACTION)
def largest_cluster(frame: "Frame") -> float:
    return structure.sizes_of_clusters(frame, frame.radius).max() / frame.n


@_built_in(bounds=_FRACTION, superseded=(_MISSES_PHASES,))
def two_phases(frame: "Frame") -> bool:
    return structure.phases_of(frame) is not None


@_built_in(bounds=_FRACTION)
def one_phase(frame: "Frame") -> bool:
    return structure.reading_of(frame).one_phase


@_built_in(bounds=_NOT_NEGATIVE, superseded=(_MISSES_PHASES,))
def gas_density(frame: "Frame") -> float | None:
    phases = structure.phases_of(frame)
    if phases is None:
        return None
    return phases.gas


@_built_in(bounds=_NOT_NEGATIVE, superseded=(_MISSES_PHASES,))
def liquid_density(frame: "Frame") -> float | None:
    phases = structure.phases_of(frame)
    if phases is None:
        return None
    return phases.liquid


@_built_in(bounds=_FRACTION, superseded=(_MISSES_PHASES,))
def liquid_share(frame: "Frame") -> float | None:
    phases = structure.phases_of(frame)
    if phases is None:
        return None
    return phases.share


@_built_in(bounds=_NOT_NEGATIVE, superseded=(_MISSES_PHASES,))
def bands(frame: "Frame") -> int:
    phases = structure.phases_of(frame)
    if phases is None:
        return 0
    return phases.bands


@_built_in(bounds=_NOT_NEGATIVE, superseded=(_INVENTS_A_BAND,))
def profile(frame: "Frame") -> "Series":
    return structure.centred_profile(frame)["density"]


@_built_in(bounds=_COSINE, superseded=(_INVENTS_A_BAND,))
def order_profile(frame: "Frame") -> "Series":
    return structure.centred_profile(frame)["order"]


@_built_in(bounds=_COSINE)
def nematic_profile(frame: "Frame") -> "Series":
    return structure.centred_profile(frame)["nematic_order"]


@_built_in(bounds=_NOT_NEGATIVE)
def structure_factor(frame: "Frame") -> "Series":
    return structure.structure_factor(frame).set_index("q")["density"]


@_built_in(bounds=_NOT_NEGATIVE)
def velocity_spectrum(frame: "Frame") -> "Series":
    return structure.structure_factor(frame).set_index("q")["velocity"]


@_built_in(bounds=_NOT_NEGATIVE)
def pair_correlation(frame: "Frame") -> "Series":
    return structure.pair_correlation(frame).set_index("distance")["g"]


@_built_in()
def velocity_correlation(frame: "Frame") -> "Series":
    return structure.correlation_curve(frame)


@_built_in(bounds=_NOT_NEGATIVE)
def number_fluctuations(frame: "Frame") -> "Series":
    return structure.count_variances(frame)


@_built_in(bounds=_FRACTION)
def cluster_sizes(frame: "Frame") -> "Series":
    return structure.cluster_shares(frame)


@_built_in(bounds=_FRACTION)
def local_density(frame: "Frame") -> "Series":
    return structure.local_distribution(frame).groupby("density")["probability"].sum()


@_built_in(bounds=_FRACTION)
def local_order(frame: "Frame") -> "Series":
    return structure.local_distribution(frame).groupby("order")["probability"].sum()


@_built_in(bounds=_NOT_NEGATIVE)
def msd(frame: "Frame", origin: "Frame") -> float:
    return structure.squared_displacement(frame, origin)


@_built_in(bounds=_COSINE)
def heading_correlation(frame: "Frame", origin: "Frame") -> float:
    return structure.heading_correlation(frame, origin)


@_built_in(bounds=_FRACTION)
def neighbour_retention(frame: "Frame", origin: "Frame") -> float | None:
    return structure.neighbour_retention(frame, origin)
