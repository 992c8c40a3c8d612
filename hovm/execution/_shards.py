"""Divides a study's runs among shards, which never talk to each other."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from hovm.model import Parameter
from hovm.storage import Point, Protocol, Shard, Targets

Realizations = dict[Point, range]  # those of each point that one writer runs
_SHARD_NUMBER = Parameter("each number in shard", "count", None, "", 0, 1e5)
# Stored shards were dealt by these weights, so they stay even when the core gets faster.
_VORONOI_AS_NEIGHBOURS = 500  # a tessellation weighs as much as so many neighbours
_NEIGHBOURS_PER_OVERHEAD = 15  # about so many cost as much as the rest of a particle's step


def _checked_number(given: Any) -> Any:
    if isinstance(given, str):
        return _SHARD_NUMBER.parse(given)
    return _SHARD_NUMBER.check(given)


def checked_shard(given: Any) -> Shard | None:
    """The index and the count, from a pair of numbers or from text such as "3/16"."""
    if given is None:
        return None
    parts = given.split("/") if isinstance(given, str) else given
    if not isinstance(parts, list | tuple) or len(parts) != 2 or None in parts:
        raise ValueError(
            f"shard must be (index, count), or on the command line 3/16; not {given!r}"
        )
    index = _checked_number(parts[0])
    count = _checked_number(parts[1])
    if index is None or count is None or index >= count:
        raise ValueError(f"shards count from 0, so there is no shard {index} among {count}")
    return index, count


def _cost(protocol: Protocol, point: Point) -> float:
    """The rough time of one run, in units of one neighbour's part in one particle's step.

    It decides which shard gets which run, so it must be the same on every machine.
    """
    model = point.model
    neighbours: float
    if model.voronoi:
        neighbours = _VORONOI_AS_NEIGHBOURS
    elif model.nearest:
        neighbours = model.nearest
    else:
        neighbours = min(math.pi * model.density * model.radius**model.dim, model.n)
    return model.n * protocol.steps(point) * (_NEIGHBOURS_PER_OVERHEAD + neighbours)


def _deal(
    protocol: Protocol, targets: Targets, shard_count: int
) -> Iterator[tuple[Point, list[int]]]:
    """Each point, costliest first, with the order in which the shards get its realizations.

    They are dealt round like cards, beginning with the shard that has least to do. Whole rounds
    load all shards alike, so only the last, incomplete one counts towards the loads.
    """
    loads = np.zeros(shard_count)
    for point in sorted(targets, key=lambda point: (-_cost(protocol, point), point.key)):
        shards_in_turn = np.argsort(loads, kind="stable")
        left_over = targets[point] % shard_count
        loads[shards_in_turn[:left_over]] += _cost(protocol, point)
        yield point, shards_in_turn.tolist()


def realizations_of_shard(
    protocol: Protocol, targets: Targets, shard: Shard | None
) -> Realizations:
    """The runs that fall to one shard, or all of them if there are no shards."""
    if shard is None:
        return {point: range(count) for point, count in targets.items()}
    index, count = shard
    realizations: Realizations = {}
    for point, shards_in_turn in _deal(protocol, targets, count):
        first = shards_in_turn.index(index)
        realizations[point] = range(first, targets[point], count)
    return realizations


def shard_of_each_run(
    protocol: Protocol, targets: Targets, count: int
) -> Iterator[tuple[Point, int, int]]:
    """Each run's point and realization, and which of `count` shards it falls to."""
    for point, shards_in_turn in _deal(protocol, targets, count):
        for realization in range(targets[point]):
            yield point, realization, shards_in_turn[realization % count]
