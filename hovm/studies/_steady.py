"""steady: lengthen runs from two starts until they agree."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar, Unpack

import pandas as pd

from hovm._support import PathLike
from hovm.execution import Assignment, Workers, checked_shard, realizations_of_shard, run_missing
from hovm.model import COMMON_SETTINGS, TIMES, check, with_start
from hovm.storage import (
    FolderStore,
    Goal,
    Goals,
    Point,
    Shard,
    Store,
    Targets,
    open_store,
    point_id,
)
from hovm.studies import _steady_tables
from hovm.studies._cost import advise_if_long
from hovm.studies._keywords import Keywords, SteadyKeywords
from hovm.studies._kind import KINDS, StudyKind, takes_study
from hovm.studies._plan import plan
from hovm.studies._publishing import published
from hovm.studies._result import Result
from hovm.studies._rounds import Progress, end_of, progress_of, round_targets
from hovm.studies._run_starts import remember_starts
from hovm.studies._runs import Row, Runs

_FEWEST_REALIZATIONS = 4


def plan_goals(asked: Mapping[str, Any], out: PathLike | None) -> tuple[Assignment, Goals]:
    given = KINDS["steady"].checked(asked)
    goal = Goal(
        realizations=check("realizations", given.get("realizations")),
        tolerance=check("tolerance", given.get("tolerance")),
        max_steps=check("max_steps", given.get("max_steps")),
    )
    if goal.realizations % 2 or goal.realizations < _FEWEST_REALIZATIONS:
        raise ValueError(
            f"realizations must be even and at least {_FEWEST_REALIZATIONS}, since half begin "
            f"from each start; not {goal.realizations}"
        )
    assignment, points = plan("steady", given, out)
    # A goal is for both starts, and its model has the default one.
    goals = {with_start(point.model, "random"): goal for point in points}
    return replace(assignment, keep_states=True), goals


def _with_stored(store: Store, goals: Goals) -> Goals:
    """A folder keeps the strictest goal that each point was ever given."""
    return {model: goal | store.goals.get(model, goal) for model, goal in goals.items()}


def most_rounds(store: Store, goals: Goals) -> Targets:
    """Every round that the goals could still need."""
    targets: Targets = {}
    for progress in progress_of(store, _with_stored(store, goals)):
        last_step = progress.goal.max_steps
        if not progress.next_targets:
            last_step = end_of(len(progress.rounds) - 1)
        round_number = 0
        while end_of(round_number) <= last_step:
            targets |= round_targets(progress.model, progress.goal, progress.starts, round_number)
            round_number += 1
    return targets


def _drop_spent_states(store: Store, progress: Progress) -> None:
    """The next round goes on from the end of the last, and needs no earlier state."""
    if not progress.rounds:
        return
    for point, count in progress.last_targets.items():
        for realization in range(count):
            seed = store.protocol.run_seed(point.model, realization)
            store.states.drop_before((point_id(point.model), seed), point.t_eq + point.t_sample)


def _declare_goals(store: Store, goals: Goals, shard: Shard | None) -> Goals:
    """Records the goals, and returns those of this shard as the store now has them.

    A point's rounds depend on all its runs, so shards divide whole points, each as if one run.
    """
    whole_points = {Point(model, t_eq=0, t_sample=1): 1 for model in goals}
    if shard:
        _, shard_count = shard
        store.plan.array = (shard_count, whole_points)
    store.declare({}, goals)
    dealt = realizations_of_shard(store.protocol, whole_points, shard)
    return {point.model: store.goals[point.model] for point in whole_points if dealt[point]}


class Steady(StudyKind):
    name = "steady"
    adaptive = True
    settings = ("tolerance", "max_steps", "realizations", "starts", *COMMON_SETTINGS)
    defaults: ClassVar = {"realizations": 16}
    chooses = ("start", *TIMES)
    mixes_seeds = False  # the rounds follow each run by its number
    tables: ClassVar = {"approach": _steady_tables.approach}

    def checked(self, asked: Mapping[str, Any]) -> Keywords:
        if "start" in asked:
            raise ValueError("steady chooses start itself: give the two to compare as starts")
        return super().checked(asked)

    def plan(self, asked: Mapping[str, Any], out: PathLike | None) -> tuple[Assignment, Targets]:
        assignment, goals = plan_goals(asked, out)
        if out is None:
            store = Store(assignment.protocol)
        else:
            store = FolderStore(Path(out), assignment.protocol)
        return assignment, most_rounds(store, goals)

    def steps_left(self, store: Store, point: Point, count: int) -> int:
        return store.missing(point, count) * point.t_sample  # each round goes on from the last

    def test_for_work_left(self, store: Store) -> Callable[[Point, int], bool]:
        every_progress = progress_of(store, store.goals)
        unsettled = {progress.model for progress in every_progress if progress.next_targets}
        return lambda point, realization: point.model in unsettled

    def is_complete(self, store: Store) -> bool:
        return not any(progress.next_targets for progress in progress_of(store, store.goals))

    def lengths(self, store: Store) -> dict[str, list[float]]:
        return {
            "tolerance": [goal.tolerance for goal in store.goals.values()],
            "max_steps": [goal.max_steps for goal in store.goals.values()],
        }

    def reported_points(self, store: Store) -> Targets:
        last_rounds: Targets = {}
        for progress in progress_of(store, store.goals):
            last_rounds |= progress.last_targets
        return last_rounds

    def summary(self, store: Store) -> pd.DataFrame:
        return _steady_tables.summarize(store)

    def reported_runs(self, store: Store) -> list[tuple[Row, Runs]]:
        return _steady_tables.reported_runs(store)

    def histograms(self, store: Store) -> pd.DataFrame:
        return _steady_tables.histograms(store)


@takes_study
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
    ranges as in `sweep`. `starts=("ordered", "slab")` compares any two starts instead.

    The summary's `status` is "steady"; or, at `max_steps`, "starts differ" (so far: they may yet
    meet), with the branches in `order_NAME` for each start; or "budget". `failed_tests`
    says which quantity failed which test. A larger `max_steps` or a smaller `tolerance` carries
    on in the same folder. `result.approach` shows the starts meeting.

    >>> result = steady(eta=[1.5, 1.6], tolerance=0.01, out="results-steady")

    Args:
        {keywords}
    """
    assignment, goals = plan_goals(keywords, out)
    longest = most_rounds(Store(assignment.protocol), goals)
    workers = Workers(executor, threads, assignment.protocol, longest)
    advise_if_long(assignment.protocol, longest, workers, out, shard)
    shard = checked_shard(shard)
    with open_store(out, assignment.protocol, shard) as store:
        remember_starts(store, assignment.functions)
        goals = _declare_goals(store, goals, shard)
        while True:
            next_rounds: Targets = {}
            for reached in progress_of(store, goals):
                _drop_spent_states(store, reached)
                next_rounds |= reached.next_targets
            if not next_rounds:
                return published(store)
            run_missing(store, next_rounds, assignment, workers, progress)
