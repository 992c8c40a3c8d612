"""The tables of a study that averages over time: its summary, histograms and correlations."""

from collections import defaultdict

import numpy as np
import pandas as pd

from hovm.analysis.series import (
    RUNS_FOR_SCATTER,
    diagnose_equilibration,
    pool_moments,
    pooled_correlation,
    pooled_tau,
)
from hovm.analysis.stats import Means, student_half_width
from hovm.analysis.tables import OBSERVED
from hovm.model import COLUMNS
from hovm.storage import BINS, Protocol, Store, Targets
from hovm.studies._observed import by_newest_estimator, doubts_about, pooled
from hovm.studies._runs import (
    ParameterValues,
    Row,
    Runs,
    as_matrix,
    in_order,
    parameter_columns,
    parameters_of_rows,
    rectangular_parts,
    runs_at_points,
)

HISTOGRAM_GROUPS = 32
QUANTITIES = ("order", "chi", "binder")
ENDINGS = ("", "_err", "_low", "_high")  # of a quantity's four columns
MEASURED_COLUMNS = [
    "realizations",
    "order", "order_err", "chi", "chi_err", "binder", "binder_err",
    "drift", "drift_err", "rhat", "ess", "equilibrated", "doubt",
    "order_low", "order_high", "chi_low", "chi_high", "binder_low", "binder_high",
    "runs_needed",
]  # fmt: skip
STEADY_COLUMNS = ["status", "steps", "discarded", "relaxation_time", "failed_tests"]
_TAU_COLUMNS = ["tau", "tau_err", "tau_window", "tau_reliable", "tau_low", "tau_high"]
_HOVMS_COLUMNS = {
    *COLUMNS,
    *MEASURED_COLUMNS,
    *STEADY_COLUMNS,
    *_TAU_COLUMNS,
    "doubtful_observables",
    *("step", "survivors_only", "runs_left", "reached"),
    *("passage_median", "passage_rate", "passage_note"),
}


def column_for(observable: str) -> str:
    """Its name in hovm's copy of the summary, where hovm's columns keep theirs."""
    if observable in _HOVMS_COLUMNS or observable.startswith("ramp_"):
        return OBSERVED + observable
    return observable


def _pooled_numbers(runs: Runs, protocol: Protocol) -> dict[str, Means]:
    """The observables that are no curves. One that some run lacks has no mean."""
    means = {}
    for name in runs.observable_names:
        if runs.is_curve(name):
            continue
        current = by_newest_estimator(runs.of(name))
        without_value = [run for run in current if np.isnan(run.value[0])]
        means[name] = pooled(name, without_value or current, protocol)
    return means


def _as_columns(means_by_name: dict[str, Means]) -> Row:
    columns = {}
    for name, means in means_by_name.items():
        numbers = (means.value, means.error, means.low, means.high)
        for ending, number in zip(ENDINGS, numbers, strict=True):
            columns[column_for(name) + ending] = float(number[0])
    return columns


def observed_columns(runs: Runs, protocol: Protocol) -> Row:
    return _as_columns(_pooled_numbers(runs, protocol))


def _tau_columns(runs: Runs, t_sample: int) -> Row:
    time = pooled_tau(runs.covariance_sums, t_sample)
    if len(runs) >= RUNS_FOR_SCATTER:
        half_width = time.error * student_half_width(len(runs))
    else:  # the error comes from a formula, and not from the scatter of a few runs
        half_width = time.error * 1.96
    return {
        "tau": time.tau,
        "tau_err": time.error,
        "tau_window": time.window,
        "tau_reliable": time.reliable,
        "tau_low": time.tau - half_width,
        "tau_high": time.tau + half_width if time.reliable else np.nan,
    }


def statistics(runs: Runs, n: int, t_sample: int, protocol: Protocol) -> Row:
    """All that the summary says of one point, but for its parameters."""
    row: Row = {"realizations": len(runs)}
    row |= pool_moments(runs.moments, n, runs.blocks_of_one_run)
    row |= diagnose_equilibration(runs.eighths, t_sample)
    observed = _pooled_numbers(runs, protocol)
    for means in observed.values():
        row["runs_needed"] = max(row["runs_needed"], int(means.runs_needed[0]))
    if protocol.needs_series:
        row |= _tau_columns(runs, t_sample)
    return row | _as_columns(observed)


def _with_doubts_about_observables(doubt: str, runs: Runs, protocol: Protocol) -> Row:
    doubtful_names = []
    further_doubts = set()
    for name in protocol.observables:
        doubts = doubts_about(name, runs.of(name), protocol)
        further_doubts.update(doubts)
        if doubts:
            doubtful_names.append(name)
    all_doubts = " ".join([doubt, *sorted(further_doubts)]).strip()
    return {
        "equilibrated": not all_doubts,
        "doubt": all_doubts,
        "doubtful_observables": " ".join(doubtful_names),
    }


def as_table(rows: list[Row], leading_columns: list[str]) -> pd.DataFrame:
    """The leading columns exist even without rows; what only some rows have comes last."""
    others = sorted(set().union(*rows) - set(leading_columns))
    return in_order(pd.DataFrame(rows, columns=[*leading_columns, *others]))


def summarize(store: Store, only: Targets | None = None) -> pd.DataFrame:
    """A row per point, from all its runs or from the first `only[point]` of them."""
    protocol = store.protocol
    rows = []
    for parameters, runs in runs_at_points(store, only):
        row = parameters | statistics(runs, parameters["n"], parameters["t_sample"], protocol)
        if protocol.observables:
            row |= _with_doubts_about_observables(row["doubt"], runs, protocol)
        rows.append(row)
    columns = parameter_columns(protocol) + MEASURED_COLUMNS
    if protocol.needs_series:
        columns += _TAU_COLUMNS
    return as_table(rows, columns)


def correlations(store: Store) -> pd.DataFrame:
    """A row per point and lag, with the autocorrelation of the polarization."""
    tables = []
    for parameters, runs in runs_at_points(store):
        lag, correlation = pooled_correlation(runs.covariance_sums, parameters["t_sample"])
        tables.append(pd.DataFrame(parameters | {"lag": lag, "correlation": correlation}))
    if not tables:
        tables = [pd.DataFrame(columns=[*parameter_columns(store.protocol), "lag", "correlation"])]
    return in_order(pd.concat(tables), "lag")


def histograms(store: Store, only: Targets | None = None) -> pd.DataFrame:
    """A row per point and group of runs, with the group's summed histogram of the order."""
    counts: dict[tuple[ParameterValues, int], np.ndarray]
    counts = defaultdict(lambda: np.zeros(BINS, np.int64))
    for table in rectangular_parts(store, only):
        points = parameters_of_rows(table, store.protocol)
        groups = (table["realization"].to_numpy() % HISTOGRAM_GROUPS).tolist()
        histogram_of_runs = as_matrix(table, "histogram")
        for parameters, group, histogram in zip(points, groups, histogram_of_runs, strict=True):
            counts[parameters, group] += histogram
    rows = [(*parameters, group, total) for (parameters, group), total in counts.items()]
    columns = [*parameter_columns(store.protocol), "group", "histogram"]
    return in_order(pd.DataFrame(rows, columns=columns), "group")
