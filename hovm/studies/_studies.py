"""The studies with a fixed grid: sweep, hysteresis and autocorr."""

from typing import Any

from hovm._files import PathLike
from hovm.studies._plan import Protocol, Targets, plan
from hovm.studies._result import Result, stored_transitions
from hovm.studies._scheduler import Workers, complete
from hovm.studies._store import open_store


def _run(
    planned: tuple[Protocol, Targets],
    out: PathLike | None,
    threads: int | None,
    executor: Any,
    progress: bool,
) -> Result:
    protocol, targets = planned
    workers = Workers(executor, threads, protocol, targets)
    with open_store(out, protocol) as store:
        complete(store, targets, workers, progress)
        result = Result(store, stored_transitions(store))
        store.publish("summary", result.summary)
        if protocol.ladder:
            store.publish("loop", result.loop)
    return result


def sweep(
    *,
    out: PathLike | None = None,
    threads: int | None = None,
    executor: Any = None,
    progress: bool = False,
    **keywords: Any,
) -> Result:
    """Measure <v_a>, chi and G at every combination of the keywords.

    Takes `eta` and the other model keywords. The numeric ones, `rule` and `start` may be a
    value, a list, or a range such as "1.4:1.8:0.02". A list in `box` is several squares and a
    tuple is one rectangle. Each point gets `realizations` (1000) runs of `t_eq` (10,000) steps
    and then `t_sample` (5,000) sampled ones, drawn from `seed` (0). `keep_series=True` stores
    the polarization at every sampled step.

    With `out`, runs are stored as they finish: calling again computes only what is missing,
    and the result holds the whole folder. `executor` is a Dask client or a
    concurrent.futures.Executor; without one, `threads` local cores do the work.
    """
    return _run(plan("sweep", keywords), out, threads, executor, progress)


def hysteresis(
    *,
    out: PathLike | None = None,
    threads: int | None = None,
    executor: Any = None,
    progress: bool = False,
    **keywords: Any,
) -> Result:
    """Step eta up through its values and back down, carrying the configuration on.

    Takes what `sweep` takes; t_eq and t_sample are spent at every value, each way. The summary
    gains `direction`, and `result.loop` has the loop's area and width.
    """
    return _run(plan("hysteresis", keywords), out, threads, executor, progress)


def autocorr(
    *,
    out: PathLike | None = None,
    threads: int | None = None,
    executor: Any = None,
    progress: bool = False,
    **keywords: Any,
) -> Result:
    """Measure the autocorrelation time of the polarization vector at every point.

    Takes what `sweep` takes, with fewer and longer runs by default: 8 of t_sample = 100,000.
    The summary gains tau, tau_err, tau_window and tau_reliable; `result.correlations` has C(t).
    """
    return _run(plan("autocorr", keywords), out, threads, executor, progress)
