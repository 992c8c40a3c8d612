"""The studies with a fixed grid: sweep, hysteresis and autocorr."""

from collections.abc import Mapping
from typing import Any, Unpack

from hovm._files import PathLike
from hovm._keywords import GridKeywords, takes_study
from hovm.execution import Workers, checked_shard, complete
from hovm.storage import open_store
from hovm.studies._cost import warn_if_long_and_unsaved
from hovm.studies._plan import checked_keywords, plan
from hovm.studies._result import Result, published


def _run(
    kind: str,
    keywords: Mapping[str, Any],
    out: PathLike | None,
    threads: int | None,
    executor: Any,
    progress: bool | None,
    shard: Any,
) -> Result:
    order, targets = plan(kind, checked_keywords(kind, keywords), out)
    protocol = order.protocol
    workers = Workers(executor, threads, protocol, targets)
    warn_if_long_and_unsaved(protocol, targets, workers, out)
    with open_store(out, protocol, own := checked_shard(shard)) as store:
        complete(store, targets, order, workers, progress, own)
        return published(store)


@takes_study(GridKeywords)
def sweep(
    *,
    out: PathLike | None = None,
    threads: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
    shard: tuple[int, int] | str | None = None,
    **keywords: Unpack[GridKeywords],
) -> Result:
    """Measure <v_a>, chi and G at every combination of the keywords.

    `eta` is needed. Each model keyword, `t_eq` and `t_sample` may be a value, a list, or a range
    such as "1.4:1.8:0.02". A list in `box` is several squares and a tuple is one rectangle.

    >>> result = sweep(eta="1.4:1.8:0.1", n=300, realizations=8, out="results")
    >>> result.plot()

    Args:
        {keywords}
    """
    return _run("sweep", keywords, out, threads, executor, progress, shard)


@takes_study(GridKeywords)
def hysteresis(
    *,
    out: PathLike | None = None,
    threads: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
    shard: tuple[int, int] | str | None = None,
    **keywords: Unpack[GridKeywords],
) -> Result:
    """Step eta up through its values and back down, carrying the configuration on.

    Keywords take lists and ranges as in `sweep`. t_eq and t_sample are spent at every value of
    eta, each way. The summary gains `direction`, and `result.loop` has the loop's area and width.

    Args:
        {keywords}
    """
    return _run("hysteresis", keywords, out, threads, executor, progress, shard)


@takes_study(GridKeywords)
def autocorr(
    *,
    out: PathLike | None = None,
    threads: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
    shard: tuple[int, int] | str | None = None,
    **keywords: Unpack[GridKeywords],
) -> Result:
    """Measure the autocorrelation time of the polarization vector at every point.

    Keywords take lists and ranges as in `sweep`. The summary gains tau, tau_err, tau_window and
    tau_reliable, and `result.correlations` has C(t).

    Args:
        {keywords}
    """
    return _run("autocorr", keywords, out, threads, executor, progress, shard)
