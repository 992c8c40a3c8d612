"""sweep: the same number of runs at every point of a grid."""

from collections.abc import Mapping
from typing import Any, Unpack

from hovm._support import PathLike
from hovm.execution import Workers, checked_shard, run_missing
from hovm.storage import open_store
from hovm.studies._cost import advise_if_long
from hovm.studies._keywords import SweepKeywords
from hovm.studies._kind import KINDS, StudyKind, takes_study
from hovm.studies._publishing import published
from hovm.studies._result import Result
from hovm.studies._run_starts import remember_starts


class Sweep(StudyKind):
    name = "sweep"


def run_grid(
    kind: str,
    keywords: Mapping[str, Any],
    out: PathLike | None,
    threads: int | None,
    executor: Any,
    progress: bool | None,
    shard: Any,
) -> Result:
    """Runs a study whose runs are all known from its keywords."""
    assignment, targets = KINDS[kind].plan(keywords, out)
    protocol = assignment.protocol
    workers = Workers(executor, threads, protocol, targets)
    advise_if_long(protocol, targets, workers, out, shard)
    shard = checked_shard(shard)
    with open_store(out, protocol, shard) as store:
        remember_starts(store, assignment.functions)
        run_missing(store, targets, assignment, workers, progress, shard)
        return published(store)


@takes_study
def sweep(
    *,
    out: PathLike | None = None,
    threads: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
    shard: tuple[int, int] | str | None = None,
    **keywords: Unpack[SweepKeywords],
) -> Result:
    """Measure <v_a>, chi and G at every combination of the keywords.

    `eta` is needed. Each model keyword, `t_eq` and `t_sample` may be a value, a list, or a range
    such as "1.4:1.8:0.02". A list in `box` is several squares and a tuple is one rectangle.

    >>> result = sweep(eta="1.4:1.8:0.1", n=300, realizations=8, out="results")
    >>> result.plot()

    Args:
        {keywords}
    """
    return run_grid("sweep", keywords, out, threads, executor, progress, shard)
