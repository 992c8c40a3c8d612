"""Divides a study's runs among shards, which never talk to each other."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from hovm.model import Parameter
from hovm.storage import Point, Protocol, Shard, Targets

Share = dict[Point, range]  # the realizations of each point that one writer runs
_PART = Parameter("each number in shard", "count", None, "", 0, 1e5)
_VORONOI_AS_NEIGHBOURS = 500
_NEIGHBOURS_PER_OVERHEAD = 15  # about so many cost as much as the rest of a particle's step


def checked_shard(given: Any) -> Shard | None:
    if given is None:
        return None
    parts = given.split("/") if isinstance(given, str) else given
    if not isinstance(parts, list | tuple) or len(parts) != 2 or None in parts:
        raise ValueError(
            f"shard must be (index, count), or on the command line 3/16; not {given!r}"
        )
    index, count = (
        _PART.parse(part) if isinstance(part, str) else _PART.check(part) for part in parts
    )
    if index is None or count is None or index >= count:
        raise ValueError(f"shards count from 0, so there is no shard {index} among {count}")
    return index, count


def _cost(protocol: Protocol, point: Point) -> float:
    model = point.model
    within = min(math.pi * model.density * model.radius**model.dim, model.n)
    neighbours = _VORONOI_AS_NEIGHBOURS if model.voronoi else model.nearest or within
    return model.n * protocol.steps(point) * (_NEIGHBOURS_PER_OVERHEAD + neighbours)


def _dealt(protocol: Protocol, targets: Targets, count: int) -> Iterator[tuple[Point, np.ndarray]]:
    """Each point, costliest first, with each shard's first realization of it. Realizations are
    dealt round, beginning with the shards that have least to do."""
    loads = np.zeros(count)
    for point in sorted(targets, key=lambda point: (-_cost(protocol, point), point.key)):
        firsts = np.argsort(np.argsort(loads, kind="stable"))
        loads += _cost(protocol, point) * (firsts < targets[point] % count)
        yield point, firsts


def share_of(protocol: Protocol, targets: Targets, shard: Shard | None) -> Share:
    if shard is None:
        return {point: range(count) for point, count in targets.items()}
    index, count = shard
    dealt = _dealt(protocol, targets, count)
    return {point: range(firsts[index], targets[point], count) for point, firsts in dealt}


def owners(protocol: Protocol, targets: Targets, count: int) -> Iterator[tuple[Point, int, int]]:
    """Each run's point, realization and shard."""
    for point, firsts in _dealt(protocol, targets, count):
        shards = np.argsort(firsts).tolist()
        yield from ((point, k, shards[k % count]) for k in range(targets[point]))
