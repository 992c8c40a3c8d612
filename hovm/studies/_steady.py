"""steady: lengthen runs from two starts until they agree."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Unpack

from hovm._files import PathLike
from hovm._keywords import SteadyKeywords, takes_study
from hovm._parameters import TIMES, check
from hovm.execution import Order, Workers, checked_shard, complete, share_of
from hovm.storage import Goal, Goals, Point, Store, Targets, open_store, run_seed
from hovm.studies._cost import warn_if_long_and_unsaved
from hovm.studies._plan import checked_keywords, plan
from hovm.studies._result import Result, published
from hovm.studies._rounds import Progress, end_of, follow, round_targets

_FEWEST_REALIZATIONS = 4


def plan_goals(asked: Mapping[str, Any], out: PathLike | None) -> tuple[Order, Goals]:
    if chosen := [name for name in ("start", *TIMES) if name in asked]:
        raise ValueError(f"steady chooses {chosen[0]} itself: give tolerance or max_steps")
    given = checked_keywords("steady", asked)
    goal = Goal(*(check(k, given.get(k)) for k in ("realizations", "tolerance", "max_steps")))
    if goal.realizations % 2 or goal.realizations < _FEWEST_REALIZATIONS:
        raise ValueError(
            f"realizations must be even and at least {_FEWEST_REALIZATIONS}, since half begin "
            f"from each start; not {goal.realizations}"
        )
    order, points = plan("steady", given, out)
    return replace(order, keep_states=True), {point.model: goal for point in points}


def _with_stored(store: Store, goals: Goals) -> Goals:
    """A folder keeps the strictest goal that each point was ever given."""
    return {model: goal | store.goals.get(model, goal) for model, goal in goals.items()}


def most_rounds(store: Store, goals: Goals) -> Targets:
    """Every round that the goals could still need."""
    targets: Targets = {}
    for progress in follow(store, _with_stored(store, goals)):
        limit = (
            progress.goal.max_steps if progress.next_targets else end_of(len(progress.rounds) - 1)
        )
        number = 0
        while end_of(number) <= limit:
            targets |= round_targets(progress.model, progress.goal, number)
            number += 1
    return targets


def _drop_spent_states(store: Store, progress: Progress) -> None:
    for point, runs in progress.last_targets.items():
        for realization in range(runs):
            seed = run_seed(store.protocol.seed, point.model, realization)
            store.states.drop_before((point.key[0], seed), point.t_eq + point.t_sample)


@takes_study(SteadyKeywords)
def steady(
    *,
    out: PathLike | None = None,
    threads: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
    shard: tuple[int, int] | str | None = None,
    **keywords: Unpack[SteadyKeywords],
) -> Result:
    """Measure each point in its steady state, however long that takes to reach.

    Half the realizations start at random and half in order. Their length doubles from round to
    round, and the first half is dropped, until the two starts agree in every reported quantity,
    nothing drifts, and the error of every order is within `tolerance`. Keywords take lists and
    ranges as in `sweep`.

    The summary's `status` is "steady"; or, at `max_steps`, "starts differ" (so far: they may yet
    meet), with the branches in `order_random` and `order_ordered`; or "budget". `failed_tests`
    says which quantity failed which test. A larger `max_steps` or a smaller `tolerance` carries
    on in the same folder. `result.approach` shows the starts meeting.

    >>> result = steady(eta=[1.5, 1.6], tolerance=0.01, out="results-steady")

    Args:
        {keywords}
    """
    order, goals = plan_goals(keywords, out)
    longest = most_rounds(Store(order.protocol), goals)
    workers = Workers(executor, threads, order.protocol, longest)
    warn_if_long_and_unsaved(order.protocol, longest, workers, out)
    with open_store(out, order.protocol, own := checked_shard(shard)) as store:
        # A point's rounds depend on all its runs, so shards divide whole points.
        whole = {Point(model, 0, 1): 1 for model in goals}
        if own:
            store.plan.array = own[1], whole
        store.declare({}, goals)
        share = share_of(order.protocol, whole, own)
        goals = {point.model: store.goals[point.model] for point in whole if share[point]}
        while True:
            points = follow(store, goals)
            for point in points:
                if point.rounds:
                    _drop_spent_states(store, point)
            if not (targets := {k: v for p in points for k, v in p.next_targets.items()}):
                break
            complete(store, targets, order, workers, progress)
        return published(store)
