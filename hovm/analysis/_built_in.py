"""The observables that a study knows by name. To add one, write a function here.

`--help` lists them, so this module imports nothing heavy until one is called.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from hovm import analysis

if TYPE_CHECKING:
    from hovm.frame import Frame

BUILT_IN_OBSERVABLES: dict[str, Callable[[Any], float]] = {}


def _built_in(function: Callable[[Any], float]) -> None:
    BUILT_IN_OBSERVABLES[function.__name__] = function


@_built_in
def polar(frame: "Frame") -> float:
    return analysis.orders_of(frame)[0]


@_built_in
def nematic(frame: "Frame") -> float:
    return analysis.orders_of(frame)[1]


@_built_in
def neighbours(frame: "Frame") -> float:
    return analysis.mean_neighbours(frame)


@_built_in
def largest_cluster(frame: "Frame") -> float:
    return analysis.cluster_sizes(frame)["size"].max() / frame.n
