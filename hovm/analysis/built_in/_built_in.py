"""The observables that a study knows by name. To add one, write a function here.

`--help` lists them, so this module imports nothing heavy until one is called.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from hovm.analysis import structure

if TYPE_CHECKING:
    from pandas import Series

    from hovm.frame import Frame

BUILT_IN_OBSERVABLES: dict[str, Callable[[Any], Any]] = {}
# No user's function could ever have these names. Any other gives way to one of its name.
RESERVED_OBSERVABLES = ("polar", "nematic", "neighbours", "largest_cluster")
OF_TWO_PHASES = ("gas_density", "liquid_density", "liquid_share")  # they have no value in one
OBSERVABLE_GROUPS = {"coexistence": ("two_phases", *OF_TWO_PHASES, "bands")}


def _built_in(function: Callable[[Any], Any]) -> None:
    BUILT_IN_OBSERVABLES[function.__name__] = function


@_built_in
def polar(frame: "Frame") -> float:
    return structure.orders_of(frame)[0]


@_built_in
def nematic(frame: "Frame") -> float:
    return structure.orders_of(frame)[1]


@_built_in
def neighbours(frame: "Frame") -> float:
    return structure.mean_neighbours(frame)


@_built_in
def largest_cluster(frame: "Frame") -> float:
    return structure.sizes_of_clusters(frame, frame.radius).max() / frame.n


@_built_in
def two_phases(frame: "Frame") -> bool:
    return structure.phases_of(frame) is not None


@_built_in
def one_phase(frame: "Frame") -> bool:
    return structure.reading_of(frame).one_phase


@_built_in
def gas_density(frame: "Frame") -> float | None:
    return getattr(structure.phases_of(frame), "gas", None)


@_built_in
def liquid_density(frame: "Frame") -> float | None:
    return getattr(structure.phases_of(frame), "liquid", None)


@_built_in
def liquid_share(frame: "Frame") -> float | None:
    return getattr(structure.phases_of(frame), "share", None)


@_built_in
def bands(frame: "Frame") -> int:
    return getattr(structure.phases_of(frame), "bands", 0)


@_built_in
def profile(frame: "Frame") -> "Series":
    return structure.centred_profile(frame)["density"]


@_built_in
def order_profile(frame: "Frame") -> "Series":
    return structure.centred_profile(frame)["order"]


@_built_in
def nematic_profile(frame: "Frame") -> "Series":
    return structure.centred_profile(frame)["nematic_order"]


@_built_in
def structure_factor(frame: "Frame") -> "Series":
    return structure.structure_factor(frame).set_index("q")["density"]


@_built_in
def velocity_spectrum(frame: "Frame") -> "Series":
    return structure.structure_factor(frame).set_index("q")["velocity"]


@_built_in
def pair_correlation(frame: "Frame") -> "Series":
    return structure.pair_correlation(frame).set_index("distance")["g"]


@_built_in
def velocity_correlation(frame: "Frame") -> "Series":
    return structure.correlation_curve(frame)


@_built_in
def number_fluctuations(frame: "Frame") -> "Series":
    return structure.count_variances(frame)


@_built_in
def cluster_sizes(frame: "Frame") -> "Series":
    return structure.cluster_shares(frame)


@_built_in
def local_density(frame: "Frame") -> "Series":
    return structure.local_distribution(frame).groupby("density")["probability"].sum()


@_built_in
def local_order(frame: "Frame") -> "Series":
    return structure.local_distribution(frame).groupby("order")["probability"].sum()
