"""The rounds of `steady`: how far each point has come, and its tables.

Round k is an ordinary point of a sweep that waits until the end of round k - 1 and samples as
long again. Everything here follows from the stored runs, so a resumed study retraces its path.
"""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from hovm.analysis.built_in import OF_TWO_PHASES
from hovm.analysis.series import (
    DIFFER,
    EIGHTHS,
    Verdict,
    judge_curve,
    judge_fluctuations,
    judge_observable,
    judge_order,
    mean_and_error,
    meeting_time,
    pool,
)
from hovm.analysis.stats import student_half_width
from hovm.analysis.tables import is_an_order
from hovm.model import COLUMNS, Model, as_columns, with_nearest_decimals
from hovm.storage import Goal, Goals, Point, Protocol, Store, Targets
from hovm.studies import _summary
from hovm.studies._curves import aligned
from hovm.studies._observed import bounds
from hovm.studies._summary import ENDS, QUANTITIES, Runs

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
    verdicts: dict[str, Verdict] = field(default_factory=dict)  # on the last round, by quantity

    @property
    def differ(self) -> bool:
        return any(verdict.status == DIFFER for verdict in self.verdicts.values())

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


def _verdicts(progress: Progress, protocol: Protocol) -> dict[str, Verdict]:
    """On every quantity that the summary reports."""
    tolerance, (before, now) = progress.goal.tolerance, progress.rounds[-2:]
    # Round 0 is as long as round 1, and every later one half as long as the next.
    recent = EIGHTHS + (EIGHTHS // 2 if len(progress.rounds) == 2 else EIGHTHS)
    random, ordered = (path[:, -recent:] for path in progress.paths()[1:])
    verdicts = {"order": judge_order(random, ordered, tolerance)}
    moments = np.concatenate([runs.eighths for runs in now])
    verdicts |= judge_fluctuations(moments, progress.model.n, tolerance)
    for name in _summary.observed_in(now[0]):
        if any(run.abscissa is not None for runs in now for run in runs.of(name)):
            matrices = aligned(name, *now, *before)[1]
            verdicts[name] = judge_curve(np.vstack(matrices[:2]), np.vstack(matrices[2:]))
            continue
        values, earlier = (np.hstack([r.values(name) for r in pair]) for pair in (now, before))
        if (
            name in set(OF_TWO_PHASES) & set(protocol.built_in)
            and np.isnan([values, earlier]).any()
        ):
            continue  # `two_phases` is judged, and speaks for it
        verdicts[name] = judge_observable(values, earlier, tolerance if is_an_order(name) else None)
    return verdicts


def _follow(
    model: Model, goal: Goal, stored: dict[_summary.PointKey, Runs], protocol: Protocol
) -> Progress:
    progress = Progress(model, goal, [], "unfinished")
    while wanted := progress.next_targets:
        found = [stored.get(tuple(_summary.point_columns(point).values())) for point in wanted]
        pair = tuple(runs.take(runs.names[:, 0] < goal.realizations // 2) for runs in found if runs)
        if sum(map(len, pair)) < goal.realizations:
            break
        progress = replace(progress, rounds=[*progress.rounds, pair])
        if len(progress.rounds) > 1:
            progress = replace(progress, verdicts=_verdicts(progress, protocol))
            if not any(verdict.failed for verdict in progress.verdicts.values()):
                progress = replace(progress, status="steady")
            elif end_of(len(progress.rounds)) > goal.max_steps:
                progress = replace(progress, status=DIFFER if progress.differ else "budget")
    return progress


def follow(store: Store, goals: Goals) -> list[Progress]:
    stored = _summary.gather(store)
    return [_follow(model, goal, stored, store.protocol) for model, goal in goals.items()]


def _measured(store: Store) -> list[Progress]:
    return [progress for progress in follow(store, store.goals) if len(progress.rounds) > 1]


def _widened(
    row: dict[str, Any], name: str, error: float, runs: int, protocol: Protocol
) -> dict[str, float]:
    """A quantity's error and interval, made no smaller than its verdict allows."""
    least, most = bounds(name, protocol)
    reach = student_half_width(runs) * error
    return {
        f"{name}_err": max(row[f"{name}_err"], error),
        f"{name}_low": max(min(row[f"{name}_low"], row[name] - reach), least),
        f"{name}_high": min(max(row[f"{name}_high"], row[name] + reach), most),
    }


def _row(progress: Progress, protocol: Protocol) -> dict[str, Any]:
    n, pair, status = progress.model.n, progress.rounds[-1], progress.status
    steps, discarded = (end_of(len(progress.rounds) - back) for back in (1, 2))
    row = _summary.statistics(Runs.join(list(pair)), n, steps - discarded, protocol)
    numbers = [name for name in progress.verdicts if name in row]  # and not the curves
    for name in numbers:
        row |= _widened(
            row, name, progress.verdicts[name].error, progress.goal.realizations, protocol
        )
    relaxation_time = meeting_time(*progress.paths(), progress.goal.tolerance)
    if progress.differ:  # a mean over two branches describes neither
        kept = ("realizations", "drift", "drift_err", "rhat", "ess")
        row = {name: value if name in kept else np.nan for name, value in row.items()}
        row["runs_needed"], relaxation_time = 0, np.nan
    for start, runs in zip(STARTS, pair, strict=True):
        own = pool(runs.moments, n) | _summary.observed_columns(runs, protocol)
        row |= {f"{k}_{start}{end}": own[k + end] for k in numbers for end in ENDS}
    failed = "; ".join(
        f"{name}: {', '.join(v.failed)}" for name, v in progress.verdicts.items() if v.failed
    )
    row |= zip(_summary.STEADY, (status, steps, discarded, relaxation_time, failed), strict=True)
    row |= {"equilibrated": status == "steady", "doubt": "" if status == "steady" else status}
    return as_columns(with_nearest_decimals(progress.model)) | {"start": "both"} | row


def summarize(store: Store) -> pd.DataFrame:
    branches = [f"{name}_{start}{end}" for name in QUANTITIES for start in STARTS for end in ENDS]
    rows = [_row(progress, store.protocol) for progress in _measured(store)]
    return _summary.as_table(rows, [*COLUMNS, *_summary.STEADY, *_summary.MEASURED, *branches])


def reported_runs(store: Store) -> list[tuple[dict[str, Any], Runs]]:
    """Of the last round, with the starts pooled unless they differ."""
    points = []
    for progress in _measured(store):
        shared, pair = as_columns(with_nearest_decimals(progress.model)), progress.rounds[-1]
        groups = (
            zip(STARTS, pair, strict=True) if progress.differ else [("both", Runs.join([*pair]))]
        )
        points += [(shared | {"start": start}, runs) for start, runs in groups]
    return points


def histograms(store: Store) -> pd.DataFrame:
    """Of the last round, with the starts pooled unless they differ."""
    measured, tables = _measured(store), []
    for differ in (False, True):
        chosen = [p for p in measured if p.differ == differ]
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
            shared = as_columns(with_nearest_decimals(progress.model)) | {"start": start}
            tables.append(
                pd.DataFrame(shared | {"step": steps, "order": order, "order_err": error})
            )
    nothing = pd.DataFrame(columns=[*COLUMNS, "step", "order", "order_err"])
    return _summary.in_order(pd.concat(tables or [nothing]), "step")
