"""The rounds of `steady`, and how far each point has come.

Round k is an ordinary point of a sweep that waits until the end of round k - 1 and samples as
long again. Everything here follows from the stored runs, so a resumed study retraces its path.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from hovm.analysis.built_in import OF_TWO_PHASES
from hovm.analysis.series import (
    EIGHTHS,
    STARTS_DIFFER,
    Verdict,
    judge_curve,
    judge_fluctuations,
    judge_observable,
    judge_order,
)
from hovm.analysis.tables import is_an_order
from hovm.frame import Floats
from hovm.model import Model
from hovm.storage import Goal, Goals, Point, Protocol, Store, Targets
from hovm.studies._curves import aligned
from hovm.studies._runs import ParameterValues, Runs, gather, point_columns
from hovm.studies._summary import column_for

UNFINISHED = "unfinished"
STEADY = "steady"
OUT_OF_STEPS = "budget"
_END_OF_ROUND_10 = 2_000_000  # a round number; the other rounds end at its halves and doubles


def end_of(round_number: int) -> int:
    """The step at which a round ends. Round 0 is only ever a transient."""
    if round_number < 0:
        return 0
    return _END_OF_ROUND_10 * 2**round_number // 2**10


def round_targets(model: Model, goal: Goal, starts: Sequence[str], round_number: int) -> Targets:
    """The runs of one round: half of them from each start."""
    t_eq = end_of(round_number - 1)
    t_sample = end_of(round_number) - t_eq
    points = [Point(replace(model, start=start), t_eq, t_sample) for start in starts]
    return dict.fromkeys(points, goal.realizations // 2)


class Round(NamedTuple):
    """The runs of a finished round, from each start."""

    first: Runs
    second: Runs


@dataclass
class Progress:
    """Of one model. `status` is UNFINISHED, STEADY, DIFFER or OUT_OF_STEPS."""

    model: Model
    goal: Goal
    starts: Sequence[str]
    rounds: list[Round] = field(default_factory=list)
    status: str = UNFINISHED
    verdicts: dict[str, Verdict] = field(default_factory=dict)  # on the last round, by quantity

    @property
    def is_measured(self) -> bool:
        """Whether a round has followed the transient."""
        return len(self.rounds) > 1

    @property
    def starts_differ(self) -> bool:
        return any(verdict.status == STARTS_DIFFER for verdict in self.verdicts.values())

    @property
    def next_targets(self) -> Targets:
        if self.status != UNFINISHED:
            return {}
        return round_targets(self.model, self.goal, self.starts, len(self.rounds))

    @property
    def last_targets(self) -> Targets:
        return round_targets(self.model, self.goal, self.starts, len(self.rounds) - 1)

    def middle_steps(self) -> Floats:
        """The middle of every eighth of every round."""
        edges = [end_of(number) for number in range(-1, len(self.rounds))]
        middles_in_rounds = (np.arange(EIGHTHS * len(self.rounds)) + 0.5) / EIGHTHS
        return np.interp(middles_in_rounds, range(len(edges)), edges)

    def orders(self, start: str) -> Floats:
        """Each run's mean order at the `middle_steps`, (runs, steps)."""
        index = self.starts.index(start)
        return np.hstack([finished[index].eighths[..., 0] for finished in self.rounds])


def _verdict_on_observable(name: str, progress: Progress, protocol: Protocol) -> Verdict | None:
    before, now = progress.rounds[-2:]
    if any(runs.is_curve(name) for runs in now):
        _, matrices = aligned(name, *now, *before)
        return judge_curve(np.vstack(matrices[:2]), np.vstack(matrices[2:]))
    values = np.hstack([runs.values(name) for runs in now])
    earlier = np.hstack([runs.values(name) for runs in before])
    needs_two_phases = name in OF_TWO_PHASES and name in protocol.built_in
    if needs_two_phases and np.isnan([values, earlier]).any():
        return None  # `two_phases` is judged, and speaks for it
    tolerance = progress.goal.tolerance if is_an_order(name) else None
    return judge_observable(values, earlier, tolerance)


def _verdicts(progress: Progress, protocol: Protocol) -> dict[str, Verdict]:
    """On every quantity that the summary reports, by the name of its column."""
    tolerance = progress.goal.tolerance
    last_round = progress.rounds[-1]
    # The order is judged on the last round, and on a stretch before it that is half as long.
    eighths_judged = 2 * EIGHTHS
    if len(progress.rounds) == 2:  # round 0 is as long as round 1
        eighths_judged = EIGHTHS + EIGHTHS // 2
    first, second = [progress.orders(start)[:, -eighths_judged:] for start in progress.starts]
    verdicts = {"order": judge_order(first, second, tolerance)}
    moments = np.concatenate([runs.eighths for runs in last_round])
    verdicts |= judge_fluctuations(moments, progress.model.n, tolerance)
    for name in last_round.first.observable_names:
        verdict = _verdict_on_observable(name, progress, protocol)
        if verdict is not None:
            verdicts[column_for(name)] = verdict
    return verdicts


def _finished_round(targets: Targets, stored: dict[ParameterValues, Runs]) -> Round | None:
    """None if a run of these targets is missing."""
    by_start = []
    for point, count in targets.items():
        runs = stored.get(tuple(point_columns(point).values()))
        if runs is None:
            return None
        runs = runs.take(runs.realizations < count)
        if len(runs) < count:
            return None
        by_start.append(runs)
    return Round(*by_start)


def _status(progress: Progress) -> str:
    if not any(verdict.failed for verdict in progress.verdicts.values()):
        return STEADY
    if end_of(len(progress.rounds)) <= progress.goal.max_steps:
        return UNFINISHED
    if progress.starts_differ:
        return STARTS_DIFFER
    return OUT_OF_STEPS


def progress_of(store: Store, goals: Goals) -> list[Progress]:
    """Follows each model through its stored rounds, until it settles or one is missing."""
    stored = gather(store)
    every_progress = [Progress(model, goal, store.protocol.starts) for model, goal in goals.items()]
    for progress in every_progress:
        while progress.status == UNFINISHED:
            finished = _finished_round(progress.next_targets, stored)
            if finished is None:
                break
            progress.rounds.append(finished)
            if progress.is_measured:
                progress.verdicts = _verdicts(progress, store.protocol)
                progress.status = _status(progress)
    return every_progress
