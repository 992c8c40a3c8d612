"""The tables of `steady`, which come from each point's last round."""

from typing import TypeAlias

import numpy as np
import pandas as pd

from hovm.analysis.series import mean_and_error, meeting_time, pool_moments
from hovm.analysis.stats import student_half_width
from hovm.analysis.tables import OBSERVED
from hovm.model import COLUMNS
from hovm.storage import Protocol, Store, Targets
from hovm.studies import _summary
from hovm.studies._observed import bounds
from hovm.studies._rounds import STEADY, Progress, end_of, progress_of
from hovm.studies._runs import Row, Runs, in_order, model_columns
from hovm.studies._summary import ENDINGS, MEASURED_COLUMNS, QUANTITIES, STEADY_COLUMNS

FailedTests: TypeAlias = dict[str, tuple[str, ...]]  # for each quantity that failed any
_KEPT_IF_STARTS_DIFFER = ("realizations", "drift", "drift_err", "rhat", "ess")


def _measured(store: Store) -> list[Progress]:
    return [progress for progress in progress_of(store, store.goals) if progress.is_measured]


def _widened(row: Row, name: str, progress: Progress, protocol: Protocol) -> Row:
    """A quantity's error and interval, made no smaller than its verdict allows."""
    least, most = bounds(name, protocol)
    error = progress.verdicts[name].error
    half_width = student_half_width(progress.goal.realizations) * error
    low = min(row[f"{name}_low"], row[name] - half_width)
    high = max(row[f"{name}_high"], row[name] + half_width)
    return {
        f"{name}_err": max(row[f"{name}_err"], error),
        f"{name}_low": max(low, least),
        f"{name}_high": min(high, most),
    }


def _failed_tests(progress: Progress) -> FailedTests:
    return {name: verdict.failed for name, verdict in progress.verdicts.items() if verdict.failed}


def _columns_for(quantities: list[str], progress: Progress) -> dict[str, str]:
    """Each quantity's column. An observable may have the name of a branch, such as order_slab."""
    branches = {f"{name}_{start}" for name in quantities for start in progress.starts}
    return {name: OBSERVED + name if name in branches else name for name in quantities}


def _row(progress: Progress, protocol: Protocol) -> Row:
    n = progress.model.n
    last_round = progress.rounds[-1]
    steps = end_of(len(progress.rounds) - 1)
    discarded = end_of(len(progress.rounds) - 2)

    row = _summary.statistics(Runs.join(list(last_round)), n, steps - discarded, protocol)
    quantities = [name for name in progress.verdicts if name in row]  # and not the curves
    for name in quantities:
        row |= _widened(row, name, progress, protocol)
    row["relaxation_time"] = meeting_time(
        progress.middle_steps(),
        progress.orders(progress.starts[0]),
        progress.orders(progress.starts[1]),
        progress.goal.tolerance,
    )
    if progress.starts_differ:  # a mean over two branches describes neither
        row |= {name: np.nan for name in row if name not in _KEPT_IF_STARTS_DIFFER}
        row["runs_needed"] = 0

    columns = _columns_for(quantities, progress)
    for name, column in columns.items():
        row |= {column + ending: row.pop(name + ending) for ending in ENDINGS}
    for start, runs in zip(progress.starts, last_round, strict=True):
        branch = pool_moments(runs.moments, n) | _summary.observed_columns(runs, protocol)
        for name, column in columns.items():
            row |= {f"{column}_{start}{ending}": branch[name + ending] for ending in ENDINGS}

    failures = [f"{name}: {', '.join(tests)}" for name, tests in _failed_tests(progress).items()]
    row["failed_tests"] = "; ".join(failures)
    row["status"] = progress.status
    row["steps"] = steps
    row["discarded"] = discarded
    row["equilibrated"] = progress.status == STEADY
    row["doubt"] = "" if row["equilibrated"] else progress.status
    return model_columns(progress.model) | {"start": "both"} | row


def summarize(store: Store) -> pd.DataFrame:
    columns = [*COLUMNS, *STEADY_COLUMNS, *MEASURED_COLUMNS]
    for name in QUANTITIES:
        for start in store.protocol.starts:
            columns += [f"{name}_{start}{ending}" for ending in ENDINGS]
    rows = [_row(progress, store.protocol) for progress in _measured(store)]
    return _summary.as_table(rows, columns)


def failed_tests(store: Store) -> list[FailedTests]:
    """In the order of the summary's rows."""
    rows = []
    for progress in _measured(store):
        rows.append(model_columns(progress.model) | {"failed": _failed_tests(progress)})
    return in_order(pd.DataFrame(rows, columns=[*COLUMNS, "failed"]))["failed"].tolist()


def reported_runs(store: Store) -> list[tuple[Row, Runs]]:
    """The histograms of the order in each point's last round, with a row for each group of runs.

    The two starts are pooled as "both", unless they were shown to differ.
    """
    points = []
    for progress in _measured(store):
        parameters = model_columns(progress.model)
        last_round = progress.rounds[-1]
        if progress.starts_differ:
            for start, runs in zip(progress.starts, last_round, strict=True):
                points.append((parameters | {"start": start}, runs))
        else:
            points.append((parameters | {"start": "both"}, Runs.join(list(last_round))))
    return points


def histograms(store: Store) -> pd.DataFrame:
    """The histograms of the order in each point's last round, with a row for each group of runs.

    The two starts are pooled as "both", unless they were shown to differ.
    """
    agreeing: Targets = {}
    differing: Targets = {}
    for progress in _measured(store):
        if progress.starts_differ:
            differing |= progress.last_targets
        else:
            agreeing |= progress.last_targets
    together = _summary.histograms(store, agreeing)
    # Even groups began from the first start, and odd ones from the second.
    together["group"] = 2 * together["group"] + (together["start"] == store.protocol.starts[1])
    together["start"] = "both"
    apart = _summary.histograms(store, differing)
    tables = [table for table in (together, apart) if len(table)] or [together]
    return in_order(pd.concat(tables).drop(columns=["t_eq", "t_sample"]), "group")


def approach(store: Store) -> pd.DataFrame:
    """The mean order from each start, through all rounds."""
    tables = []
    for progress in _measured(store):
        for start in progress.starts:
            order, error = mean_and_error(progress.orders(start))
            parameters = model_columns(progress.model) | {"start": start}
            course = {"step": progress.middle_steps(), "order": order, "order_err": error}
            tables.append(pd.DataFrame(parameters | course))
    if not tables:
        tables = [pd.DataFrame(columns=[*COLUMNS, "step", "order", "order_err"])]
    return in_order(pd.concat(tables), "step")
