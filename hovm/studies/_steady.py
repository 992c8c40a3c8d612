"""steady: lengthen runs from two starts until they agree."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar

import pandas as pd

from hovm._support import PathLike
from hovm.analysis.series import DIFFER
from hovm.execution import Assignment, Workers, checked_shard, run_missing, share_of
from hovm.model import COMMON_SETTINGS, TIMES, check
from hovm.storage import FolderStore, Goal, Goals, Point, Store, Targets, open_store, run_seed
from hovm.studies import _rounds
from hovm.studies._cost import advise_if_long
from hovm.studies._kind import KINDS, StudyKind, takes_study
from hovm.studies._plan import plan
from hovm.studies._result import Result, published
from hovm.studies._rounds import Progress, end_of, follow, round_targets
from hovm.studies._summary import QUANTITIES, Runs

_FEWEST_REALIZATIONS = 4


def plan_goals(asked: Mapping[str, Any], out: PathLike | None) -> tuple[Assignment, Goals]:
    given = KINDS["steady"].checked(asked)
    goal = Goal(*(check(k, given.get(k)) for k in ("realizations", "tolerance", "max_steps")))
    if goal.realizations % 2 or goal.realizations < _FEWEST_REALIZATIONS:
        raise ValueError(
            f"realizations must be even and at least {_FEWEST_REALIZATIONS}, since half begin "
            f"from each start; not {goal.realizations}"
        )
    assignment, points = plan("steady", given, out)
    return replace(assignment, keep_states=True), {point.model: goal for point in points}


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


class Steady(StudyKind):
    name, adaptive, unit = "steady", True, "rounds of runs"
    settings = ("tolerance", "max_steps", "realizations", *COMMON_SETTINGS)
    defaults: ClassVar = {"realizations": 16}
    chooses = ("start", *TIMES)
    mixes_seeds = False  # the rounds follow each run by its number
    tables: ClassVar = {"approach": _rounds.approach}

    def plan(self, asked: Mapping[str, Any], out: PathLike | None) -> tuple[Assignment, Targets]:
        assignment, goals = plan_goals(asked, out)
        protocol = assignment.protocol
        store = Store(protocol) if out is None else FolderStore(Path(out), protocol)
        return assignment, most_rounds(store, goals)

    def steps_left(self, store: Store, point: Point, count: int) -> int:
        return store.missing(point, count) * point.t_sample  # each round goes on from the last

    def lacks(self, store: Store) -> Callable[[Point, int], bool]:
        unsettled = {point.model for point in follow(store, store.goals) if point.next_targets}
        return lambda point, _: point.model in unsettled

    def is_complete(self, store: Store) -> bool:
        return not any(point.next_targets for point in follow(store, store.goals))

    def lengths(self, store: Store) -> list[dict[str, Any]]:
        return [{k: vars(goal)[k] for k in self.settings[:2]} for goal in store.goals.values()]

    def reported_points(self, store: Store) -> tuple[Targets | None, dict[str, Any]]:
        points = follow(store, store.goals)
        return {k: v for point in points for k, v in point.last_targets.items()}, {
            "start": "random"
        }

    def summary(self, store: Store) -> pd.DataFrame:
        return _rounds.summarize(store)

    def reported_runs(self, store: Store) -> list[tuple[dict[str, Any], Runs]]:
        return _rounds.reported_runs(store)

    def histograms(self, store: Store) -> pd.DataFrame:
        return _rounds.histograms(store)

    def columns(self, summary: pd.DataFrame, observed: list[str]) -> list[str]:
        """With each start's own, for the order and whatever else differs between the starts."""
        differing = re.findall(rf"(\w+): {DIFFER}", "; ".join(summary["failed_tests"]))
        apart = ["order", *(name for name in observed if name in differing)] if differing else []
        branches = [f"{name}_{start}" for name in apart for start in _rounds.STARTS]
        return ["status", "steps", "relaxation_time", *QUANTITIES, *observed, *branches]


@takes_study
def steady(
    *,
    out: PathLike | None = None,
    threads: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
    shard: tuple[int, int] | str | None = None,
    **keywords: Any,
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
    assignment, goals = plan_goals(keywords, out)
    longest = most_rounds(Store(assignment.protocol), goals)
    workers = Workers(executor, threads, assignment.protocol, longest)
    advise_if_long(assignment.protocol, longest, workers, out, shard)
    with open_store(out, assignment.protocol, own := checked_shard(shard)) as store:
        # A point's rounds depend on all its runs, so shards divide whole points.
        whole = {Point(model, 0, 1): 1 for model in goals}
        if own:
            store.plan.array = own[1], whole
        store.declare({}, goals)
        share = share_of(assignment.protocol, whole, own)
        goals = {point.model: store.goals[point.model] for point in whole if share[point]}
        while True:
            points = follow(store, goals)
            for point in points:
                if point.rounds:
                    _drop_spent_states(store, point)
            if not (targets := {k: v for p in points for k, v in p.next_targets.items()}):
                break
            run_missing(store, targets, assignment, workers, progress)
        return published(store)
