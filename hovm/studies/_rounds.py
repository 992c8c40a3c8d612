"""The rounds of `steady`: how far each point has come, and its tables.

Round k is an ordinary point of a sweep that waits until the end of round k - 1 and samples as
long again. Everything here follows from the stored runs, so a resumed study retraces its path.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from hovm.analysis import EIGHTHS, judge, mean_and_error, meeting_time, pool
from hovm.model import COLUMNS, Model, as_columns, as_meant
from hovm.storage import Goal, Goals, Point, Protocol, Store, Targets
from hovm.studies import _summary
from hovm.studies._summary import QUANTITIES, Runs

STARTS = ("random", "ordered")
_ROUND_NUMBER = 2_000_000  # a round ends here; the others at its halves and doubles
_HALVINGS = 10


def end_of(number: int) -> int:
    """Round 0 is only ever a transient."""
    return (_ROUND_NUMBER << number) >> _HALVINGS if number >= 0 else 0


def round_targets(model: Model, goal: Goal, number: int) -> Targets:
    t_eq, t_sample = end_of(number - 1), end_of(number) - end_of(number - 1)
    return {Point(replace(model, start=s), t_eq, t_sample): goal.realizations // 2 for s in STARTS}


@dataclass(frozen=True)
class Progress:
    model: Model
    goal: Goal
    rounds: list[tuple[Runs, ...]]  # the finished ones, from each start
    status: str
    error: float = np.nan

    @property
    def next_targets(self) -> Targets:
        if self.status != "unfinished":
            return {}
        return round_targets(self.model, self.goal, len(self.rounds))

    @property
    def last_targets(self) -> Targets:
        return round_targets(self.model, self.goal, len(self.rounds) - 1)

    def paths(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The middle step of every eighth of every round, and each start's runs there."""
        edges = [end_of(number) for number in range(-1, len(self.rounds))]
        steps = np.interp(
            (np.arange(EIGHTHS * len(self.rounds)) + 0.5) / EIGHTHS, range(len(edges)), edges
        )
        random, ordered = (
            np.hstack([pair[k].eighths[..., 0] for pair in self.rounds]) for k in (0, 1)
        )
        return steps, random, ordered


def _follow(model: Model, goal: Goal, stored: dict[_summary.PointKey, Runs]) -> Progress:
    progress = Progress(model, goal, [], "unfinished")
    while wanted := progress.next_targets:
        found = [stored.get(tuple(_summary.point_columns(point).values())) for point in wanted]
        pair = tuple(runs.take(runs.names[:, 0] < goal.realizations // 2) for runs in found if runs)
        if sum(map(len, pair)) < goal.realizations:
            break
        progress = replace(progress, rounds=[*progress.rounds, pair])
        if len(progress.rounds) > 1:
            # Round 0 is as long as round 1, and every later one half as long as the next.
            recent = EIGHTHS + (EIGHTHS // 2 if len(progress.rounds) == 2 else EIGHTHS)
            random, ordered = (path[:, -recent:] for path in progress.paths()[1:])
            verdict = judge(random, ordered, goal.tolerance)
            ends = verdict.status == "steady" or end_of(len(progress.rounds)) > goal.max_steps
            progress = replace(
                progress, status=verdict.status if ends else "unfinished", error=verdict.error
            )
    return progress


def follow(store: Store, goals: Goals) -> list[Progress]:
    stored = _summary.gather(store)
    return [_follow(model, goal, stored) for model, goal in goals.items()]


def _measured(store: Store) -> list[Progress]:
    return [progress for progress in follow(store, store.goals) if len(progress.rounds) > 1]


def _row(progress: Progress, protocol: Protocol) -> dict[str, Any]:
    n, pair, status = progress.model.n, progress.rounds[-1], progress.status
    steps, discarded = (end_of(len(progress.rounds) - back) for back in (1, 2))
    row = _summary.statistics(Runs.join(list(pair)), n, steps - discarded, protocol)
    reach = stdtrit(progress.goal.realizations - 1, 0.975) * progress.error
    row["order_err"] = progress.error
    row["order_low"] = max(min(row["order_low"], row["order"] - reach), 0)
    row["order_high"] = min(max(row["order_high"], row["order"] + reach), 1)
    relaxation_time = meeting_time(*progress.paths(), progress.goal.tolerance)
    if status == "starts differ":  # a mean over two branches describes neither
        kept = ("realizations", "drift", "drift_err", "rhat", "ess")
        row = {name: value if name in kept else np.nan for name, value in row.items()}
        row["runs_needed"], relaxation_time = 0, np.nan
    for start, runs in zip(STARTS, pair, strict=True):
        own = pool(runs.moments, n) | _summary.observed_columns(runs, protocol)
        for name in (name for name in own if f"{name}_err" in own):
            row |= {f"{name}_{start}": own[name], f"{name}_{start}_err": own[f"{name}_err"]}
    row |= zip(_summary.STEADY, (status, steps, discarded, relaxation_time), strict=True)
    row |= {"equilibrated": status == "steady", "doubt": "" if status == "steady" else status}
    return as_columns(as_meant(progress.model)) | {"start": "both"} | row


def summarize(store: Store) -> pd.DataFrame:
    branches = [
        f"{name}_{start}{end}" for name in QUANTITIES for start in STARTS for end in ("", "_err")
    ]
    rows = [_row(progress, store.protocol) for progress in _measured(store)]
    return _summary.as_table(rows, [*COLUMNS, *_summary.STEADY, *_summary.MEASURED, *branches])


def histograms(store: Store) -> pd.DataFrame:
    """Of the last round, with the starts pooled unless they differ."""
    measured, tables = _measured(store), []
    for differ in (False, True):
        chosen = [p for p in measured if (p.status == "starts differ") == differ]
        table = _summary.histograms(
            store, {k: v for p in chosen for k, v in p.last_targets.items()}
        )
        if not differ:
            table = table.assign(
                group=2 * table["group"] + (table["start"] == "ordered"), start="both"
            )
        tables.append(table.drop(columns=["t_eq", "t_sample"]))
    return _summary.in_order(pd.concat([t for t in tables if len(t)] or tables[:1]), "group")


def approach(store: Store) -> pd.DataFrame:
    tables = []
    for progress in _measured(store):
        steps, *paths = progress.paths()
        for start, runs in zip(STARTS, paths, strict=True):
            order, error = mean_and_error(runs)
            shared = as_columns(as_meant(progress.model)) | {"start": start}
            tables.append(
                pd.DataFrame(shared | {"step": steps, "order": order, "order_err": error})
            )
    nothing = pd.DataFrame(columns=[*COLUMNS, "step", "order", "order_err"])
    return _summary.in_order(pd.concat(tables or [nothing]), "step")
